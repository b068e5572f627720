"""A fork about to be lost unread is rescued, and mirroring attributes removes none."""

import os
import re
import shlex
from pathlib import Path

import encode
from harness import FORKED, MountCase, noise, reads_log, wait_for

FORK = "user.com.apple.ResourceFork"
FINDER = b"APPLMINE\x21\0\0\5".ljust(32, b"\0")
DATES = b"\xe4\x47\xe4\x8c" + b"\xe4\x50\x00\xc0" + b"\x80\0\0\0" * 2


def rescues(folder="disk.img-rescued"):
    return {str(path.relative_to(folder)): encode.applefile_entries(path.read_bytes())
            for path in Path(folder).rglob("*") if path.is_file()}


class RescueCase(MountCase):
    def add(self, path, size=9000, image="disk.img"):
        Path("single").write_bytes(encode.applefile({1: b"data", 8: DATES, 9: FINDER, 2: noise(size)}, single=True))
        self.sh(shlex.join(["orchardfs", "put", "--force", image, "single", path]))

    def assert_rescued(self, *sizes, folder="disk.img-rescued"):
        found = sorted(rescues(folder).values(), key=lambda entries: len(entries[2]))
        self.assertEqual([(entries[1], len(entries[2])) for entries in found], [(b"data", size) for size in sizes])
        self.assertTrue([entries[2] for entries in found] == list(map(noise, sizes)))

    def unmount_and_restore(self, count=1):
        """Runs the lines that `orchardfs unmount` prints, as a user would who pasted them."""
        said = self.sh("orchardfs unmount m")
        lines = re.findall(r"orchardfs put .*", said)
        self.assertEqual(len(lines), count, said)
        for line in lines:
            self.sh(line)


class Rescues(RescueCase):
    @reads_log
    def test_the_whole_file_is_kept_under_its_own_path(self):
        self.create()
        self.sh("orchardfs mkdir -p disk.img One/Two")
        self.add("One/Two/App")
        with self.mounted():
            self.sh("mv m/One/Two/App out")
        (name, entries), = rescues().items()
        self.assertRegex(name, r"\AOne/Two/App")
        self.assertEqual(Path("disk.img-rescued", name).read_bytes()[:4], b"\0\5\x16\0")
        self.assertEqual(entries[9], FINDER)
        self.assert_rescued(9000)
        self.assertIn("disk.img-rescued", Path("m.log").read_text())
        self.assertEqual(self.contents(), {})

    def test_the_line_that_unmount_prints_brings_the_file_back(self):
        awkward = """it's a "$name" `x` \\ *"""
        for filesystem, image, path in (("prodos", "disk.img", "Sub/App"), ("mfs", "Jo's disk.img", awkward),
                                        ("mfs", "dash.img", "-r"), ("mfs", "roman.img", "Café:2 ™")):
            for command in ("mv {folder}/{name} out", "rm {folder}/._{name}"):
                with self.subTest(path=path, command=command):
                    self.create(filesystem, "new.img")
                    if filesystem == "prodos":
                        self.sh("orchardfs mkdir new.img Sub")
                    self.add("/" + path, image="new.img")
                    wanted = self.sh("orchardfs ls new.img -R --json | grep -v 'directory\": *true'")
                    os.rename("new.img", image)
                    folder, name = map(shlex.quote, os.path.split(f"m/{path}"))
                    with self.mounted(image):
                        self.sh(command.format(folder=folder, name=name))
                        self.unmount_and_restore()
                    os.rename(image, "new.img")
                    self.assertEqual(self.sh("orchardfs ls new.img -R --json | grep -v 'directory\": *true'"), wanted)
                    self.sh(f"orchardfs get new.img {shlex.quote('/' + path)} fork --rsrc")
                    self.assertTrue(Path("fork").read_bytes() == noise(9000))

    def test_the_line_also_works_when_the_folder_has_gone_too(self):
        self.create()
        self.sh("orchardfs mkdir disk.img Sub")
        self.add("Sub/App")
        wanted = self.contents()
        with self.mounted():
            self.sh("mv m/Sub/App out && rmdir m/Sub")
            said = self.sh("orchardfs unmount m")
        self.sh("\n".join(re.findall(r"orchardfs (?:mkdir|put) .*", said)))
        self.assertTrue(self.contents() == wanted, said)

    def test_it_is_written_by_the_next_sync(self):
        self.create()
        self.add("A", 5000)
        self.add("B", 6000)
        with self.mounted():
            self.sh("rm m/._A && sync m/A")
            self.assert_rescued(5000)
            self.sh("mv m/B out")
            wait_for(lambda: len(list(Path("disk.img-rescued").glob("B*"))) == 1)
        self.assert_rescued(5000, 6000)

    def test_an_earlier_rescue_is_never_overwritten(self):
        self.create()
        for size in (5000, 6000):
            self.add("A", size)
            with self.mounted():
                self.sh("mv m/A out")
        self.add("A", 7000)
        Path("sidecar").write_bytes(encode.applefile({2: noise(8000)}))
        with self.mounted():
            self.sh("rm m/._A && sync m/A && cp sidecar m/._A && rm m/._A")
        self.assert_rescued(5000, 6000, 7000, 8000)

    def test_a_naps_fork_is_rescued_too(self):
        for size, command in ((5000, "rm m/A#*r"), (6000, "mv m/A#*[!r] out")):
            self.create("mfs")
            self.add("A", size)
            with self.mounted(options="metadata=naps"):
                self.sh(command)
        self.assert_rescued(5000, 6000)

    def test_a_moved_files_sidecar_stays_for_whoever_comes_next(self):
        self.create()
        self.add("A")
        with self.mounted() as root:
            self.sh("mv m/A out")
            self.assertEqual(os.listdir(root), [])
            self.assertTrue(encode.applefile_entries((root / "._A").read_bytes())[2] == noise(9000))
            self.sh("test ! -e m/A && rm m/._A && test ! -e m/._A")

    def test_a_fork_that_a_rename_displaces_is_rescued(self):
        self.create()
        self.add("A", 5000)
        self.add("B", 6000)
        with self.mounted():
            self.sh("mv m/A m/B")
        self.assertTrue(self.get("B", "--rsrc") == noise(5000))
        self.assert_rescued(6000)

    def test_only_a_small_fork_is_trusted_to_an_attribute(self):
        self.create()
        self.add("A", 2048)
        self.add("B", 2049)
        self.add("C", 100)
        with self.mounted() as root:
            for name in "ABC":
                (root / name).read_bytes()
                if name != "C":
                    os.getxattr(root / name, FORK)
                (root / name).unlink()
        self.assert_rescued(100, 2049)

    def test_nothing_is_rescued_needlessly(self):
        Path("sidecar").write_bytes(encode.applefile({9: FINDER, 2: b"new"}))
        self.create()
        self.sh("orchardfs mkdir disk.img D")
        self.add("D/A")
        full = Path("disk.img").read_bytes()
        for command in ("rm m/D/A", "rm -r m/D", "rm m/D/._A m/D/A", "rm 'm/D/A#rsrc'", "cat m/D/A && rm m/D/A",
                        "cp m/D/._A out && rm m/D/._A", "cp m/D/._A out && mv m/D/A out", "mv m/D moved",
                        "mv m/D/A m/D/._A .", "cp sidecar m/D/._A", "cp sidecar m/D/.new && mv m/D/.new m/D/._A",
                        "install -m 644 sidecar m/D/._A", "mv m/D/A m/B", "mv m/D/A m/B && mv m/D/._A m/._B",
                        "sed -i s/a/b/ m/D/A", f"setfattr -x {FORK} m/D/A"):
            with self.subTest(command=command):
                Path("disk.img").write_bytes(full)
                with self.mounted():
                    self.sh(f"rm -rf disk.img-rescued; {command}")
                    self.assertEqual(self.sh("orchardfs unmount m"), "")
                self.assertFalse(os.path.exists("disk.img-rescued"))

    def test_rescues_follow_the_journal_from_a_folder_that_cannot_be_written(self):
        self.need_root()
        self.create()
        self.add("A")
        wanted = self.contents()
        self.sh("mkdir shelf && touch shelf/disk.img && mount --bind -o ro shelf shelf")
        self.addCleanup(self.sh, "umount -l shelf")
        self.sh("mount --bind disk.img shelf/disk.img")
        with self.mounted("shelf/disk.img"):
            self.sh("mv m/A out")
            self.unmount_and_restore()
        self.assert_rescued(9000, folder="state/orchardfs")
        self.assertTrue(self.contents() == wanted)

    def test_the_removal_fails_where_no_rescue_can_be_kept(self):
        self.create()
        self.add("A")
        wanted = self.contents()
        self.sh("rm -rf state && touch state disk.img-rescued")
        with self.mounted():
            self.sh("rm m/._A", 1)
            self.sh("mv m/A out", 1)
        self.assertTrue(self.contents() == wanted)
        with self.mounted():
            self.sh("rm m/A")
        self.assertEqual(self.contents(), {})


class Mirroring(RescueCase):
    def test_rsync_from_a_copy_without_attributes_changes_nothing(self):
        self.need("rsync")
        for filesystem in FORKED:
            self.create(filesystem)
            self.add("Small", 900)
            self.add("Large")
            wanted = self.contents()
            with self.mounted():
                self.sh("rm -rf out && rsync -a m/ out/ && rsync -aX out/ m/")
            self.assertTrue(self.contents() == wanted, filesystem)
        self.assert_rescued()

    def test_only_a_removal_that_follows_no_listing_takes_the_fork(self):
        self.create()
        self.add("A")
        wanted = self.contents()
        with self.mounted() as root:
            for name in os.listxattr(root / "A"):
                os.removexattr(root / "A", name)
        self.assertTrue(self.contents() == wanted)
        with self.mounted() as root:
            os.listxattr(root / "A")
            self.sh(f"setfattr -x {FORK} m/A")
        self.assertEqual(self.contents(keys=["mac_type"]), {"A": (b"data", b"", {"mac_type": "APPL"})})

    def test_the_fork_is_listed_last(self):
        for filesystem in FORKED:
            self.create(filesystem)
            self.add("A", 3900)
            with self.mounted() as root:
                self.assertEqual(os.listxattr(root / "A")[-1], FORK)
