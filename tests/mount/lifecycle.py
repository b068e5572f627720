"""Starting, ending, crashing, and sharing an image."""

import contextlib
import errno
import os
import signal
import subprocess
from pathlib import Path

from harness import EVERY_FILESYSTEM, IS_POSIX, MountCase, noise, reads_log, wait_for


class Lifecycle(MountCase):
    def test_a_background_mount_is_usable_at_once_and_gone_after_unmount(self):
        self.create()
        os.mkdir("m")
        self.addCleanup(subprocess.run, ["fusermount3", "-uzq", f"{self.folder}/m"])
        self.sh("orchardfs disk.img m && echo x > m/A && test -e disk.img-journal")
        self.assertIn("in use", self.sh("cd m && orchardfs unmount ../m", 1))
        self.sh("orchardfs unmount m && test ! -e disk.img-journal && flock -n disk.img true")
        self.refused("unmount m", "no image is mounted")

    def test_a_crash_of_the_driver_fails_a_test(self):
        with self.assertRaises(AssertionError), self.mounted(self.create()):
            self.assertEqual(os.getsid(self.driver.pid), self.driver.pid)
            self.driver.send_signal(signal.SIGUSR1)
        self.assertEqual(self.driver.returncode, -signal.SIGUSR1)

    def test_mistakes_are_reported_before_the_command_returns(self):
        self.create()
        self.refused("disk.img m", "mkdir")
        self.refused("disk.img disk.img", "not a folder")
        self.refused("missing.po .", "missing.po: No such file")
        self.refused("disk.img . -o bogus_option", "bogus_option", 2)

    def test_signals_unmount_cleanly(self):
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            with self.mounted(self.create()) as root:
                (root / "A").write_text("x")
                self.driver.send_signal(number)
                self.assertEqual(self.driver.wait(60), 0)
                self.assertEqual((os.listdir(root), os.path.exists("disk.img-journal")), ([], False))

    def test_a_kill_during_a_copy_loses_no_closed_file(self):
        Path("data").write_bytes(noise(9000))
        for filesystem in EVERY_FILESYSTEM:
            for count in (1, 7, 20):
                Path("closed").write_text("")
                with self.mounted(self.create(filesystem, size="400K" if filesystem == "dos" else "800K")):
                    copier = subprocess.Popen("for n in $(seq 60); do cp data m/F$n || exit; echo F$n >> closed; done",
                                              shell=True, stderr=subprocess.DEVNULL)
                    wait_for(lambda: len(Path("closed").read_text().split()) >= count)
                    self.driver.kill()
                    copier.wait()
                    self.driver.wait()
                    self.sh("orchardfs unmount m")
                self.put("AFTER", b"x")
                self.assertFalse(os.path.exists("disk.img-journal"))
                files = self.contents()
                for name in Path("closed").read_text().split():
                    self.assertEqual(files[name][0], noise(9000))

    def test_a_journal_is_not_replayed_over_later_work(self):
        with self.mounted(self.create()) as root:
            (root / "A").write_text("x")
            self.driver.kill()
        self.sh("printf boot | dd of=disk.img conv=notrunc status=none")
        self.refused("mkdir disk.img D", "another program")
        self.sh("orchardfs check disk.img --repair", 1)
        self.assertEqual((Path("disk.img").read_bytes()[:4], self.get("A")), (b"boot", b"x"))

    def test_two_writers_never_share_an_image(self):
        with self.mounted(self.create()):
            holder = "another process" if IS_POSIX else f"process {self.driver.pid}"
            self.refused("mkdir disk.img D", f"in use by {holder}")

    @reads_log
    def test_another_programs_change_stops_writing(self):
        with self.mounted(self.create()) as root:
            (root / "A").write_text("x")
            self.sh("printf boot | dd of=disk.img conv=notrunc status=none && touch -d '1 minute' disk.img")
            before = Path("disk.img").read_bytes()
            with self.fails(errno.EROFS):
                (root / "B").touch()
        self.assertTrue(Path("disk.img").read_bytes() == before)
        self.assertIn("another program", Path("m.log").read_text())

    def test_fsync_and_idleness_end_the_journal(self):
        with self.mounted(self.create(), "sync"):
            self.sh("echo x > m/A && sync m/A && test ! -e disk.img-journal && echo y > m/A")
            wait_for(lambda: not os.path.exists("disk.img-journal"))

    def test_a_full_host_disk_loses_nothing(self):
        self.need_root()
        self.sh("mkdir small && mount -t tmpfs -o size=1M none small")
        self.addCleanup(self.sh, "umount -l small")
        with self.mounted(self.create(image="small/disk.img")) as root:
            (root / "KEEP").write_bytes(noise(5000))
            with self.fails(errno.ENOSPC):
                (root / "LARGE").write_bytes(noise(700000))
        self.assertEqual(self.contents("small/disk.img")["KEEP"][0], noise(5000))

    def test_a_block_device_keeps_its_journal_in_the_state_folder(self):
        self.need_root()
        with contextlib.ExitStack() as stack:
            device = self.sh(f"losetup --find --show {self.create()}").strip()
            stack.callback(self.sh, f"losetup -d {device}")
            root = stack.enter_context(self.mounted(device))
            (root / "A").write_text("x")
            self.assertEqual(len(os.listdir("state/orchardfs")), 1)
        self.assertEqual(self.get("A"), b"x")
