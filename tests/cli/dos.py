"""DOS disks that the tests lay out themselves, through the commands."""

import gzip
import json
from pathlib import Path

import encode
from dos_disk import Disk, binary, high, old_nib
from harness import Case, noise

RECORDS = b"\xc1\x8d" + bytes(40000) + b"\xc2\x8d"
FILES = {"CODE": noise(33000), "RECORDS": RECORDS, "PROGRAM": b"\x07\x08\x0a\0\x80\0\0\0", "ODD": noise(512)}


def sample(*shape, **options):
    return (Disk(*shape, **options).add(b"CODE", "B", binary(FILES["CODE"], 0x2000)).add(b"RECORDS", "T", RECORDS)
            .add(b"PROGRAM", "A", b"\x08\0" + FILES["PROGRAM"]).add(b"ODD", "S", FILES["ODD"]))


class Reading(Case):
    def expect_sample(self, content, folder=""):
        Path("disk.img").write_bytes(content)
        self.assertEqual(self.sh("orchardfs check disk.img"), "disk.img: clean\n")
        self.assertTrue({name: self.get(folder + name) for name in FILES} == FILES)

    def test_every_shape_and_container(self):
        for tracks in (35, 40, 50):
            self.expect_sample(bytes(sample(tracks)))
            self.expect_sample(encode.dos_order(bytes(sample(tracks))))
        disk = bytes(sample())
        blocks = encode.dos_order(disk)
        short_tracks = b"".join(track[:6384] for track in encode.pieces(encode.nib(blocks), 6656))
        for wrapped in (encode.twoimg(disk, 0), gzip.compress(disk), encode.woz(blocks), encode.nib(blocks),
                        short_tracks, encode.shrinkit(blocks, 3), bytes(sample(35, 13)),
                        old_nib(bytes(sample(35, 13)))):
            self.expect_sample(wrapped)

    def test_80_tracks_and_moved_catalogs_can_be_filled_and_emptied(self):
        for tracks, per_track, track in ((80, 16, 17), (80, 16, 40), (35, 16, 3), (35, 16, 34), (35, 13, 21)):
            disk = sample(tracks, per_track, catalog_track=track)
            if per_track == 16:
                self.expect_sample(encode.dos_order(bytes(disk)))
            self.expect_sample(bytes(disk))
            filling = b"\xc1" * 256 * (len(disk.free) - 11)
            self.put("FILL.TXT", filling)
            self.expect_sample(Path("disk.img").read_bytes())
            self.assertTrue(self.get("FILL.TXT") == filling)
            self.assertEqual(self.sh(f"orchardfs rm disk.img FILL.TXT {' '.join(FILES)} && orchardfs ls disk.img"), "")

    def test_80_tracks_with_more_after_them(self):
        for tracks in (2, 80):
            self.expect_sample(bytes(sample(80)) + b"\xe5" * 4096 * tracks)

    def test_a_stray_table_of_contents_makes_no_disk(self):
        usual, moved = bytes(sample()), bytes(sample(catalog_track=20))
        spare = encode.patched(encode.patched(usual, 30 * 4096, usual[17 * 4096:][:4096]), 17 * 4096, bytes(4096))
        for content in (spare, encode.patched(moved, 20 * 4096 + 256, noise(3840))):
            Path("disk.img").write_bytes(content)
            self.refused("ls disk.img", "catalog")

    def test_two_volumes_on_800k(self):
        first, second = bytes(Disk(50, 32, 1)), bytes(sample(50, 32, 2))
        zipped = b"".join(a + b for a, b in zip(encode.pieces(first, 256), encode.pieces(second, 256)))
        for content in (first + second, zipped):
            self.expect_sample(content, "2-2/")
            self.put("1-1/NEW", noise(9000))
            self.expect_sample(Path("disk.img").read_bytes(), "2-2/")
            self.assertEqual(self.get("1-1/NEW"), noise(9000))

    def test_types_and_catalog(self):
        Path("disk.img").write_bytes(bytes(sample()))
        self.assertEqual([(entry["dos_type"], entry["prodos_type"]) for entry in self.listing().values()],
                         [("B", "0x06"), ("T", "0x04"), ("A", "0xfc"), ("S", "0xf2")])
        self.assertIn("DISK VOLUME 254\n\n*B 131 CODE\n T 004 RECORDS\n",
                      self.sh("orchardfs set disk.img CODE --lock && orchardfs catalog disk.img"))

    def test_decorations_are_listed_and_harmless(self):
        disk = Disk().entry(b"\x07\x01\x0d\x05\x13", (17, 15)).entry(high(b"-----"), (99, 99))
        disk.entry(high(b"-----"), (99, 99)).add(b"REAL", "B", binary(b"real"))
        Path("disk.img").write_bytes(bytes(disk))
        self.assertEqual(list(self.listing()), ["GAMES", "-----", "-----~2", "REAL"])
        self.sh("orchardfs check disk.img && orchardfs rm disk.img GAMES")
        self.put("NEW", b"new")
        self.assertEqual((self.get("REAL"), self.get("NEW")), (b"real", b"new"))

    def test_surplus_sectors(self):
        stored = encode.pad(binary(b"short"), 256) + noise(512)
        Path("disk.img").write_bytes(bytes(Disk().add(b"LOADER", "B", stored)))
        self.sh("orchardfs mv disk.img LOADER KEPT && orchardfs set disk.img KEPT --lock")
        self.assertEqual((self.get("KEPT"), self.get("KEPT", "--sectors")), (b"short", stored))
        self.assertRegex(self.sh("orchardfs get -r disk.img / out"), "KEPT.*2 .*sectors")
        self.put("COPY", stored, "--sectors --type B")
        self.assertEqual((self.get("COPY"), self.get("COPY", "--sectors")), (b"short", stored))

    def test_disks_that_cannot_be_read_are_named(self):
        Path("disk.img").write_bytes(encode.patched(bytes(Disk()), 17 * 4096 + 256, b"\xee" * 3840))
        self.refused("ls disk.img", "no usable catalog")
        Path("disk.img").write_bytes(encode.patched(bytes(143360), 4096, high(b"RDOS 3.3 COPYRIGHT 1986 ")))
        self.refused("ls disk.img", "RDOS")


class Writing(Case):
    def setUp(self):
        super().setUp()
        self.sh("orchardfs create disk.img --fs dos --name 7 && printf x >small")

    def test_limits(self):
        Path("large").write_bytes(bytes(65536))
        self.refused("put disk.img large", "65535|65,535")
        for name in ("1ST", "A,B", "X" * 31):
            self.refused(f"put disk.img small {name}", "30")
        self.refused("create disk.img --force --fs dos --name 255", "1 to 254")
        self.sh("mkdir many && touch many/F{1..105} && orchardfs put disk.img many/* /")
        self.refused("put disk.img small", "catalog")

    def test_a_catalog_of_one_sector_may_be_emptied(self):
        disk = bytes(Disk().add(b"ONLY", "B", binary(b"x")))
        Path("disk.img").write_bytes(encode.patched(disk, 17 * 4096 + 15 * 256 + 1, bytes(2)))
        self.assertEqual(self.sh("orchardfs rm disk.img ONLY && orchardfs ls disk.img"), "")

    def test_text_and_basic(self):
        self.put("note", b"Two\nlines\n", "--convert")
        self.sh("echo '10 END' | orchardfs basic-put disk.img - P")
        self.assertEqual((self.get("NOTE"), self.get("NOTE", "--convert")), (high(b"Two\rlines\r"), b"Two\nlines\n"))
        self.assertEqual((self.get("P")[:8], self.listing()["P"]["dos_type"]), (FILES["PROGRAM"], "A"))

    def test_boot_from(self):
        source = Disk().add(b"WELCOME", "A", b"\x08\0" + FILES["PROGRAM"]).add(b"OTHER", "T", b"\xc1")
        source.sectors |= {(track, sector): noise(256) for track in range(3) for sector in range(16)}
        source.sectors[1, 9] = bytes(0x75) + high(b"WELCOME".ljust(30))
        Path("from.do").write_bytes(bytes(source))
        self.sh("orchardfs create new.do --name 1 --boot-from from.do && cmp -n 12288 new.do from.do")
        self.assertEqual(list(self.contents("new.do")), ["WELCOME"])
        self.refused("create other.do --name 1 --boot-from disk.img", "no DOS")

    def test_a_greeting_is_copied_only_if_it_can_run_alone(self):
        def greeting_from(kind, stored):
            source = Disk().add(b"HELLO", kind, stored)
            source.sectors |= {(track, sector): noise(256) for track in range(3) for sector in range(16)}
            Path("from.do").write_bytes(bytes(source))
            self.sh("orchardfs create disk.img --fs dos --name 1 --boot-from from.do --force")
            self.sh("orchardfs check disk.img")
            self.assertEqual(self.listing()["HELLO"]["dos_type"], kind)
            return self.get("HELLO")

        for line, is_copied in ((b'\xba"HI"', True), (b'\xba\xe7(4);"CATALOG"', True),
                                (b'\xba\xe7(4);"RUN MENU"', False), (b'\xba"\4CATALOG":\xba"\4BLOAD A"', False),
                                (b"\x8c2100", False), (b"\xaf", False)):
            program = b"\x07\x08\x04\0\x97\0\x40\x08\x8c\0" + line + bytes(3)  # lines 4 and 140, which look like tokens
            greeting = greeting_from("A", bytes([len(program), 0]) + program)
            self.assertEqual(greeting, program if is_copied else FILES["PROGRAM"])
        self.assertEqual(greeting_from("B", binary(noise(700))), b"\x4c\xd0\x03")
        self.assertEqual(greeting_from("I", b"\x09\0" + noise(9)), b"\x05\x0a\0\x51\x01")
        self.assertEqual(greeting_from("T", high(b"RUN MENU\r")), b"\x8d")

    def test_each_half_of_a_hybrid_leaves_the_other_alone(self):
        prodos = encode.patched(self.create(size="140K").read_bytes(), 6 * 512 + 17, bytes(18))
        dos = encode.dos_order(bytes(Disk(first_track=18).add(b"GUEST", "B", binary(noise(700)))))
        Path("disk.img").write_bytes(prodos[:17 * 4096] + dos[17 * 4096:])
        self.assertEqual(json.loads(self.sh("orchardfs info disk.img --json"))["filesystem"], "prodos")
        self.put("HOST", noise(60000))
        self.put("MORE", noise(60001), "--fs dos")
        self.assertIn("second file system", self.sh("orchardfs check disk.img --repair --free-unowned"))
        self.assertTrue([self.get("HOST"), self.get("MORE", "--fs dos"), self.get("GUEST", "--fs dos")]
                        == [noise(60000), noise(60001), noise(700)])
