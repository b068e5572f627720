"""A mount beside other programs that write to its image."""

import contextlib
import errno
import fcntl
import mmap
import os
import random
import signal
import subprocess
import threading
import time
from pathlib import Path

from harness import IS_POSIX, MountCase, noise, reads_log, wait_for

EVERY_FILESYSTEM = ("prodos", "pascal", "mfs", "hfs", "dos")


def rewrite(content, image="disk.img"):
    with open(image, "r+b") as file:
        file.write(content)


def shows(folder, files):
    try:
        return {path.name: path.read_bytes() for path in folder.iterdir()} == files
    except OSError:
        return False


def is_free(lock, image="disk.img"):
    with open(image, "r+b") as file, contextlib.suppress(BlockingIOError):
        lock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


class Sharing(MountCase):
    def disk_of(self, files, filesystem="prodos", size=None):
        self.create(filesystem, "made.img", size or ("140K" if filesystem == "dos" else "800K"))
        for name, data in files.items():
            self.put(name, data, image="made.img")
        return Path("made.img").read_bytes()

    def start_with(self, files, filesystem="prodos", size=None):
        Path("disk.img").write_bytes(self.disk_of(files, filesystem, size))

    def logged(self, words):
        wait_for(lambda: words in Path("m.log").read_text())


class Following(Sharing):
    def test_a_file_that_stays_keeps_its_inode_and_one_that_goes_is_stale(self):
        for filesystem in EVERY_FILESYSTEM:
            for options in ("ro", "rw", "shared"):
                after = {"NEW": noise(5001), "STAYS": noise(700)}
                self.start_with({"STAYS": noise(9000), "GOES": noise(5000)}, filesystem)
                other = self.disk_of(after, filesystem)
                with self.mounted(options=options) as root, open(root / "STAYS", "rb", 0) as stays, \
                        open(root / "GOES", "rb", 0) as goes:
                    inode = os.fstat(stays.fileno()).st_ino
                    self.assertEqual((stays.read(), goes.read()), (noise(9000), noise(5000)))
                    rewrite(other)
                    wait_for(lambda: shows(root, after))
                    self.assertEqual(os.pread(stays.fileno(), 9000, 0), noise(700))
                    self.assertEqual((root / "STAYS").stat().st_ino, inode)
                    with self.fails(errno.ESTALE):
                        os.pread(goes.fileno(), 10, 0)
                    self.assertFalse((root / "GOES").exists())

    def test_types_forks_and_names_with_types_follow(self):
        self.populate("prodos", "disk.img")
        with self.mounted(options="ro,metadata=naps") as root:
            self.sh("ls -lR m && cat m/Sub/*")
            self.sh("orchardfs set disk.img Plain --type TXT --aux-type 0 && orchardfs rm -r disk.img Sub")
            wait_for(lambda: "Plain#040000" in os.listdir(root) and not (root / "Sub").exists())
            wait_for(lambda: not (root / "Plain#b30102").exists())
            self.assertEqual(os.getxattr(root / "Plain", "user.prodos.type"), b"0x04")

    def test_a_replaced_image_is_followed_even_to_another_file_system(self):
        self.start_with({"A": b"one"})
        with self.mounted(options="ro") as root:
            for number, (how, filesystem) in enumerate([("mv made.img disk.img", "hfs"),
                                                        ("rm disk.img; sleep .1; cp made.img disk.img", "dos"),
                                                        ("mv disk.img old; sleep .1; mv made.img disk.img", "mfs"),
                                                        ("cp made.img disk.img", "pascal")]):
                files = {"A": noise(number + 1), f"B{number}": b"b"}
                self.disk_of(files, filesystem)
                self.sh(how)
                wait_for(lambda: shows(root, files))
            self.create()
            wait_for(lambda: shows(root, {}))

    @reads_log
    def test_an_image_whose_folder_is_made_anew_is_followed(self):
        self.start_with({})
        self.sh("mkdir built && cp disk.img built")
        with self.mounted("built/disk.img", "shared") as root:
            for how in ("rm -r built", "mv built old"):
                self.sh(f"{how} && sleep .1 && mkdir built && cp disk.img built")
                wait_for(lambda: shows(root, {}))
                (root / "MINE").write_bytes(b"mine")
                self.assertEqual(self.get("MINE", image="built/disk.img"), b"mine")
            os.remove("built/disk.img")
            self.logged("has been removed")
            self.assertTrue(shows(root, {"MINE": b"mine"}))

    def test_an_image_under_its_own_mount_is_followed(self):
        self.start_with({"A": b"one"})
        self.disk_of({"B": b"two"})
        self.sh("mkdir m && mv disk.img m")
        covered = os.open("m", os.O_RDONLY)
        self.addCleanup(os.close, covered)
        with self.mounted("m/disk.img") as root:
            os.rename("made.img", "disk.img", dst_dir_fd=covered)
            wait_for(lambda: shows(root, {"B": b"two"}))

    @reads_log
    def test_what_is_no_disk_gives_errors_until_it_is_one_again(self):
        self.start_with({"A": noise(9000)})
        whole = Path("disk.img").read_bytes()
        with self.mounted(options="shared") as root, open(root / "A", "rb", 0) as held:
            for wreck in (b"", bytes(len(whole)), whole[:700]):
                Path("disk.img").write_bytes(wreck)
                with self.fails(errno.EIO):
                    (root / "B").touch()
                with self.fails(errno.EIO):
                    os.listdir(root)
                self.assertTrue(Path("disk.img").read_bytes() == wreck)
                Path("disk.img").write_bytes(whole)
                wait_for(lambda: shows(root, {"A": noise(9000)}))
            self.assertEqual(held.read(), noise(9000))
            Path("disk.img").write_bytes(b"")
            self.logged("cannot be read at present")
            held.close()
            self.sh("orchardfs unmount m")

    def test_every_byte_read_belongs_to_some_state_of_its_file(self):
        # Each state has the files in another order, so that a stale map leads to another's blocks.
        marks = {"A": b"abc", "B": b"klm", "C": b"xyz"}
        states = [self.disk_of({name: marks[name][n:n + 1] * (150000 - 60000 * n) for name in order})
                  for n, order in enumerate(("ABC", "BCA", "CAB"))]
        wrong, right, done = [], [], threading.Event()

        def read(name):
            while not done.is_set():
                with contextlib.suppress(OSError):
                    data = (root / name).read_bytes()
                    (wrong if data.translate(None, marks[name]) else right).append((name, set(data)))

        Path("disk.img").write_bytes(states[0])
        chance = random.Random(1)
        with self.mounted(options="ro") as root:
            readers = [threading.Thread(target=read, args=name) for name in marks]
            for reader in readers:
                reader.start()
            for _ in range(120):
                state, step = chance.choice(states), chance.choice((4096, 1 << 20))
                with open("disk.img", chance.choice(("r+b", "wb")), 0) as image:
                    for at in range(0, len(state), step):
                        image.write(state[at:at + step])
                time.sleep(chance.random() / 40)
            if IS_POSIX:  # which hears of no close, and so waits for a longer pause than these
                wait_for(lambda: {name for name, _ in right} == set(marks))
            done.set()
            for reader in readers:
                reader.join()
        self.assertEqual(wrong[:3], [])
        self.assertEqual({name for name, _ in right}, set(marks))

    def test_a_shortened_file_is_not_filled_up_with_zeros(self):
        """The kernel ignores the size in any answer to a request that a change has overtaken."""
        def overtake(call):
            def attempt():
                with contextlib.suppress(OSError):
                    call()

            caller = threading.Thread(target=attempt)
            self.driver.send_signal(signal.SIGSTOP)
            try:
                os.waitid(os.P_PID, self.driver.pid, os.WSTOPPED)
                rewrite(shorter)
                caller.start()
                caller.join(0.05)
            finally:
                self.driver.send_signal(signal.SIGCONT)
            caller.join()

        longer, shorter = self.disk_of({"A": b"a" * 150000}), self.disk_of({"A": b"b" * 90000})
        for _ in range(3):
            Path("disk.img").write_bytes(longer)
            with self.mounted(options="ro") as root, open(root / "A", "rb", 0) as held, open("copy", "wb") as copy:
                # Another spelling is looked up afresh. Neither call goes on to ask for the size.
                overtake(lambda: os.close(os.open(root / "a", os.O_PATH)))
                overtake(lambda: os.sendfile(copy.fileno(), held.fileno(), 89000, 2000))
                self.assertIn(Path("copy").read_bytes(), (b"", b"b" * 1000))
                wait_for(lambda: shows(root, {"A": b"b" * 90000}))

    def test_a_program_that_maps_the_image_is_followed(self):
        for size in ("800K", "8M"):
            self.start_with({"A": b"a" * 600}, size=size)
            states = [{name: name.encode() * 600} for name in "BCD"]
            disks = [self.disk_of(files, size=size) for files in states]
            with open("disk.img", "r+b") as file, mmap.mmap(file.fileno(), 0) as mapped, \
                    self.mounted(options="shared") as root:
                # Only the first write to a page changes the file's time.
                for files, disk in zip(states, disks):
                    mapped[:16384] = disk[:16384]
                    wait_for(lambda: shows(root, files))
                mapped[:16384] = disks[0][:16384]
                (root / "MINE").write_bytes(b"mine")
            self.assertEqual({name: file[0] for name, file in self.contents().items()}, states[0] | {"MINE": b"mine"})

    def test_a_mapped_write_to_pages_that_were_dirty_before_the_mount_is_followed(self):
        self.start_with({"A": b"a"})
        other = self.disk_of({"B": b"b"})
        with open("disk.img", "r+b") as file, mmap.mmap(file.fileno(), 0) as mapped:
            mapped[:] = mapped[:]
            with self.mounted(options="ro") as root:
                self.assertTrue(shows(root, {"A": b"a"}))
                mapped[:] = other
                wait_for(lambda: shows(root, {"B": b"b"}))

    def test_an_open_that_will_not_wait_is_never_refused(self):
        with self.mounted(self.create(), "shared"):
            for _ in range(50000):
                os.close(os.open("disk.img", os.O_RDONLY | os.O_NONBLOCK))

    def test_a_write_that_leaves_the_time_alone_stops_ours(self):
        self.start_with({"A": b"a"})
        other = self.disk_of({"B": b"b"})
        with self.mounted() as root:
            (root / "MINE").write_text("x")
            before = os.stat("disk.img")
            rewrite(other)
            os.utime("disk.img", ns=(before.st_atime_ns, before.st_mtime_ns))
            with self.fails(errno.EROFS):
                (root / "MORE").touch()
            wait_for(lambda: shows(root, {"B": b"b"}) and is_free(fcntl.flock))
        self.assertTrue(Path("disk.img").read_bytes() == other)

    def test_a_host_that_sends_no_events_is_followed(self):
        """An image on a mounted disk changes when that disk does, and keeps its time to the minute."""
        self.create(image="host.img", size="2M")
        self.put("DISK.PO", self.disk_of({"A": b"a"}), "--no-sparse", "host.img")
        with self.mounted("host.img", "ro", at="host"), self.mounted("host/DISK.PO") as root:
            self.assertTrue(shows(root, {"A": b"a"}))
            self.put("DISK.PO", self.disk_of({"B": b"b"}), "--no-sparse --force", "host.img")
            wait_for(lambda: shows(root, {"B": b"b"}))

    def test_a_device_is_followed(self):
        self.need_root()
        self.start_with({"A": b"a"})
        with contextlib.ExitStack() as stack:
            device = self.sh("losetup --find --show disk.img").strip()
            stack.callback(self.sh, f"losetup -d {device}")
            root = stack.enter_context(self.mounted(device, "shared"))
            rewrite(self.disk_of({"B": b"b"}), device)
            (root / "C").write_bytes(b"c")
            wait_for(lambda: shows(root, {"B": b"b", "C": b"c"}))

    def test_an_idle_mount_is_never_woken(self):
        def is_asleep():
            status = Path(f"/proc/{self.driver.pid}/schedstat")
            before = status.read_text()
            time.sleep(0.7)
            return status.read_text() == before

        self.start_with({"A": b"a"})
        with open("disk.img", "r+b"), self.mounted(options="shared") as root:
            (root / "B").write_text("b")
            wait_for(is_asleep)


class TakingTurns(Sharing):
    def test_two_mounts_and_a_loop_of_put_lose_nothing(self):
        for filesystem in ("prodos", "hfs"):
            self.create(filesystem, size="4M")
            self.sh("orchardfs mkdir disk.img D")
            with self.mounted(options="shared"), self.mounted(options="shared", at="n"):
                loops = [subprocess.Popen(["bash", "-ec", f"for i in $(seq 40); do {command}; done"])
                         for command in ("echo M$i > m/D/M$i; echo M$i >> m/LOG; sleep .01",
                                         "echo N$i > n/D/N$i; echo N$i >> n/LOG; sleep .01",
                                         "echo P$i | orchardfs put disk.img - D/P$i; sleep .01")]
                self.assertEqual([loop.wait() for loop in loops], [0, 0, 0])
                names = [f"{who}{number}" for who in "MNP" for number in range(1, 41)]
                for root in ("m/D", "n/D"):
                    wait_for(lambda: shows(Path(root), {name: f"{name}\n".encode() for name in names}))
            self.sh("orchardfs check disk.img")
            self.assertEqual(sorted(self.get("LOG").decode().split()), sorted(names[:80]))

    def test_text_that_is_held_open_takes_in_another_writers_lines(self):
        with self.mounted(self.create(), "shared,convert"):
            self.sh("exec 5>>m/L.txt; echo one >&5; printf 'theirs\\r' | orchardfs put disk.img - L.txt --force;"
                    "echo two >&5")
        self.assertEqual(self.get("L.txt"), b"theirs\rtwo\r")

    def test_locks_and_journal_are_held_only_while_writing(self):
        with self.mounted(self.create(), "shared") as root:
            self.assertTrue(is_free(fcntl.flock) and is_free(fcntl.lockf))
            wait_for(lambda: (root / "A").write_text("x") and not is_free(fcntl.flock) and not is_free(fcntl.lockf))
            wait_for(lambda: is_free(fcntl.flock) and is_free(fcntl.lockf) and not os.path.exists("disk.img-journal"))

    def test_a_plain_mount_lets_an_emulator_lock_the_image_between_writes(self):
        with self.mounted(self.create()) as root:
            self.assertTrue(is_free(fcntl.lockf))
            wait_for(lambda: (root / "A").write_text("x") and not is_free(fcntl.lockf))
            self.sh("sync m/A")
            wait_for(lambda: is_free(fcntl.lockf))
            self.assertFalse(is_free(fcntl.flock))

    @reads_log
    def test_an_emulators_lock_is_honoured_and_named(self):
        self.start_with({"A": b"a"})
        with open("disk.img", "r+b") as image:
            fcntl.lockf(image, fcntl.LOCK_EX)
            self.assertIn(f"process {os.getpid()} ", self.sh("orchardfs mkdir disk.img D", 1))
            with self.mounted(options="shared") as root:
                with self.fails(errno.EBUSY):
                    (root / "B").touch()
                self.logged(f"process {os.getpid()} ")
                self.assertTrue(shows(root, {"A": b"a"}))
                fcntl.lockf(image, fcntl.LOCK_UN)
                (root / "B").touch()

    @reads_log
    def test_damage_makes_it_read_only_until_it_is_repaired(self):
        self.start_with({"A": noise(3000)})
        with self.mounted(options="shared") as root:
            self.sh(r"printf '\377\377' | dd of=disk.img bs=1 seek=3072 conv=notrunc status=none")
            with self.fails(errno.EROFS):
                (root / "B").touch()
            self.logged("the disk is damaged")
            self.assertTrue(shows(root, {"A": noise(3000)}))
            self.sh("orchardfs check disk.img --repair", 1)
            (root / "B").touch()

    @reads_log
    def test_a_volume_that_a_mac_has_mounted_is_left_alone(self):
        mark = r"printf '\{}' | dd of=disk.img bs=1 seek=1034 conv=notrunc status=none"
        self.start_with({}, "hfs")
        self.sh(mark.format(0))
        with self.mounted(options="shared") as root:
            (root / "A").touch()
            self.sh(mark.format(0))
            with self.fails(errno.EROFS):
                (root / "B").touch()
            self.logged("in use")
            self.sh(mark.format(1))
            (root / "B").touch()

    def test_the_journal_of_a_killed_mount_is_finished_by_the_next_turn(self):
        self.create()
        with self.mounted(options="shared") as root:
            with self.mounted(at="n"):
                Path("n/A").write_bytes(b"a")
                self.driver.kill()
            (root / "B").write_bytes(b"b")
            self.assertTrue(shows(root, {"A": b"a", "B": b"b"}))
        self.assertFalse(os.path.exists("disk.img-journal"))
