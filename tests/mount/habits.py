"""What other programs take for granted: that litter is harmless, temporary names are legal and times are exact."""

import os
import struct
from pathlib import Path

import encode
from harness import FILESYSTEMS, FORKED, MountCase, noise

TYPES = ["prodos_type", "prodos_aux_type", "mac_type", "mac_creator"]
DOCUMENT = encode.applefile({1: b"one\n", 9: b"TEXTMINE".ljust(32, b"\0"), 2: b"fork"}, single=True)
MOMENT = 1_000_000_007_123_456_789

EXTENTS = struct.pack(">4I", 256, 256, 0, 30)
BLANK_FORK = encode.pad(EXTENTS + b"This resource fork intentionally left blank   ", 256) + \
    EXTENTS + struct.pack(">8xHHh", 28, 30, -1)
# macOS keeps a file's attributes after its Finder information.
QUARANTINE = bytes(34) + b"ATTR" + bytes(32) + b"com.apple.quarantine\0"
LITTER = [encode.applefile(entries, home=b"Mac OS X".ljust(16))
          for entries in ({9: bytes(32)}, {9: QUARANTINE, 2: b""}, {9: QUARANTINE, 2: BLANK_FORK})]


class Litter(MountCase):
    def test_it_changes_no_file(self):
        for filesystem in FORKED:
            before = self.contents(self.populate(filesystem))
            for command in ("cp litter m/._{0}", "cp litter m/.._{0}.x && mv m/.._{0}.x m/._{0}"):
                with self.mounted("from.img"):
                    for litter in LITTER:
                        Path("litter").write_bytes(litter)
                        self.sh(" && ".join(command.format(name) for name in ("Plain", "Only.Fork")))
                self.assertTrue(self.contents("from.img") == before, (filesystem, command, self.listing("from.img")))

    def test_it_makes_no_file(self):
        for filesystem in FILESYSTEMS:
            with self.mounted(self.create(filesystem)) as root:
                for number, litter in enumerate(LITTER):
                    (root / f"._A{number}").write_bytes(litter)
                    self.assertFalse((root / f"A{number}").exists())
            self.assertEqual(self.listing(), {})

    def test_an_archive_from_macos_unpacks_as_if_it_had_none(self):
        os.makedirs("in/Sub")
        self.sh("echo one > in/A.txt && echo two > in/Sub/B.txt")
        for name in ("._A.txt", "._Sub", "Sub/._B.txt"):
            Path("in", name).write_bytes(LITTER[2])
        found = []
        for names in ("A.txt Sub/B.txt", "._A.txt A.txt ._Sub Sub/B.txt Sub/._B.txt"):
            with self.mounted(self.create()):
                self.assertEqual(self.sh(f"tar c -C in {names} | tar x -C m"), "")
            found.append(self.contents(keys=TYPES + ["modified"]))
        self.assertEqual(*found)

    def test_a_sidecar_that_says_anything_is_not_litter(self):
        with self.mounted(self.create("mfs")) as root:
            (root / "._Fork").write_bytes(encode.applefile({9: bytes(32), 2: noise(286)}))
            (root / "._Type").write_bytes(encode.applefile({9: b"TEXTMINE".ljust(32, b"\0")}))
        found = self.contents(keys=["mac_creator"])
        self.assertEqual((found["Fork"][1], found["Type"][2]), (noise(286), {"mac_creator": "MINE"}))


class Temporaries(MountCase):
    def edits(self, command, name):
        """The longest names leave no room for what a program adds to them."""
        for filesystem in FILESYSTEMS:
            with self.subTest(filesystem=filesystem, name=name):
                self.create(filesystem)
                self.put(name, DOCUMENT if filesystem in FORKED else b"one\n")
                wanted = self.contents(keys=TYPES)[name]
                with self.mounted(for_user=True):
                    self.sh(command.format(name), as_user=True)
                self.assertEqual(self.contents(keys=TYPES), {name: (b"two\n", *wanted[1:])})

    def test_rsync_delay_updates(self):
        self.need("rsync")
        self.sh("mkdir -p in/Sub && echo two > in/Doc && echo new > in/Sub/New")
        self.create()
        self.put("Doc", DOCUMENT)
        with self.mounted():
            self.assertEqual(self.sh("rsync -rI --delay-updates in/ m/"), "")
        self.assertEqual(self.contents(keys=[]), {"Doc": (b"two\n", b"fork", {}), "Sub/New": (b"new\n", b"", {})})
        self.assertEqual(sorted(self.listing()), ["Doc", "Sub", "Sub/New"])

    def test_a_dot_folder_answers_to_its_name_until_unmount(self):
        with self.mounted(self.create()):
            self.assertEqual(self.sh("mkdir m/.cache && echo x > m/.cache/A && ls -A m && cat m/.cache/A"),
                             ".cache\nx\n")
        self.assertRegex(" ".join(self.contents()), r"\A[A-Za-z][^/ ]*/A\Z")

    def test_patch(self):
        self.need("patch")
        Path("change").write_text("--- a\n+++ b\n@@ -1 +1 @@\n-one\n+two\n")
        for name in ("DOC", "FIFTEEN.LETTERS"):
            self.edits("patch m/{} change", name)

    def test_nano_with_a_backup(self):
        self.need("nano", "script")
        self.edits(r"printf '\013two\030' | TERM=vt100 timeout 10 script -qec 'nano -I -B --saveonexit m/{0}' "
                   "/dev/null && grep -q one m/{0}~ && rm m/{0}~", "FIFTEEN.LETTERS")

    def test_other_illegal_names_are_still_refused(self):
        with self.mounted(self.create()):
            self.assertIn("Invalid argument", self.sh("touch m/Doc && touch 'm/no!good'", 1))
            self.assertIn("Invalid argument", self.sh("mkdir 'm/no!good'", 1))


class Times(MountCase):
    def test_a_time_that_was_set_is_exact_until_unmount(self):
        for filesystem in FILESYSTEMS:
            with self.subTest(filesystem=filesystem):
                with self.mounted(self.create(filesystem)) as root:
                    (root / "A").write_text("x")
                    os.utime(root / "A", ns=(MOMENT, MOMENT))
                    self.assertEqual((root / "A").stat().st_mtime_ns, MOMENT)
                    self.assertEqual(self.sh("mv m/A m/B && chmod -w m/B && sync m/B; stat --cached=never -c %.9Y m/B"),
                                     "1000000007.123456789\n")
                with self.mounted() as root:
                    stored = (root / "B").stat().st_mtime_ns
                self.assertEqual(stored % 10**9, 0)
                self.assertLess(abs(MOMENT - stored) // 10**9, {"mfs": 1, "prodos": 60, "pascal": 86400}[filesystem])

    def test_so_is_a_folders_and_a_sidecars(self):
        self.create()
        self.put("Doc", DOCUMENT)
        with self.mounted() as root:
            (root / "Sub").mkdir()
            for path in (root / "Sub", root / "._Doc"):
                os.utime(path, ns=(MOMENT, MOMENT))
                self.assertEqual(path.stat().st_mtime_ns, MOMENT, path)

    def test_make_sees_each_write(self):
        self.need("make")
        Path("Makefile").write_text("m/OUT: m/IN\n\tcp m/IN m/OUT\n")
        for filesystem in FILESYSTEMS:
            with self.mounted(self.create(filesystem)):
                self.assertEqual(self.sh("unset MAKEFLAGS; for word in one two; do sleep 0.02; echo $word > m/IN; "
                                         "make -s; make -q; cat m/OUT; done"), "one\ntwo\n")

    def test_a_second_rsync_has_nothing_to_do(self):
        self.need("rsync")
        self.sh("mkdir in && echo x > in/A && touch -d @1000000007.123456789 in/A")
        for filesystem in FILESYSTEMS:
            with self.mounted(self.create(filesystem)):
                self.assertEqual(self.sh("rsync -t in/A m/ && rsync -ti --modify-window=-1 in/A m/"), "")


class Truncation(MountCase):
    def synced(self, name, size, options=""):
        """What the image holds when a file has been cut and synced, but neither written nor closed."""
        with self.mounted(options=options) as root:
            descriptor = os.open(root / name, os.O_WRONLY)
            try:
                os.ftruncate(descriptor, size)
                os.fsync(descriptor)
                self.sh("cp disk.img synced.img")
            finally:
                os.close(descriptor)
        return [file[:2] for file in self.contents("synced.img").values()]

    def test_fsync_stores_that_of_a_file(self):
        for filesystem in FILESYSTEMS:
            self.create(filesystem)
            self.put("A", noise(2000))
            self.assertEqual(self.synced("A", 600), [(noise(2000)[:600], b"")])

    def test_fsync_stores_that_of_a_converted_file(self):
        for size, wanted in ((4, b"one\r"), (0, b"")):
            self.create()
            self.put("A", b"one\rtwo\r", "--type TXT")
            self.assertEqual(self.synced("A", size, "convert"), [(wanted, b"")])

    def test_fsync_stores_that_of_a_sidecar(self):
        for name, size, options, wanted in (("._Doc", 0, "", b""), ("Doc#rsrc", 2, "", b"fo"),
                                            (f"Doc#{b'TEXTMINE'.hex()}r", 2, "metadata=naps", b"fo")):
            self.create("mfs")
            self.put("Doc", DOCUMENT)
            self.assertEqual(self.synced(name, size, options), [(b"one\n", wanted)], name)
