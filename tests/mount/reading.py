import errno
import os
import shutil
from pathlib import Path

import encode
from harness import PROJECT, MountCase, noise, reads_log


class Reading(MountCase):
    def test_cp_and_getfattr_see_types_and_forks(self):
        self.need("getfattr")
        for name, words in (("prodos.po", 'user.prodos.type_name="BAS"'), ("pascal.po", 'user.pascal.type="text"'),
                            ("mfs.dsk", 'user.mac.creator="ORCH"')):
            with self.mounted(shutil.copy(PROJECT / "fixtures" / name, ".")):
                self.assertIn(words, self.sh("rm -rf out; cp -a m out; diff -r m out; getfattr -d out/*"))
            self.sh(f"cmp {name} {PROJECT}/fixtures/{name}")

    def test_a_fork_has_three_routes(self):
        for options in ("", "ro"):
            with self.mounted(self.populate("mfs"), options) as root:
                self.assertEqual(os.listdir(root)[:4], ["Plain", "Empty", "._Small.Fork", "Small.Fork"])
                self.assertEqual(os.getxattr(root / "small.fork", "user.com.apple.ResourceFork"), noise(900))
                self.assertEqual((root / "Only.Fork#rsrc").read_bytes(), noise(70000))
                self.assertEqual(encode.applefile_entries((root / "._Only.Fork").read_bytes())[2], noise(70000))
                self.assertNotIn("user.com.apple.ResourceFork", os.listxattr(root / "Only.Fork"))
                self.assertEqual(os.getxattr(root / "Only.Fork", "user.orchardfs.rsrc_size"), b"70000")

    def test_each_metadata_mode_has_its_names(self):
        self.populate("prodos")
        for options, names in (("nosidecars", ["Small.Fork"]), ("metadata=appledouble", ["._Small.Fork", "Small.Fork"]),
                               ("metadata=naps", ["Small.Fork#b30102r", "Small.Fork#b30102"]),
                               ("metadata=filename,nosidecars", ["Small.Fork,t$b3,a$0102"])):
            with self.mounted("from.img", options) as root:
                self.assertEqual(os.listdir(root / "Sub"), names)
                self.assertEqual(os.getxattr(root / "Sub" / names[-1], "prodos.type"), b"0xb3")

    def test_status_is_true(self):
        self.create(size="140K")
        self.put("HOLES", b"x" + bytes(2000) + b"y")
        with self.mounted(options="uid=0,umask=027" if os.geteuid() == 0 else "umask=027") as root:
            status, space = os.stat(root / "HOLES"), os.statvfs(root)
            self.assertEqual((status.st_mode, status.st_blocks, space.f_blocks, space.f_bfree), (0o100640, 3, 280, 270))
            with open(root / "HOLES") as file:
                self.assertEqual(os.lseek(file.fileno(), 0, os.SEEK_HOLE), 512)
                self.assertEqual(os.lseek(file.fileno(), 512, os.SEEK_DATA), 1536)

    @reads_log
    def test_damage_stays_local_and_stops_writing(self):
        self.create()
        self.put("WHOLE", b"whole")
        self.put("CUT", noise(9000))
        os.truncate("disk.img", 6000)
        with self.mounted() as root:
            self.assertEqual((root / "WHOLE").read_bytes(), b"whole")
            with self.fails(errno.EIO):
                (root / "CUT").read_bytes()
            with self.fails(errno.EROFS):
                (root / "NEW").touch()
        self.assertRegex(Path("m.log").read_text(), r"\A.*read-only.*damaged.*\n\Z")
        self.refused("disk.img m -o rw", "damaged")

    def test_partitions_are_folders(self):
        volume = self.create(size="140K").read_bytes()
        Path("disk.img").write_bytes(encode.apm([volume, volume]))
        with self.mounted() as root:
            (root / "2-TEST/FILE").write_text("x")
            with self.fails(errno.EXDEV):
                os.rename(root / "2-TEST/FILE", root / "1-TEST/FILE")
            with self.fails(errno.EPERM):
                (root / "FILE").touch()
        with self.mounted(options="partition=2") as root:
            self.assertEqual(os.listdir(root), ["FILE"])

    def test_the_finders_folders(self):
        self.create("mfs")
        fork = encode.desktop([(7, 0, b"Outer"), (9, 7, b"Inner")])
        self.put("Desktop", encode.applefile({2: fork}, single=True))
        self.put("Deep", encode.applefile({9: b"TEXTttxt" + bytes(6) + b"\0\x09"}, single=True))
        with self.mounted(options="folders") as root:
            os.rename(root / "Outer/Inner/Deep", root / "Outer/Deep")
            (root / "Outer/Inner/New").touch()
            with self.fails(errno.EEXIST):
                (root / "deep").touch()
            with self.fails(errno.EPERM):
                (root / "Another").mkdir()
        with self.mounted(options="folders,nosidecars") as root:
            self.assertEqual(self.sh("cd m; find Outer -type f | sort"), "Outer/Deep\nOuter/Inner/New\n")
            os.truncate(root / "Desktop#rsrc", 270)
        with self.mounted(options="folders,nosidecars") as root:
            self.assertEqual(os.listdir(root), ["Desktop", "Deep", "New"])
