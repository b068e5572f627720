"""A folder or a zip of images, mounted."""

import errno
import gzip
import mmap
import os
import re
import shutil
import stat
from pathlib import Path

import archives
import collection
import encode
from harness import PROJECT, MountCase, noise, reads_log, wait_for


def read_or_none(path):
    try:
        return Path(path).read_bytes()
    except OSError:
        return None


class Shelf(MountCase):
    def test_images_and_archives_are_folders_and_other_files_are_as_they_are(self):
        shown = collection.build(self)
        self.sh("ln -s notes.txt shelf/link && ln -s .. shelf/deep/up && mkfifo shelf/pipe && chmod 750 shelf/empty")
        os.setxattr("shelf/notes.txt", "user.note", b"kept")
        with self.mounted("shelf") as root:
            self.assertEqual(collection.files_in(root), shown)
            self.assertEqual([os.readlink(root / link) for link in ("link", "deep/up")], ["notes.txt", ".."])
            self.assertEqual([stat.filemode((root / name).stat().st_mode) for name in ("empty", "a.po")],
                             ["-rwxr-x---", "drwxr-xr-x"])
            self.assertTrue((root / "pipe").is_fifo())
            self.assertEqual((root / "notes.txt").stat().st_mtime_ns, os.stat("shelf/notes.txt").st_mtime_ns)
            self.assertEqual(os.getxattr(root / "notes.txt", "user.note"), b"kept")
            self.assertEqual(os.getxattr(root / "a.po/one.txt", "user.prodos.type"), b"0x04")
            with self.fails(errno.EROFS):
                (root / "a.po/NEW").touch()
            self.sh("orchardfs unmount m")
        self.refused("shelf m -o rw", "read-only")
        with self.mounted("shelf/many.zip", "convert"):
            self.assertEqual(self.sh("grep -rlx needle m | sort"),
                             "m/disks/a.po/ONE.TXT\nm/disks/in.zip/one.do.gz/ONE.TXT\n")

    def test_each_mode_shows_what_a_mount_of_the_image_would(self):
        os.mkdir("shelf")
        self.populate("prodos", "shelf/a.po")
        shutil.copy(PROJECT / "fixtures/mfs.dsk", "shelf")
        for options in ("", "bundle", "metadata=naps", "metadata=appledouble,convert,folders"):
            with self.mounted("shelf", options) as root:
                for image in ("a.po", "mfs.dsk"):
                    with self.mounted(f"shelf/{image}", f"ro,{options}", at="n"):
                        self.assertEqual(collection.files_in(root / image), collection.files_in("n"))

    def test_cp_installs_a_program_from_an_archive(self):
        Path("a.shk").write_bytes(encode.nufx([encode.nufx_record(b"Game:Start", {0: b"data", 2: noise(70000)},
                                                                  kind=0xB3)]))
        with self.mounted("a.shk"), self.mounted(self.create(), at="n"):
            self.sh("cp -a m/Game n/")
        self.assertEqual(self.contents(keys=["prodos_type", "prodos_aux_type", "modified"]), {"Game/Start": (
            b"data", noise(70000),
            {"prodos_type": "0xb3", "prodos_aux_type": "0x2000", "modified": "1989-11-05T09:30:00"})})

    @reads_log
    def test_a_mount_point_inside_is_an_empty_folder(self):
        shown = collection.build(self)
        with self.mounted("shelf", at="shelf/deep/m"), self.mounted("shelf", at="shelf/n"):
            self.sh("rm shelf/n.log shelf/deep/m.log")
            self.assertEqual([collection.files_in(root) for root in ("shelf/deep/m", "shelf/n")], [shown] * 2)
            self.sh("touch shelf/n.log shelf/deep/m.log")
        self.sh("rm shelf/n.log shelf/deep/m.log")
        with self.mounted("shelf", at="shelf") as root:
            self.assertEqual(collection.files_in(root), shown)

    def test_changes_are_followed(self):
        collection.build(self)
        states = [collection.disk(self, {"ONE.TXT": text, name: b"x"}) for text,
                  name in ((b"NEEDLE\r", "B"), (b"n", "C"))]
        with self.mounted("shelf") as root, open(root / "a.po/ONE.TXT", "rb", 0) as held:
            collection.files_in(root)
            inode = (root / "a.po/ONE.TXT").stat().st_ino
            for name, content in (("a.po", states[0]), ("junk.dsk", states[1]), ("new.po", states[1]),
                                  ("alone.zip", b"gone"),
                                  ("notes.txt", b"other\n"), ("many.zip", archives.zipped({"x": b"1", "y": b"2"}))):
                Path("shelf", name).write_bytes(content)
            self.sh("rm -r shelf/deep shelf/c.shk")
            wait_for(lambda: os.pread(held.fileno(), 99, 0) == b"NEEDLE\r" and read_or_none(root / "junk.dsk/C")
                     and read_or_none(root / "alone.zip") and read_or_none(root / "many.zip/x")
                     and read_or_none(root / "notes.txt") == b"other\n" and not (root / "c.shk").exists()
                     and not (root / "deep").exists() and "new.po" in os.listdir(root))
            self.assertEqual(set(collection.files_in(root)), {
                "a.po/ONE.TXT", "a.po/B", "junk.dsk/ONE.TXT", "junk.dsk/C", "new.po/ONE.TXT", "new.po/C", "alone.zip",
                "notes.txt", "empty", "many.zip/x", "many.zip/y"})
            self.assertEqual((root / "a.po/ONE.TXT").stat().st_ino, inode)

    def test_a_program_that_maps_an_image_is_followed(self):
        os.mkdir("shelf")
        states = [{"A": b"a", "B": b"b"}, {"B": b"bb", "A": b"aa"}]
        disks = [collection.disk(self, files) for files in states]
        with open("made.img", "r+b") as file, mmap.mmap(file.fileno(), 0) as mapped, self.mounted("shelf") as root:
            os.rename("made.img", "shelf/a.po")
            for files, disk in zip(states, disks):
                mapped[:] = disk
                wait_for(lambda: all(read_or_none(root / "a.po" / name) == data for name, data in files.items()))

    @reads_log
    def test_a_bad_member_spoils_only_itself(self):
        os.mkdir("shelf")
        good = deep = archives.zipped({"bad": noise(5000), "good": b"good"})
        for _ in range(4):
            deep = archives.zipped({"in.zip": deep, "good": b"good"})
        bad = {"encrypted": archives.zip_with_field(good, 8, b"\1"),
               "corrupt": archives.zip_with_field(good, 16, b"\0\0"),
               "256 MiB": archives.zip_with_field(good, 24, b"\1\0\0\x10")}
        for number, archive in enumerate([deep, *bad.values()]):
            Path(f"shelf/{number}.zip").write_bytes(archive)
        with self.mounted("shelf") as root:
            for number, words in enumerate(bad, 1):
                self.assertEqual([read_or_none(root / f"{number}.zip" / name) for name in ("bad", "good")],
                                 [None, b"good"])
                self.assertRegex(Path("m.log").read_text(), f"{number}.zip/bad: .*{words}")
            last = root / "0.zip/in.zip/in.zip/in.zip"
            self.assertEqual(collection.files_in(last), {"good": b"good", "in.zip": good})
            self.assertIn("4 deep", Path("m.log").read_text())

    def test_the_journal_of_a_crash_is_applied(self):
        os.mkdir("shelf")
        for name in ("crashed.po", "crashed.po-journal"):
            Path("shelf", name).write_bytes(gzip.decompress((PROJECT / f"fixtures/version-1/{name}.gz").read_bytes()))
        with self.mounted("shelf") as root:
            self.assertEqual((root / "crashed.po/LAST").read_bytes(), b"only in the journal\n")

    def test_images_are_closed_and_opened_again_under_an_open_file(self):
        os.mkdir("shelf")
        disk = collection.disk(self, {"A": b"#" * 5 + noise(9000)})
        for number in range(400):
            Path(f"shelf/{number}.po").write_bytes(disk.replace(b"#####", b"%5d" % number))
        with self.mounted("shelf") as root, open(root / "7.po/A", "rb", 0) as held:
            self.assertEqual(collection.files_in(root), {f"{n}.po/A": b"%5d" % n + noise(9000) for n in range(400)})
            self.assertLess(len(os.listdir(f"/proc/{self.driver.pid}/fd")), 128)
            os.posix_fadvise(held.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            self.assertEqual(held.read(5), b"    7")
            self.assertEqual(len(set(re.findall(r"\d+", self.sh("find m -printf '%i '")))), 801)
