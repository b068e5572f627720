"""Zips as other systems write them."""

import os
import struct
import zipfile
import zlib
from pathlib import Path
from unittest import mock

import encode
from archives import zip_by_hand, zip_with_field, zipped
from harness import Case, noise

FORK = noise(20000)
INFO = b"APPLTEST".ljust(32, b"\0")
SIDECAR = encode.applefile({9: INFO, 2: FORK})
LITTER = encode.applefile({9: bytes(200), 2: b""})


def field(kind, content):
    return struct.pack("<HH", kind, len(content)) + content


class ZipCase(Case):
    def names(self, archive):
        Path("a.zip").write_bytes(archive)
        return sorted(self.sh("orchardfs ls a.zip").splitlines())

    def unpacked(self, archive=None, image="a.zip"):
        if archive:
            Path(image).write_bytes(archive)
        self.sh(f"rm -rf out && orchardfs get -r {image} / out")
        return {str(path.relative_to("out")): path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}


class Sidecars(ZipCase):
    def expect_whole(self, files, sidecar="D/._App"):
        entries = encode.applefile_entries(files[sidecar])
        self.assertEqual((entries[9][:8], entries[2]), (INFO[:8], FORK))

    def test_get_and_put_carry_forks_and_types(self):
        for name, sidecar in (("D/._App", SIDECAR), ("__MACOSX/D/._App", SIDECAR),
                              ("D/__MACOSX/._App", encode.applefile({2: FORK, 9: INFO}))):
            files = self.unpacked(zipped({name: sidecar, "D/App": b"data", "D/Plain": b"plain"}))
            self.assertEqual(sorted(files), ["D/._App", "D/App", "D/Plain"])
            self.expect_whole(files)
            self.assertEqual(self.listing("a.zip")["D/App"]["rsrc_size"], len(FORK))
            self.sh("orchardfs create w.dsk --fs hfs --name W --force && orchardfs put -r w.dsk a.zip/D /")
            self.expect_whole(self.unpacked(image="w.dsk"))

    def test_a_folder_gets_its_finder_information(self):
        window = b"\0\x28\0\x28\1\0\1\x40"
        sidecar = encode.applefile({9: window.ljust(32, b"\0")})
        for folder in ({}, {"D/": b""}):
            self.assertEqual(len(self.names(zipped(folder | {"D/A": b"a", "D/B": b"b", "__MACOSX/._D": sidecar}))), 1)
            self.sh("orchardfs create w.dsk --fs hfs --name W --force && orchardfs put -r w.dsk a.zip/D /")
            self.assertIn(window + bytes(8), Path("w.dsk").read_bytes())

    def test_only_litter_is_left_out(self):
        kept = {"A": b"a", "._A": b"no sidecar", "B": b"b", "__MACOSX/._B": noise(99), "._C": SIDECAR[:900],
                "N#062000": b"n", "N#062000r": b"fork"}
        self.assertEqual(self.unpacked(zipped(kept | {"__MACOSX/._A": LITTER, "._Gone": LITTER})), kept)

    def test_a_sidecar_with_no_file_makes_one(self):
        files = self.unpacked(zipped({"__MACOSX/D/._App": SIDECAR, "B": b"b"}))
        self.assertEqual(files["D/App"], b"")
        self.expect_whole(files)

    def test_a_disk_with_its_sidecar_is_that_disk(self):
        self.sh("orchardfs create w.po --name W && echo hi | orchardfs put w.po - HI")
        for name in ("._w.po", "__MACOSX/._w.po"):
            self.assertEqual(self.names(zipped({"w.po": Path("w.po").read_bytes(), name: SIDECAR})), ["HI"])


class Directories(ZipCase):
    MEMBERS = [(b"a", b"one", b""), (b"b", b"", b"")]
    FILES = {"a": b"one", "b": b""}

    def test_a_count_that_has_wrapped(self):
        self.assertEqual(len(self.names(zip_by_hand([(b"%d" % n, b"", b"") for n in range(65538)]))), 65538)

    def test_zip64(self):
        with mock.patch.object(zipfile, "ZIP64_LIMIT", 1):
            archive = zipped(self.FILES, zipfile.ZIP_STORED)
        self.assertIn(b"PK\6\6", archive)
        for before in (b"", zipped({"old": b""})):
            self.assertEqual(self.unpacked(before + archive), self.FILES)

    def test_a_split_zip_of_one_piece(self):
        for mark in (b"PK\7\x08", b"PK00"):
            self.assertEqual(self.unpacked(zip_by_hand(self.MEMBERS, start=mark)), self.FILES)
            self.assertEqual(self.unpacked(mark + zip_by_hand(self.MEMBERS)), self.FILES)

    def test_what_follows_the_end_is_passed_over(self):
        self.assertEqual(self.unpacked(zip_by_hand(self.MEMBERS) + b"PK\5\6" + b"\x1a" * 99), self.FILES)

    def test_a_stored_zip_is_not_taken_for_the_one_that_was_cut(self):
        Path("a.zip").write_bytes(zipped({"in.zip": zipped(self.FILES), "c": noise(999)}, 0)[:-500])
        self.assertEqual(self.sh("orchardfs get a.zip in.zip/a -"), "one")
        self.refused("get a.zip c -", "cut short")

    def test_a_member_that_is_shorter_than_it_claims(self):
        for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            Path("a.zip").write_bytes(zip_with_field(zipped(self.FILES, method), 24, b"\x09"))
            self.refused("get a.zip a -", "cut short")

    def test_unicode_paths_unless_they_are_stale(self):
        extra = field(0x7075, struct.pack("<BI", 1, zlib.crc32(b"\x9f")) + "Я".encode())
        self.assertEqual(self.names(zip_by_hand([(b"\x9f", b"", extra), (b"\x82", b"", extra)], 0)), ["é", "Я"])

    def test_backslashes(self):
        for system in (0, 3, 6, 10, 11, 14):
            files = self.unpacked(zip_by_hand([(b"d\\a", b"", b""), (b"e", b"", b"")], system))
            self.assertEqual(sorted(files), ["d\\a" if system == 3 else "d/a", "e"])

    def test_times_in_utc(self):
        time = 700000001
        extras = {"new": field(0x5455, struct.pack("<BI", 1, time)), "old": field(0x5855, struct.pack("<II", 5, time)),
                  "ntfs": field(10, struct.pack("<4xHHQ16x", 1, 24, (time + 11644473600) * 10**7))}
        Path("a.zip").write_bytes(zip_by_hand([(name.encode(), b"x", extra) for name, extra in extras.items()]))
        self.sh("TZ=EST5 orchardfs get -r a.zip / out")
        self.assertEqual([os.stat(f"out/{name}").st_mtime for name in extras], [time] * 3)
