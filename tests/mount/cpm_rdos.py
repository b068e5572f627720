"""The two file systems that are only read, on disks that the tests lay out themselves."""

import errno
import os
from pathlib import Path

import encode
from dos_disk import Disk
from formats import cpm, rdos
from harness import MountCase, noise

CPM_FILES = {(0, b"LONG.COM"): noise(40001), (0, b"EMPTY"): b"", (0, b"LOCKED"): b"locked",
             (12, b"LONG.COM"): noise(256)}
RDOS_FILES = {b"GAME": (b"A", 0x6001, rdos.program(400, 0x6001)), b"MAP": (b"B", 0x4000, noise(9000)),
              b"NOTE": (b"T", 0xB100, rdos.high(b"A NOTE\r"))}


def save(data, name="disk.img"):
    Path(name).write_bytes(data)


class Cpm(MountCase):
    def test_each_size_and_order(self):
        small = cpm.disk(CPM_FILES)
        for image in (small, encode.dos_order(small), cpm.disk(CPM_FILES, first=95), cpm.disk(CPM_FILES, True, 300)):
            save(image)
            self.assertEqual(self.sh("orchardfs check disk.img"), "disk.img: clean\n")
            with self.mounted() as root:
                found = {str(path.relative_to(root)): path.read_bytes() for path in root.rglob("*") if path.is_file()}
                self.assertTrue(found == {os.path.join(str(user or ""), name.decode()): data
                                          for (user, name), data in CPM_FILES.items()})
                with self.fails(errno.EROFS):
                    (root / "NEW").touch()
        self.assertRegex(self.sh("orchardfs catalog disk.img"), r"R/O LOCKED\n(?s:.*)User 12:")

    def test_what_was_never_written_is_not_claimed(self):
        for image in (cpm.disk({}), bytes(143360), noise(143360), b"a line of text\n".ljust(32) * 4480):
            save(image)
            self.sh("orchardfs ls disk.img", 1)

    def test_damage_is_named_and_the_rest_is_read(self):
        save(cpm.disk(CPM_FILES, more=[cpm.entry(0, b"WILD", b"\xf0", size=9), b"\xff" * 32]))
        self.assertRegex(self.sh("orchardfs check disk.img", 4), "1 of the directory's entries(?s:.*)WILD.*block 240")
        self.refused("get disk.img WILD -", "block 240")
        self.assertEqual(self.get("LOCKED"), b"locked")

    def test_a_hybrid_opens_as_dos_and_keeps_its_other_half(self):
        half = cpm.disk({(0, b"OURS"): b"ours"}, more=[cpm.entry(31, b"DOS", bytes(range(56, 72)), size=16384)])
        save(half[:17 * 4096] + bytes(Disk())[17 * 4096:])
        self.assertIn("DISK VOLUME", self.sh("orchardfs catalog disk.img"))
        self.sh("orchardfs check disk.img --repair --free-unowned || true; head -c 125000 /dev/zero | tr '\\0' x >big\n"
                "orchardfs put disk.img big BIG --type T || true")
        self.assertEqual(self.get("OURS", "--fs cpm"), b"ours")


class Rdos(MountCase):
    def test_each_layout_in_each_order(self):
        for layout in rdos.LAYOUTS:
            image = rdos.disk(RDOS_FILES, layout)
            for stored in (image,) if layout == "13 sectors" else (image, encode.dos_order(image)):
                save(stored)
                self.assertEqual(self.sh("orchardfs check disk.img"), "disk.img: clean\n")
                for name, (_, _, data) in RDOS_FILES.items():
                    self.assertTrue(self.get(name.decode()) == data, (layout, name))

    def test_types_and_conversion(self):
        save(rdos.disk(RDOS_FILES))
        self.assertIn("4000", str(self.listing()["MAP"]))
        with self.mounted(options="convert") as root:
            self.assertEqual([os.getxattr(root / name, "user.dos.type") for name in ("GAME", "MAP", "NOTE")],
                             [b"A", b"B", b"T"])
            self.assertEqual((root / "NOTE").read_text(), "A NOTE\n")
            self.assertRegex((root / "GAME").read_text(), "400 +REM")

    def test_a_file_past_the_end_is_named(self):
        save(encode.patched(rdos.disk(RDOS_FILES), 4096 + 2 * 32 + 30, b"\x2f\x02"))
        self.assertRegex(self.sh("orchardfs check disk.img", 4), "MAP: it runs past the end.*\n.*get -r` rescues")
        self.refused("get disk.img MAP -", "past the end")


class Both(MountCase):
    def test_they_are_copied_but_never_changed(self):
        for kind, image, name in (("cpm", cpm.disk(CPM_FILES), "LONG.COM"),
                                  ("rdos", rdos.disk(RDOS_FILES, "physical"), "MAP")):
            save(image)
            save(b"new", "new")
            for change in ("put disk.img new NEW", "put disk.img new N.TXT --convert", f"rm disk.img {name}",
                           f"mv disk.img {name} OTHER", f"set disk.img {name} --type BIN", "mkdir disk.img NEW"):
                self.refused(change, "can only be read")
            self.refused(f"create made.po --name N --fs {kind}", "can only be read", image="made.po")
            self.refused("create made.po --name N --boot-from disk.img", "cannot boot", image="made.po")

            self.sh(f"orchardfs copy disk.img {kind}.do")
            self.assertTrue(Path(f"{kind}.do").read_bytes() == encode.dos_order(image))
            self.assertTrue(self.get(name, f"--fs {kind}", f"{kind}.do") == self.get(name))
