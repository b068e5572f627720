"""Compact Pro archives."""

import json
import struct
from pathlib import Path

import encode
from formats.compact_pro import archive, file
from harness import Case, noise

PROSE = b"".join(b"line %d\r" % (n * n % 5000) for n in range(1000))
ESCAPES = b"\x81\x82\x81\x81\x82\0\x81a" + bytes(700) + b"\x81\x81"


class CompactPro(Case):
    def damaged(self):
        return [finding["path"] for finding in json.loads(self.sh("orchardfs check disk.img --json", 4))["findings"]]

    def test_files_have_their_folders_types_dates_and_forks(self):
        several_blocks = noise(70000) + PROSE
        Path("disk.img").write_bytes(archive({
            b"Game\xaa": {b"Data": {b"Runs": file(ESCAPES, PROSE, has_lzh=False)}, b"Empty": {},
                          b"Start": file(several_blocks, ESCAPES, b"APPLMINE")},
            b"Blank": file()}))
        found = self.contents(keys=["mac_creator", "modified"])
        self.assertEqual({path: (*item[:2], *item[2].values()) for path, item in found.items()}, {
            "Game™/Data/Runs": (ESCAPES, PROSE, "ttxt", "1989-11-05T09:30:07"),
            "Game™/Start": (several_blocks, ESCAPES, "MINE", "1989-11-05T09:30:07"),
            "Blank": (b"", b"", "ttxt", "1989-11-05T09:30:07")})
        self.assertTrue(self.listing()["Game™/Empty"]["directory"])

    def test_a_bad_member_is_named_and_spoils_only_itself(self):
        whole = archive({b"Bad": file(b"data", b"fork", has_lzh=False), b"Good": file(PROSE),
                         b"Huge": file(b"x", claim=1 << 31), b"Other": file(b"x", segment=2),
                         b"Secret": file(b"x", encrypted=True), b"Short": file(b"x", claim=9000)})
        Path("disk.img").write_bytes(encode.patched(whole, 8, b"F"))
        self.assertEqual(self.get("Good"), PROSE)
        for name, words in (("Bad", "CRC"), ("Huge", "256 MiB"), ("Other", "multi-volume"), ("Secret", "encrypted"),
                            ("Short", "corrupt")):
            self.refused(f"get disk.img {name} -", words)
        self.assertEqual(set(self.damaged()), {"Bad", "Huge", "Other", "Secret", "Short"})

    def test_a_damaged_directory_shows_what_it_can(self):
        whole = archive({b"First": file(PROSE), b"Second": file(b"x")})
        for spoiled in (whole[:-9], whole.replace(b"Second", b"Sekond")):
            Path("disk.img").write_bytes(spoiled)
            self.assertEqual(self.get("First"), PROSE)
            self.assertEqual(self.damaged(), ["/"])
        Path("disk.img").write_bytes(whole[:1024])
        self.refused("ls disk.img", "Compact Pro.*cut short")
        Path("disk.img").write_bytes(whole[:8] + noise(len(whole) + 999))
        self.refused("ls disk.img", "Compact Pro.*damaged")

    def test_padding_to_whole_blocks_is_ignored(self):
        for item in (file(noise(9000)), file(b"short", has_lzh=False)):
            Path("disk.img").write_bytes(encode.pad(archive({b"A": item}), 512))
            self.assertEqual(self.get("A"), item[0])

    def test_a_disk_that_starts_like_one_is_a_disk(self):
        image = self.create("prodos", "disk.img", "140K")
        self.put("PROSE", PROSE)
        for directory in (8, 2000, 143000):
            image.write_bytes(encode.patched(image.read_bytes(), 0, struct.pack(">BBHI", 1, 1, 0, directory)))
            self.assertEqual(self.get("PROSE"), PROSE)
