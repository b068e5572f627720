"""Downloads that were cut short."""

import gzip
from pathlib import Path

import encode
from archives import zipped
from formats.cut import streamed, without_directory
from harness import Case, noise

FORK = noise(3000)
MEMBERS = {"D/A": b"PK\7\x08" + noise(9000), "D/Empty": b"", "__MACOSX/D/._A": encode.applefile({2: FORK}),
           "Last": noise(20000)}


class Zips(Case):
    def test_the_members_before_the_cut_are_whole(self):
        for method in (0, 8):
            for archive in (zipped(MEMBERS, method), streamed(MEMBERS, method), streamed(MEMBERS, method, True),
                            b"PK00" + zipped(MEMBERS, method)):
                Path("a.zip").write_bytes(archive[:-5000])
                self.sh("rm -rf out && orchardfs get -r a.zip D out")
                self.assertEqual(Path("out/A").read_bytes(), MEMBERS["D/A"])
                self.assertEqual(Path("out/Empty").read_bytes(), b"")
                self.assertEqual(encode.applefile_entries(Path("out/._A").read_bytes())[2], FORK)
                self.refused("get a.zip Last -", "cut short")

    def test_a_spoiled_member_still_fails_its_crc(self):
        for archive in (zipped(MEMBERS, 0), streamed(MEMBERS, 0), streamed(MEMBERS)):
            Path("a.zip").write_bytes(encode.patched(archive, 900, b"spoiled")[:-5000])
            self.refused("get a.zip D/A -", "CRC")

    def test_check_tells_of_a_cut_that_spares_every_member(self):
        disk = self.create("prodos", "a.po", "140K").read_bytes()
        Path("shelf").mkdir()
        for members in (MEMBERS, {"a.po": disk}):
            Path("shelf/a.zip").write_bytes(without_directory(zipped(members)))
            for operands in ("shelf/a.zip", "-r shelf/a.zip", "-r shelf"):
                self.assertIn("cut short", self.sh(f"orchardfs check {operands} 2>&1", 8))


class Disks(Case):
    def test_the_blocks_before_the_cut_are_read(self):
        image = self.create("prodos", "bare.po", "140K")
        self.put("FIRST", noise(9000), image=image)
        self.put("LAST", noise(120000), image=image)
        disk = image.read_bytes()
        for packed in (gzip.compress(disk), zipped({"a.po": disk}), streamed({"a.po": disk}),
                       *(encode.shrinkit(disk, method) for method in (0, 2, 3, 6))):
            Path("disk.img").write_bytes(packed[:len(packed) // 2])
            self.assertEqual(self.get("FIRST"), noise(9000))
            self.refused("get disk.img LAST out", "past the end")
            self.assertIn("cut short", self.sh("orchardfs check disk.img", 4))
