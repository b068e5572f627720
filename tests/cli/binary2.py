"""Binary II archives, and ShrinkIt archives with something in front."""

import binascii
import gzip
import io
import json
import zipfile
from pathlib import Path

import encode
from formats.binary2 import archive, member, self_extractor, squeeze, squeezed_file
from harness import Case, noise

DATA = noise(3000) + bytes(900) + b"\x90\x90end"
SHRINKIT = encode.nufx([encode.nufx_record(b"INNER", {0: DATA})])


class BinaryII(Case):
    def test_files_have_their_folders_types_and_dates(self):
        Path("disk.img").write_bytes(archive(
            member(b"DIR", kind=15), member(b"DIR/PLAIN", DATA, 0xB3, 0xDB07, 0x21),
            member(b"DIR/NAMED.QQ", squeezed_file(DATA)), member(b"FLAGGED", squeezed_file(b""), flags=0x80),
            member(b"NOT.QQ", b"plain")))
        found = self.contents(keys=["prodos_type", "prodos_aux_type", "locked", "modified"])
        usual = "0x06", "0x2000", False, "1989-11-05T09:30:00"
        self.assertEqual({path: (item[0], *item[2].values()) for path, item in found.items()}, {
            "DIR/PLAIN": (DATA, "0xb3", "0xdb07", True, "1989-11-05T09:30:00"),
            "DIR/NAMED": (DATA, *usual), "FLAGGED": (b"", *usual), "NOT.QQ": (b"plain", *usual)})

    def test_more_members_than_a_header_can_count(self):
        Path("disk.img").write_bytes(archive(*(member(b"F%d" % n) for n in range(300))))
        self.assertEqual(len(self.listing()), 300)

    def test_two_archives_both_show(self):
        Path("disk.img").write_bytes(archive(member(b"ONE", SHRINKIT), member(b"TWO", SHRINKIT)))
        self.assertEqual(sorted(self.listing()), ["ONE", "TWO"])
        self.assertEqual(self.get("TWO/INNER"), DATA)

    def test_a_bad_member_is_named_and_spoils_only_itself(self):
        packed = squeezed_file(DATA)
        Path("disk.img").write_bytes(archive(
            member(b"BAD.QQ", encode.patched(packed, 2, b"\0\0")), member(b"CUT.QQ", packed[:-99]),
            member(b"GOOD", DATA), member(b"SECRET", b"x", flags=0x40), member(b"SHORT", DATA), member(b"LOST"))[:-900])
        self.assertEqual(self.get("GOOD"), DATA)
        for name, words in (("BAD", "checksum"), ("CUT", "corrupt"), ("SECRET", "encrypted"), ("SHORT", "cut short")):
            self.refused(f"get disk.img {name} -", words)
        findings = json.loads(self.sh("orchardfs check disk.img --json", 4))["findings"]
        self.assertEqual([finding["path"] for finding in findings], ["/", "BAD", "CUT", "SECRET", "SHORT"])


class ShrinkIt(Case):
    def test_what_comes_before_it_is_skipped(self):
        extracting = self_extractor() + SHRINKIT + b"\0"
        for whole in (archive(member(b"A.SHK", SHRINKIT)), extracting, archive(member(b"A.SEA", extracting)),
                      b"Received: by a relay\r\n" * 90 + b"\r\n" + SHRINKIT + b"\r\n-- \r\n" * 40,
                      b"\xffjunk\0" * 50 + SHRINKIT):
            Path("disk.img").write_bytes(whole)
            self.assertEqual(self.get("INNER"), DATA)

    def test_what_only_holds_one_is_not_taken_for_it(self):
        self.create("prodos", "disk.img", "140K")
        self.put("A.SHK", SHRINKIT, "--raw")
        self.assertEqual(list(self.listing()), ["A.SHK"])

        Path("disk.img").write_bytes(gzip.compress(SHRINKIT, 0))
        self.assertIn("gzip", self.sh("orchardfs info disk.img"))

        stored = io.BytesIO()
        with zipfile.ZipFile(stored, "w") as outer:
            outer.writestr("a.shk", SHRINKIT)
        Path("a.zip").write_bytes(stored.getvalue())
        self.assertIn("ZIP", self.sh("orchardfs info a.zip"))

    def test_a_squeezed_thread(self):
        record = encode.nufx_record(b"A", {0: DATA}, 0)
        fixed = encode.patched(record[6:92], 72, b"\1")[:-4] + len(squeeze(DATA)).to_bytes(4, "little")
        header = record[:4] + binascii.crc_hqx(fixed, 0).to_bytes(2, "little") + fixed
        Path("disk.img").write_bytes(encode.nufx([header + record[92:-len(DATA)] + squeeze(DATA)]))
        self.assertEqual(self.get("A"), DATA)
