"""The view of deleted files, whatever the file system: the trash, shelves, paths, wrecks and `check`."""

import errno
import json
from pathlib import Path

import encode
from harness import MountCase, noise, wait_for

VTOC, SECTOR = 17 * 4096, 256


class DeletedCase(MountCase):
    def dos_disk(self, image, deleted=("GONE",)):
        self.sh(f"orchardfs create {image} --fs dos --name 254")
        for name in ("LIVE", *deleted):
            self.put(name, name.encode(), image=image)
        for name in deleted:
            self.sh(f"orchardfs rm {image} {name}")

    def seen(self, path):
        return self.sh(f"orchardfs ls -R {path} --deleted").splitlines()


class View(DeletedCase):
    def test_it_is_read_only(self):
        self.dos_disk("a.do")
        before = Path("a.do").read_bytes()
        with self.mounted("a.do", "deleted") as root:
            self.assertEqual([file.name for file in root.iterdir()], ["GONE"])
            self.assertEqual((root / "GONE").read_bytes(), b"GONE")
            with self.fails(errno.EROFS):
                (root / "GONE").unlink()
        self.assertTrue(Path("a.do").read_bytes() == before)
        for other in ("rw", "nested"):
            self.assertIn("not both", self.sh(f"orchardfs a.do m -o deleted,{other}", 2))

    def test_it_follows_another_program(self):
        self.dos_disk("a.do")
        with self.mounted("a.do", "deleted") as root:
            self.assertFalse((root / "LIVE").exists())
            self.sh("orchardfs rm a.do LIVE")
            wait_for((root / "LIVE").exists)
            self.assertEqual((root / "LIVE").read_bytes(), b"LIVE")

    def test_only_the_last_disk_of_a_path_shows_them(self):
        self.dos_disk("a.do")
        self.create("hfs", "outer.img")
        self.sh("orchardfs put outer.img a.do Inner --raw; mkdir shelf; cp outer.img shelf")
        self.assertEqual(self.seen("outer.img"), [])
        self.assertEqual(self.seen("outer.img/Inner/"), ["GONE"])
        self.assertEqual(self.seen("shelf outer.img/Inner/"), ["GONE"])
        with self.mounted("outer.img/Inner", "deleted") as root:
            self.assertEqual((root / "GONE").read_bytes(), b"GONE")


class Trash(DeletedCase):
    def lose(self, image, path, fork):
        Path("single").write_bytes(encode.applefile({1: b"data", 2: fork}, single=True))
        self.sh(f"orchardfs mkdir -p {image} {Path(path).parent}; orchardfs put {image} single {path}")
        with self.mounted(image) as root:
            self.sh(f"rm -r {root / Path(path).parent}")

    def test_the_newest_has_the_plain_name(self):
        Path("shelf/sub").mkdir(parents=True)
        self.create("prodos", image := "shelf/sub/a.po")
        newest = noise(3000)
        for fork in (b"older", newest):
            self.lose(image, "Dir/App", fork)

        for top, folder in ((image, "Dir"), ("shelf", "sub/a.po/Dir")):
            with self.mounted(top, "deleted") as root:
                self.assertEqual((root / folder / "App").read_bytes(), b"data")
                self.assertEqual((root / folder / "App#rsrc").read_bytes(), newest)
                self.assertEqual((root / folder / "App~2#rsrc").read_bytes(), b"older")

    def test_each_partition_has_its_own(self):
        for name in ("ONE", "TWO"):
            self.sh(f"orchardfs create {name}.po --name {name}")
        Path("drive.hdv").write_bytes(encode.apm([Path(f"{name}.po").read_bytes() for name in ("ONE", "TWO")]))
        self.lose("drive.hdv", "2-TWO/Dir/App", b"fork")
        self.assertIn("2-TWO/Dir/App", self.seen("drive.hdv"))
        self.assertIn("Dir/App", self.seen("drive.hdv --partition 2"))
        self.assertEqual(self.seen("drive.hdv --partition 1"), [])


class Advice(DeletedCase):
    def spoil(self, offset):
        self.dos_disk("a.do", deleted=())
        Path("a.do").write_bytes(encode.patched(Path("a.do").read_bytes(), offset, bytes(SECTOR)))

    def test_check_tells_of_a_wreck(self):
        self.spoil(VTOC)
        self.assertIn("--deleted", self.sh("orchardfs check a.do", 8))
        self.assertIn("lost+found/LIVE", self.seen("a.do"))

    def test_check_tells_of_lost_files(self):
        self.dos_disk("sound.do")
        self.assertNotIn("--deleted", self.sh("orchardfs check sound.do"))
        self.spoil(VTOC + 15 * SECTOR)
        self.assertIn("--deleted", self.sh("orchardfs check a.do || true"))
        self.assertEqual(json.loads(self.sh("orchardfs check a.do --json || true"))["lost_files"], 1)
