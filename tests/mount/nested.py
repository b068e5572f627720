"""Images within images, mounted; and what a shelf gains from being served as any other mount is."""

import errno
import gzip
import os
import signal
import time
from pathlib import Path

import archives
import collection
import encode
from harness import MountCase, noise, reads_log, wait_for


def proc_number(process, file, index):
    return int(Path(f"/proc/{process.pid}/{file}").read_text().split()[index])


class Nested(MountCase):
    def setUp(self):
        super().setUp()
        self.inner = collection.disk(self, {"Inner": b"inner"}, "hfs")
        self.archive = encode.nufx([encode.nufx_record(b"Dir:FILE", {0: b"packed"})])
        self.create(size="2M")
        for name, data in (("MAC", self.inner), ("OLD.SHK", self.archive), ("PLAIN", b"plain")):
            self.put(name, data, "--raw")
        self.shown = {"MAC/Inner": b"inner", "OLD.SHK/Dir/FILE": b"packed", "PLAIN": b"plain"}

    def test_images_on_a_disk_are_folders_only_if_that_is_asked(self):
        Path("all.zip").write_bytes(archives.zipped({"w.po": Path("disk.img").read_bytes(), "note": b"x"}))
        for image, folder in (("disk.img", "m"), ("all.zip", "m/w.po"), ("all.zip/w.po", "m")):
            with self.mounted(image, "nested"):
                self.assertEqual(collection.files_in(folder), self.shown)
            with self.mounted(image):
                self.assertEqual(collection.files_in(folder),
                                 {"MAC": self.inner, "OLD.SHK": self.archive, "PLAIN": b"plain"})

    def test_the_image_may_be_a_path_into_another(self):
        with self.mounted("disk.img/MAC") as root:
            self.assertEqual(collection.files_in(root), {"Inner": b"inner"})
            with self.fails(errno.EROFS):
                (root / "New").touch()
            self.put("MAC", collection.disk(self, {"Next": b"next"}, "hfs"), "--raw --force")
            wait_for(lambda: os.listdir(root) == ["Next"])
        self.refused("disk.img/MAC m -o rw", "read-only")
        self.refused("disk.img/OLD.SHK/Dir m", "folder on a disk")
        self.refused("disk.img/PLAIN m", "not a ProDOS")

    def test_the_outer_disk_is_writable_and_nothing_nested_is(self):
        with self.mounted(options="nested") as root:
            for change in (lambda: (root / "MAC/New").touch(), lambda: open(root / "MAC/Inner", "r+b"),
                           lambda: os.unlink(root / "MAC/Inner"), lambda: os.rmdir(root / "MAC"),
                           lambda: os.rename(root / "MAC", root / "OLD.SHK"), lambda: os.utime(root / "MAC"),
                           lambda: open(root / "MAC#040000", "wb")):
                with self.fails(errno.EROFS):
                    change()
            (root / "COPY").write_bytes(self.inner)
            self.sh("cp m/MAC/Inner m/")
            self.assertEqual(collection.files_in(root), self.shown | {"COPY": self.inner, "Inner": b"inner"})
        self.assertTrue(self.get("MAC") == self.inner)

    def test_a_folder_with_an_open_image_in_it_may_be_renamed(self):
        self.sh("orchardfs mkdir disk.img A && orchardfs mv disk.img MAC A")
        with self.mounted(options="nested") as root:
            self.assertEqual((root / "A/MAC/Inner").read_bytes(), b"inner")
            os.rename(root / "A", root / "B")
            self.assertEqual(collection.files_in(root / "B"), {"MAC/Inner": b"inner"})

    def test_another_programs_changes_are_followed_at_every_depth(self):
        self.put("OLD.SHK", encode.nufx([encode.nufx_record(b"IN.SHK", {0: self.archive})]), "--raw --force")
        with self.mounted(options="nested,ro") as root, open(root / "OLD.SHK/IN.SHK/Dir/FILE", "rb", 0) as held:
            self.assertTrue((root / "PLAIN").is_file())
            self.put("PLAIN", self.inner, "--raw --force")
            wait_for((root / "PLAIN").is_dir)
            self.assertEqual(held.read(), b"packed")

    @reads_log
    def test_nesting_ends_at_its_depth(self):
        deep = self.archive
        for _ in range(12):
            deep = encode.nufx([encode.nufx_record(b"IN.SHK", {0: deep})])
        Path("deep.shk").write_bytes(deep)
        with self.mounted("deep.shk", "nested") as root:
            self.assertEqual(list(collection.files_in(root)), ["/".join(["IN.SHK"] * 9)])
        self.assertIn("8 deep", Path("m.log").read_text())


class Shelves(MountCase):
    def test_df_works(self):
        collection.build(self)
        with self.mounted("shelf") as root:
            self.assertEqual(os.statvfs(root).f_blocks, os.statvfs("shelf").f_blocks)
            self.assertEqual(os.statvfs(root / "a.po").f_blocks, 280)

    def test_readers_that_take_turns_do_not_unpack_their_images_again_and_again(self):
        os.mkdir("shelf")
        self.create(size="20M")
        self.put("F", noise(2 << 20))
        packed = gzip.compress(Path("disk.img").read_bytes(), 1)
        for number in range(3):
            Path(f"shelf/{number}.gz").write_bytes(packed)

        with self.mounted("shelf"):
            files = [os.open(f"m/{number}.gz/F", os.O_RDONLY) for number in range(3)]
            while all([os.read(file, 65536) for file in files]):
                pass
            for file in files:
                os.close(file)
            self.assertLess(proc_number(self.driver, "io", 1) / len(packed) / 3, 8)


class Ending(MountCase):
    def test_a_signal_while_the_image_is_read_again_ends_the_mount(self):
        self.create("hfs", size="20M")
        self.sh("mkdir tree && (cd tree && seq 8000 | xargs touch) && orchardfs put -r disk.img tree")
        with self.mounted(options="ro") as root:
            os.listdir(root)
            with open("disk.img", "r+b") as image:
                image.write(b"\0")
            time.sleep(0.05)

            idle, deadline = proc_number(self.driver, "schedstat", 0), time.monotonic() + 1
            while proc_number(self.driver, "schedstat", 0) - idle < 1e6 and time.monotonic() < deadline:
                time.sleep(0.0002)
            self.driver.send_signal(signal.SIGTERM)
            self.assertEqual(self.driver.wait(30), 0)

    def test_a_busy_unmount_names_the_process(self):
        self.create()
        with self.mounted(), open("m/HELD", "wb"):
            self.assertIn(f"in use by process {os.getpid()} ", self.sh("orchardfs unmount m", 1))
