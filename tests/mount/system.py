"""A mount among the system's own programs and calls."""

import errno
import os
import shutil
import subprocess
from pathlib import Path

import encode
from harness import EVERY_FORKED, FILESYSTEMS, IS_POSIX, NOBODY, MountCase, noise


class Files(MountCase):
    def test_a_write_or_a_rename_asks_for_a_backup_but_a_copy_does_not(self):
        self.need("rsync")
        self.create()
        for name in ("Append", "Rename", "Edit", "Fork", "Kept"):
            self.put(name, encode.applefile({1: b"x\n", 2: b"f", 11: b"\0\xc3\0\6\0\0\0\0"}, single=True))
        with self.mounted():
            self.sh("cd m; echo y >> Append; mv Rename Renamed; sed -i s/x/y/ Edit; echo y >> Fork#rsrc; mkdir A B C")
            self.sh("cd m; cp -a Kept ._Kept A/; rsync -aX Kept ._Kept B/; cp ._Kept Kept C/")
        self.assertEqual({path for path, file in self.contents().items() if file[2]["prodos_access"] == "0xc3"},
                         {"Kept", "A/Kept", "B/Kept", "C/Kept"})

    def test_cp_a_gives_no_date_of_creation_to_a_file_with_none(self):
        for filesystem in EVERY_FORKED:
            self.create(filesystem, "from.img")
            for name, created in (("Dated", b"\xe4\x47\xe4\x8c"), ("None", b"\x80\0\0\0")):
                dates = created + b"\xe4\x50\0\xc0"
                self.put(name, encode.applefile({1: b"x", 8: dates, 9: b"APPLMINE"}, single=True), "", "from.img")
            with self.mounted("from.img", at="a"), self.mounted(self.create(filesystem)):
                self.sh("cp -a a/* m/")
            self.assertEqual(self.contents(keys=["created"]), self.contents("from.img", ["created"]))
            self.assertIsNone(self.listing()["None"]["created"])

    def test_fallocate_reserves_room_or_fails(self):
        for filesystem in (*FILESYSTEMS, "hfs"):
            with self.mounted(self.create(filesystem)) as root, open(root / "A", "wb", buffering=0) as file:
                with self.fails(errno.ENOSPC):
                    os.posix_fallocate(file.fileno(), 0, 900000)
                self.sh("fallocate -l 600000 m/A")
                with self.fails(errno.ENOSPC):
                    (root / "B").write_bytes(noise(300000))
                file.write(noise(600000))
            self.assertTrue(self.contents()["A"][0] == noise(600000))

    def test_o_sync_syncs_a_fork(self):
        with self.mounted(self.create()):
            self.sh("echo > m/A && echo fork | dd of=m/A#rsrc oflag=sync && test ! -e disk.img-journal")


class Mounting(MountCase):
    def setUp(self):
        super().setUp()
        self.create()
        self.put("A", noise(20000))
        os.mkdir("m")
        self.addCleanup(subprocess.run, ["fusermount3", "-uzq", f"{self.folder}/m"])

    def test_closed_streams(self):
        for closed in ("<&-", ">&-", "<&- >&- 2>&-"):
            self.sh(f"orchardfs disk.img m {closed}")
            self.assertTrue(Path("m/A").read_bytes() == noise(20000))
            self.sh("orchardfs unmount m")

    def test_unmount_follows_a_link(self):
        self.sh("orchardfs disk.img m && ln -s m link && orchardfs unmount link && ! mountpoint -q m")

    def test_unmount_does_not_wait_for_a_bind_mount(self):
        self.need_root()
        limit = 60 if IS_POSIX else 4  # that layer cannot count mounts, and gives up after 5 seconds
        said = self.sh(f"""mkdir b && orchardfs disk.img m && mount --bind m b && trap 'umount b' EXIT
            echo x > m/B && timeout {limit} orchardfs unmount m && test ! -e disk.img-journal""")
        self.assertIn("still mounted", said)

    def test_root_unmounts_for_another_user(self):
        self.need_root()
        self.sh(f"setpriv --regid {NOBODY} --clear-groups sh -c 'orchardfs disk.img m && echo x > m/B'")
        self.sh("! ls m && orchardfs unmount m && test ! -e disk.img-journal && flock -n disk.img true")

    def test_mount_s_own_rw_falls_back_to_read_only(self):
        os.symlink(shutil.which("orchardfs"), "mount.orchardfs")
        self.sh("gzip disk.img && ! orchardfs disk.img.gz m -o rw")
        self.assertIn("read-only", self.sh("./mount.orchardfs disk.img.gz m -o rw && orchardfs unmount m"))
