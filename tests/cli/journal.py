"""What lies beside an image is trusted no more than the image, and a signal leaves nothing there."""

import fcntl
import gzip
import os
import signal
import stat
import subprocess
import time
from pathlib import Path

from harness import NOBODY, PROJECT, Case, noise, wait_for

IMAGE, JOURNAL = Path("disk.img"), Path("disk.img-journal")
OWNER, STRANGER, GROUP = 61001, 61002, 61003
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Leftover(Case):
    def crash(self, mode=0o644):
        for path, name in ((IMAGE, "crashed.po.gz"), (JOURNAL, "crashed.po-journal.gz")):
            path.unlink(missing_ok=True)
            path.write_bytes(gzip.decompress((PROJECT / "fixtures/version-1" / name).read_bytes()))
        IMAGE.chmod(mode)

    def recovers(self):
        self.sh("orchardfs mkdir disk.img AFTER && test ! -e disk.img-journal")
        self.assertEqual(self.get("LAST"), b"only in the journal\n")

    def test_a_journal_counts_if_its_owner_could_write_the_image(self):
        self.need_root()
        for mode, owner, group in ((0o644, 0, 0), (0o644, OWNER, 0), (0o664, STRANGER, GROUP), (0o666, STRANGER, 0)):
            self.crash(mode)
            os.chown(IMAGE, OWNER, GROUP)
            os.chown(JOURNAL, owner, group)
            self.recovers()

    def test_any_other_is_refused(self):
        self.need_root()
        for mode, group, folder in ((0o644, GROUP, 0o777), (0o664, STRANGER, 0o777), (0o664, GROUP, 0o2777)):
            self.crash(mode)
            os.chown(".", 0, GROUP)
            os.chmod(".", folder)
            os.chown(IMAGE, OWNER, GROUP)
            os.chown(JOURNAL, STRANGER, group)
            self.refused("mkdir disk.img D", "may not write the image")
            self.assertNotIn(b"only in the journal", self.get("LAST"))

    def test_only_a_trusted_link_is_followed(self):
        self.need_root()
        self.crash()
        JOURNAL.symlink_to(JOURNAL.rename("elsewhere"))
        os.lchown(JOURNAL, STRANGER, STRANGER)
        self.refused("mkdir disk.img D", "may not write the image")
        os.lchown(JOURNAL, 0, 0)
        self.recovers()

    def test_one_much_older_than_the_image_waits_for_a_repair(self):
        self.crash()
        os.utime(JOURNAL, (time.time() - 3600,) * 2)
        self.refused("mkdir disk.img D", "check --repair")
        self.sh("orchardfs check --repair disk.img", 1)
        self.recovers()

    def test_an_old_crash_is_recovered(self):
        self.crash()
        self.sh("touch -d '9 days ago' disk.img disk.img-journal")
        self.recovers()

    def test_a_backup_is_as_private_as_its_image(self):
        for mode, umask in ((0o600, "000"), (0o660, "077")):
            self.crash(mode)
            os.utime(JOURNAL, (0, 0))
            self.sh(f"rm -f disk.img.bak; umask {umask}; orchardfs check --repair disk.img", 1)
            self.assertEqual(stat.S_IMODE(os.stat("disk.img.bak").st_mode), mode)


class Running(Case):
    def start(self, *arguments, ignored=(), **how):
        def prepare():
            for number in SIGNALS:
                signal.signal(number, signal.SIG_IGN if number in ignored else signal.SIG_DFL)

        process = self.enterContext(subprocess.Popen(["orchardfs", *arguments], stdin=subprocess.PIPE,
                                                     stderr=subprocess.PIPE, preexec_fn=prepare, **how))
        self.addCleanup(process.kill)
        return process

    def stop_when(self, process, condition):
        """Lets it run in short steps, and leaves it stopped where the condition holds."""
        while True:
            process.send_signal(signal.SIGSTOP)
            state = os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
            self.assertEqual(state.si_code, os.CLD_STOPPED, "it ended too soon")
            if condition():
                return process
            process.send_signal(signal.SIGCONT)
            time.sleep(0.0002)

    def large_put(self, **how):
        Path("BIG").write_bytes(noise(1 << 20) * 40)
        return self.stop_when(self.start("put", "disk.img", "BIG", **how),
                              lambda: JOURNAL.exists() and JOURNAL.stat().st_size)

    def interrupt(self, process, number=signal.SIGINT):
        process.send_signal(number)
        process.send_signal(signal.SIGCONT)
        self.assertEqual((process.wait(60), process.stderr.read()), (-number, b""))
        self.assertFalse(JOURNAL.exists())

    def test_a_signal_undoes_a_large_put(self):
        before = self.create("hfs", size="48M").read_bytes()
        for number in SIGNALS:
            self.interrupt(self.large_put(), number)
            self.assertTrue(IMAGE.read_bytes() == before)

    def test_an_ignored_signal_stays_ignored(self):
        self.create("hfs", size="48M")
        process = self.large_put(ignored=[signal.SIGHUP])
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.SIGCONT)
        self.assertEqual((process.wait(60), list(self.listing())), (0, ["BIG"]))

    def test_a_signal_ends_a_wait_for_input(self):
        before = self.create().read_bytes()
        process = self.start("put", "disk.img", "-", "A")
        process.stdin.write(noise(200000))
        process.stdin.flush()
        self.interrupt(process)
        self.assertTrue(IMAGE.read_bytes() == before)

    def test_a_signal_ends_a_wait_for_the_lock(self):
        with open(self.create()) as image:
            fcntl.flock(image, fcntl.LOCK_EX)
            process = self.start("mkdir", "disk.img", "D")
            wait_for(lambda: "disk.img" in self.sh(f"ls -l /proc/{process.pid}/fd || true"))
            self.interrupt(process)

    def test_a_signal_leaves_no_part_of_a_new_image(self):
        self.create("hfs", size="48M")
        self.put("BIG", noise(1 << 20) * 40)
        os.mkdir("new")
        process = self.start("copy", "disk.img", "new/copy.hfv")
        self.interrupt(self.stop_when(process, lambda: os.listdir("new")))
        self.assertEqual(os.listdir("new"), [])

    def test_the_journal_admits_those_whom_the_image_admits(self):
        self.need_root()
        os.chown(self.create("hfs", size="48M"), OWNER, GROUP)
        IMAGE.chmod(0o640)
        process = self.large_put(umask=0o077)
        status = JOURNAL.stat()
        self.assertEqual((status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode)), (OWNER, GROUP, 0o640))
        self.interrupt(process)

    def test_a_members_journal_is_for_the_images_group_and_owner(self):
        def can_read(user, group):
            return subprocess.call(["test", "-r", JOURNAL], user=user, group=group, extra_groups=[]) == 0

        self.need_root()
        os.chown(self.create("hfs", size="48M"), OWNER, GROUP)
        IMAGE.chmod(0o660)
        process = self.large_put(user=NOBODY, group=NOBODY, extra_groups=[GROUP])
        self.assertEqual((can_read(STRANGER, GROUP), can_read(STRANGER, NOBODY)), (True, False))
        if "system.posix_acl_access" not in os.listxattr(JOURNAL):
            self.skipTest("this file system has no access control lists")
        self.assertTrue(can_read(OWNER, OWNER))
        self.interrupt(process)
