"""A fork is kept in the user's trash before it leaves the disk, whoever removes it."""

import errno
import json
import os
import shlex
import signal
import subprocess
import time
from pathlib import Path

import encode
from harness import NOBODY, MountCase, noise, reads_log

TRASH = Path("share/orchardfs/trash")
FINDER = b"APPLMINE\x21\0\0\5".ljust(32, b"\0")
FORK = noise(9000)
DAY = 24 * 3600


def files_in(folder):
    return sorted(path for path in Path(folder).rglob("*") if path.is_file())


def kept():
    """What the trash holds, as (path on the disk, data, fork)."""
    found = [(path, encode.applefile_entries(path.read_bytes())) for path in files_in(TRASH)]
    return [("/".join(path.relative_to(TRASH).parts[2:]), entries.get(1), entries[2]) for path, entries in found]


class TrashCase(MountCase):
    def add(self, path, data=b"data", fork=FORK, image="disk.img"):
        Path("single").write_bytes(encode.applefile({1: data, 9: FINDER, 2: fork}, single=True))
        self.sh(shlex.join(["orchardfs", "put", "--force", image, "single", path]))

    def start(self, filesystem="prodos"):
        self.sh("rm -rf share out disk.img-rescued; mkdir out")
        self.create(filesystem)
        self.add("App")


class Keeping(TrashCase):
    def test_every_way_to_lose_a_fork_keeps_it(self):
        commands = ("rm m/App", "grep -r needle m || true; mv m/App out", "cp m/App out; rm m/App",
                    "tar -C m --remove-files -cf out/x.tar App", "rm m/App#rsrc", ": >m/App#rsrc",
                    "truncate -s 10 m/App#rsrc", "echo x | dd of=m/App#rsrc conv=notrunc", "cat m/._App; rm m/._App",
                    "setfattr -x user.com.apple.ResourceFork m/App",
                    "setfattr -n user.com.apple.ResourceFork -v x m/App",
                    "echo x >m/New; echo y >m/New#rsrc; mv m/New m/App")
        for filesystem in ("prodos", "mfs", "hfs"):
            self.create(filesystem)
            for command in commands:
                with self.subTest(filesystem=filesystem, command=command):
                    self.sh("rm -rf share out; mkdir out")
                    self.add("App")
                    with self.mounted():
                        self.sh(command)
                    self.assertTrue(kept() == [("App", b"data", FORK)], [each[:2] for each in kept()])

    def test_it_is_there_when_the_driver_is_killed(self):
        self.start()
        with self.mounted():
            os.unlink("m/App")
            os.kill(self.driver.pid, signal.SIGKILL)
        self.assertTrue(kept() == [("App", b"data", FORK)])

    @reads_log
    def test_put_brings_it_back_from_where_info_says(self):
        self.start("hfs")
        self.sh("orchardfs mkdir disk.img Sub && orchardfs mv disk.img App Sub")
        wanted = self.contents()
        with self.mounted():
            os.unlink("m/Sub/App")
        self.assertEqual(Path("m.log").read_text(), "")

        info = json.loads(self.sh("orchardfs info --json disk.img"))
        file, = files_in(info["trash"])
        self.assertEqual((info["trash_files"], info["trash_bytes"]), (1, file.stat().st_size))
        self.assertIn(info["trash"], self.sh("orchardfs info disk.img"))
        self.assertEqual(file.parts[-2:], ("Sub", "App"))
        self.assertEqual([path.stat().st_mode & 0o077 for path in (file, TRASH)], [0, 0])

        self.sh(f"orchardfs put disk.img {file} Sub")
        self.assertEqual(self.contents(), wanted)

    def test_each_version_of_a_path_is_kept(self):
        self.start()
        with self.mounted():
            self.sh("echo one >m/App#rsrc; echo two >m/App#rsrc; rm m/App")
        self.assertCountEqual([fork for _, _, fork in kept()], [FORK, b"one\n", b"two\n"])

    def test_large_data_is_left_out(self):
        self.create("hfs", size="20M")
        self.add("App", data=bytes(17 << 20))
        with self.mounted():
            os.unlink("m/App")
        self.assertTrue(kept() == [("App", None, FORK)])

    def test_a_fork_that_stays_leaves_nothing(self):
        commands = ("mv m/App m/Other", "sed -i s/data/new/ m/App", "echo new >m/App", "echo more >>m/App#rsrc",
                    "mv m/App m/Other; mv m/._App m/._Other", "echo new >out/App; install -m 644 out/App m/App",
                    "echo new >m/Plain; rm m/Plain", "vim -u NONE -es -c 'set wb' -c s/data/new/ -c wq m/App")
        self.need("vim")
        for command in commands:
            with self.subTest(command=command):
                self.start()
                with self.mounted():
                    self.sh(command)
                self.assertEqual([each[:2] for each in kept()], [])
                self.assertTrue(any(fork.startswith(FORK) for _, fork, _ in self.contents().values()))


class Limits(TrashCase):
    def plant(self, name, size, days):
        path = TRASH / "other.img-00000000/batch" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "wb") as file:
            file.truncate(size)
        os.utime(path, (time.time() - days * DAY,) * 2)

    def remove_one(self, options=""):
        with self.mounted(options=options):
            os.unlink("m/App")
        return [path.name for path in files_in(TRASH)]

    def test_what_is_older_than_thirty_days_goes(self):
        self.start()
        self.plant("Old", 10, days=31)
        self.plant("Young", 10, days=29)
        self.assertEqual(self.remove_one(), ["App", "Young"])

    def test_past_a_gigabyte_the_oldest_go(self):
        self.start()
        for days, name in enumerate(("C", "B", "A"), 1):
            self.plant(name, 400_000_000, days)
        self.assertEqual(self.remove_one(), ["App", "B", "C"])

    def test_notrash_turns_it_off(self):
        self.start()
        self.assertEqual(self.remove_one("notrash"), [])

    @reads_log
    def test_one_that_cannot_be_written_is_logged_once_and_rescues_go_on(self):
        self.start()
        self.add("Two")
        Path("share").write_text("not a folder")
        with self.mounted():
            self.sh("rm m/Two; mv m/App out")
        self.assertEqual(Path("m.log").read_text().count("the trash cannot be used"), 1)
        self.assertTrue(FORK in Path("disk.img-rescued/App").read_bytes())


class Names(TrashCase):
    def test_a_sidecar_is_refused_with_its_file(self):
        self.start()
        with self.mounted():
            sidecar = Path("m/._App").read_bytes()
            for name in ("m/1st-Try!", "m/._1st-Try!"):
                with self.fails(errno.EINVAL):
                    Path(name).write_bytes(sidecar)
        self.assertEqual(list(self.listing()), ["App"])

    def test_an_unchanged_suffix_changes_no_type(self):
        self.start("hfs")
        wanted = self.contents(keys=("mac_type", "mac_creator"))["App"]
        with self.mounted(options="metadata=filename") as folder:
            name, = (name for name in os.listdir(folder) if not name.startswith("._"))
            os.rename(folder / name, folder / name.replace("App", "New"))
        self.assertEqual(self.contents(keys=("mac_type", "mac_creator")), {"New": wanted})


class Rescues(TrashCase):
    def move_off(self, image="disk.img"):
        with self.mounted(image):
            self.sh("mv m/App out")
            return self.sh("orchardfs unmount m")

    def test_a_rescue_is_as_private_as_its_image_and_its_owners(self):
        self.need_root()
        for mode, folder_mode in ((0o600, 0o700), (0o644, 0o755)):
            self.start()
            os.chown("disk.img", NOBODY, NOBODY)
            os.chmod("disk.img", mode)
            self.move_off()
            found = [os.stat(path) for path in ("disk.img-rescued", "disk.img-rescued/App")]
            self.assertEqual([(each.st_uid, each.st_mode & 0o777) for each in found],
                             [(NOBODY, folder_mode), (NOBODY, mode)])

    def test_a_strangers_link_or_folder_is_not_used(self):
        self.need_root()
        for command in ("mkdir theirs; ln -s theirs disk.img-rescued", "mkdir -m 777 disk.img-rescued"):
            self.start()
            self.sh("rm -rf theirs state; chmod 644 disk.img")
            self.sh(command, as_user=True)
            self.move_off()
            self.assertEqual(os.listdir("disk.img-rescued"), [])
            self.assertEqual([path.name for path in files_in("state")], ["App"])

    def test_the_printed_command_is_safe_to_paste(self):
        for image in ("a\n$(touch RAN) #.img", "b'\x1b[2J`touch RAN`.img"):
            self.start()
            os.rename("disk.img", image)
            said = self.move_off(image)
            self.assertNotIn("\x1b", said)

            command, = (line for line in said.splitlines() if line.startswith("  "))
            subprocess.run(["bash", "-c", command], check=True)
            self.assertFalse(Path("RAN").exists())
            os.rename(image, "disk.img")
            self.assertTrue(self.get("App", "--rsrc") == FORK)
