"""Larger and smaller copies of ProDOS and Pascal volumes."""

import json
import os
import re
import struct
from pathlib import Path

import encode
from dos_disk import Disk
from harness import Case, noise

ROOT, BITMAP = 2 * 512, 6 * 512
PRODOS_HEADER, PRODOS_ENTRY, PASCAL_ENTRY = ROOT + 4, 39, 26


def patch(at, new):
    disk = Path("disk.img")
    disk.write_bytes(encode.patched(disk.read_bytes(), at, new))


class Resize(Case):
    def resize(self, size):
        """Makes new.img, which must have the same files and boot blocks. Returns what was said."""
        before = Path("disk.img").read_bytes()
        said = self.sh(f"orchardfs copy disk.img new.img --size {size} --force")
        self.assertTrue(Path("disk.img").read_bytes() == before, "the source changed")
        self.assertEqual(list(self.listing("new.img").items()), list(self.listing().items()))
        self.assertTrue(self.contents("new.img") == self.contents(), "the files differ")
        self.assertEqual(self.start_of_copy()[:ROOT], before[:ROOT])
        return said

    def start_of_copy(self):
        with open("new.img", "rb") as copy:
            return copy.read(8192)

    def test_prodos_keeps_everything(self):
        self.populate("prodos", "disk.img")
        self.put("Sparse", noise(600) + bytes(400000) + noise(5))
        self.sh("orchardfs mkdir disk.img Sub/Deep && touch F{1..14} && orchardfs put disk.img F* Sub/Deep\n"
                "orchardfs rm disk.img Empty")
        patch(0, noise(1024))
        patch(PRODOS_HEADER + 1, b"1 *!")
        patch(PRODOS_HEADER + PRODOS_ENTRY + 1, b"9/-")
        header = Path("disk.img").read_bytes()[PRODOS_HEADER:][:0x25]

        for size, blocks in (("140K", 280), ("32M", 65535)):
            self.assertEqual(self.resize(size), "")
            self.assertEqual(self.start_of_copy()[PRODOS_HEADER:][:0x27], header + struct.pack("<H", blocks))
            self.assertEqual(self.sh("orchardfs check new.img").replace("new.img", "disk.img"),
                             self.sh("orchardfs check disk.img"))

    def test_a_long_root_stays_long(self):
        bitmap = self.create().read_bytes()[BITMAP:][:512]
        patch(5 * 512 + 2, b"\6")
        patch(BITMAP, b"\5".ljust(512, b"\0") + b"\0" + bitmap[1:])
        patch(PRODOS_HEADER + 0x23, b"\7")
        self.sh("touch F{1..60} && orchardfs put disk.img F* / && orchardfs copy disk.img new.img --size 4M")
        self.assertEqual(list(self.listing("new.img").items()), list(self.listing().items()))
        self.assertEqual((len(self.listing()), self.sh("orchardfs check new.img")), (60, "new.img: clean\n"))

    def test_a_pascal_area_moves_to_the_new_end(self):
        pascal = self.populate("pascal").read_bytes()
        Path("disk.img").write_bytes(encode.pascal_area(self.create(size="2M").read_bytes(), pascal))
        self.put("AFTER", noise(3000))
        for size in "1M", "3M":
            self.resize(size)
            self.assertTrue(Path("new.img").read_bytes().endswith(pascal))
        self.refused("copy disk.img small.img --size 800K", "--size 1440K would do", image="small.img")

    def test_pascal_keeps_everything(self):
        self.create("pascal")
        for name, size in ("GAP", 300000), ("ONE", 700), ("WORN", 1024), ("TWO", 5000):
            self.put(name, noise(size))
        self.sh("orchardfs rm disk.img GAP && orchardfs set disk.img WORN --type bad")
        patch(0, noise(1024))
        patch(ROOT + 7, b"a$ ?")
        patch(ROOT + PASCAL_ENTRY + 7, b"o=e")
        directory = Path("disk.img").read_bytes()[ROOT:BITMAP]

        self.resize("2M")
        self.assertEqual(self.start_of_copy()[ROOT:BITMAP], encode.patched(directory, 14, struct.pack("<H", 4096)))
        self.resize("10K")
        self.refused("copy disk.img small.img --size 9728", "do not fit", image="small.img")

    def test_a_duplicate_directory_is_kept(self):
        self.create("pascal")
        patch(ROOT + 2, b"\x0a")
        self.put("FILE", noise(900))
        self.resize("140K")
        self.assertEqual(self.start_of_copy()[BITMAP:][:2048], self.start_of_copy()[ROOT:BITMAP])

    def test_the_size_that_is_advised_does(self):
        for filesystem in "prodos", "pascal":
            self.create(filesystem, size="4M")
            self.put("BIG", noise(2 << 20))
            said = self.sh("orchardfs copy disk.img small.img --size 140K", 1)
            self.assertEqual([name for name in os.listdir() if "small" in name], [])
            self.resize(re.search(r"--size (\w+) would do", said)[1])
            self.assertLess(json.loads(self.sh("orchardfs info new.img --json"))["total_bytes"], 4 << 20)

    def test_what_is_left_behind_is_named(self):
        self.create(size="140K")
        patch(BITMAP + 17, bytes(18))
        self.assertRegex(self.resize("800K"), "keep the source too; 144 blocks, from block 136")
        patch(17 * 4096, encode.dos_order(bytes(Disk(first_track=18)))[17 * 4096:])
        self.assertIn("also holds a DOS", self.resize("800K"))

    def test_refusals(self):
        def refused(words, size="1M"):
            self.refused(f"copy disk.img new.img --size {size}", words, image="new.img")

        self.create("dos", size="140K")
        refused("DOS.* cannot be resized")
        self.create("pascal")
        refused("32767", "32M")
        self.create()
        refused("65535", "33M")
        self.put("FILE", noise(900))
        patch(BITMAP + 1, b"\xff")
        refused("damaged.*FILE.*--repair")
