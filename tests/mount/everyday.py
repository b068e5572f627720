"""Everyday programs in a mount: unzip, root's cp, Emacs, a file manager and Python."""

import errno
import os
import sys
import zipfile
from pathlib import Path

import encode
from harness import FILESYSTEMS, FORKED, NOBODY, MountCase, noise, reads_log

FORK = noise(9000)
FINDER = b"APPLMINE".ljust(32, b"\0")
SIDECAR = encode.applefile({9: FINDER, 2: FORK})
WHOLE = (b"data", FORK, {"mac_creator": "MINE"})


class MacZips(MountCase):
    def unzip(self, members, options=""):
        self.need("unzip")
        with zipfile.ZipFile("mac.zip", "w") as archive:
            for name, content in members:
                archive.writestr(name, content)
        self.assertEqual(self.sh(f"unzip -q {options} mac.zip -d m"), "")

    def test_a_sidecar_joins_its_file_in_either_order(self):
        for filesystem in FORKED:
            folder = "" if filesystem == "mfs" else "D/E/"
            with self.mounted(self.create(filesystem)):
                self.unzip([("__MACOSX/", b""), (f"__MACOSX/{folder}._A", SIDECAR), (f"{folder}A", b"data"),
                            (f"{folder}B", b"data"), (f"__MACOSX/{folder}._B", SIDECAR),
                            (f"__MACOSX/{folder}._Lone", SIDECAR)])
                self.assertNotIn("__MACOSX", os.listdir("m"))
            self.assertTrue(self.contents(keys=["mac_creator"]) ==
                            {f"{folder}A": WHOLE, f"{folder}B": WHOLE, f"{folder}Lone": (b"", *WHOLE[1:])}, filesystem)
            self.assertEqual(len(self.listing()), 3 + folder.count("/"))

    def test_unzipping_again_and_tidying_up_lose_nothing(self):
        with self.mounted(self.create("hfs")):
            for _ in range(2):
                self.unzip([("D/A", b"data"), ("__MACOSX/D/._A", SIDECAR)], "-o")
            self.assertIn("._A", os.listdir("m/D"))
            self.sh("rm m/__MACOSX/D/._A && rm -r m/__MACOSX && test ! -e m/__MACOSX")
        self.assertTrue(self.contents(keys=["mac_creator"]) == {"D/A": WHOLE})
        self.assertFalse(Path("disk.img-rescued").exists())

    def test_any_other_file_is_stored_where_it_was_put(self):
        with self.mounted(self.create("hfs")):
            self.unzip([("A", b"data"), ("__MACOSX/D/Note", b"note"), ("__MACOSX/._A", SIDECAR)])
        found = self.contents(keys=["mac_creator"])
        self.assertTrue(found.pop("A") == WHOLE)
        self.assertEqual({path: file[0] for path, file in found.items()}, {"__MACOSX/D/Note": b"note"})


class Programs(MountCase):
    def test_quiet_accepts_chown_and_changes_nothing(self):
        self.need_root()
        with self.mounted(self.create(), "quiet"):
            Path("m/A").touch()
            os.chown("m/A", NOBODY, NOBODY)
            self.assertEqual(os.stat("m/A").st_uid, 0)

    @reads_log
    def test_root_is_told_of_quiet_once(self):
        self.need_root()
        with self.mounted(self.create()):
            for _ in range(2):
                with self.fails(errno.EPERM):
                    os.chown("m", NOBODY, NOBODY)
        self.assertEqual(Path("m.log").read_text().count("-o quiet"), 1)

    def test_emacs_locks_and_auto_saves(self):
        for filesystem in FILESYSTEMS:
            with self.mounted(self.create(filesystem)) as root:
                # Refused a symbolic link, Emacs makes its lock as a plain file.
                with self.fails(errno.EPERM):
                    os.symlink("me@here.1", root / ".#facade")
                (root / ".#-emacsa1B2c3").write_text("me@here.1")
                (root / ".#-emacsa1B2c3").rename(root / ".#facade")
                (root / "#facade#").write_text("draft")
                self.assertEqual(self.sh("cat m/.#facade m/#facade#; test ! -e m/facade"), "me@here.1draft")
                self.sh("echo saved > m/facade && rm m/.#facade m/#facade#")
            self.assertEqual([name.lower() for name in self.listing()], ["facade"])

    def test_a_trash_folder_is_made_only_where_it_can_be_found_again(self):
        with self.mounted(self.create("prodos")), self.fails(errno.EPERM):
            os.mkdir("m/.Trash-1000")
        self.assertEqual(self.listing(), {})
        with self.mounted(self.create("hfs")):
            os.mkdir("m/.Trash-1000")
        self.assertEqual(list(self.listing()), [".Trash-1000"])

    def test_fileinput_leaves_nothing_behind(self):
        Path("edit.py").write_text("import fileinput\n"
                                   "for line in fileinput.input(inplace=True): print(line.lower(), end='')")
        for filesystem in FORKED:
            self.create(filesystem)
            self.put("Doc", encode.applefile({1: b"DATA", 9: FINDER, 2: FORK}, single=True))
            with self.mounted():
                self.sh(f"{sys.executable} edit.py m/Doc")
            self.assertTrue(self.contents(keys=["mac_creator"]) == {"Doc": WHOLE})
            self.assertFalse(Path("disk.img-rescued").exists())
            self.assertEqual(list(Path(os.environ["XDG_DATA_HOME"]).rglob("Doc*")), [])
