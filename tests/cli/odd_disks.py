"""Sound disks that real machines use happily, however odd they look."""

import struct
from pathlib import Path

import encode
from harness import Case, noise


class Tracks(Case):
    def expect(self, size, **how):
        volume = self.create(image="bare.po", size=size)
        self.put("FILL", noise(volume.stat().st_size - 16000), image=volume)
        Path("disk.img").write_bytes(encode.woz(volume.read_bytes(), **how))
        self.assertEqual(self.sh("orchardfs check disk.img"), "disk.img: clean\n")
        self.sh("orchardfs copy disk.img copy.po --force && cmp bare.po copy.po")

    def test_48_tracks_at_closer_steps(self):
        self.expect("192K", step=3)

    def test_odd_tracks_with_another_address_mark(self):
        usual, other = encode.bits(b"\xd5\xaa\x96"), encode.bits(b"\xd4\xaa\x96")
        self.expect("140K", edit=lambda track, bits: bits.replace("00" + usual, "00" + other) if track % 2 else bits)

    def test_flux(self):
        self.expect("140K", as_flux=range(0, 35, 2))
        self.expect("140K", as_flux=range(35))
        self.expect("800K", as_flux=range(0, 160, 9))


class Prodos(Case):
    def patch(self, *changes):
        disk = Path("disk.img").read_bytes()
        for at, new in changes:
            disk = encode.patched(disk, at, new)
        Path("disk.img").write_bytes(disk)

    def expect_sound(self):
        before = Path("disk.img").read_bytes()
        self.assertEqual(self.sh("orchardfs check disk.img --repair"), "disk.img: clean\n")
        self.assertTrue(Path("disk.img").read_bytes() == before)

    def test_a_folder_in_block_1(self):
        self.create()
        self.patch((6 * 512, b"\x41"))
        self.sh("orchardfs mkdir disk.img SUB")
        self.put("SUB/A", b"kept")
        self.assertEqual(Path("disk.img").read_bytes()[512 + 4:][:4], b"\xe3SUB")
        self.expect_sound()
        self.assertEqual(self.get("SUB/A"), b"kept")

    def test_the_bitmap_in_block_1(self):
        bitmap = self.create().read_bytes()[6 * 512:7 * 512]
        self.patch((512, b"\3" + bitmap[1:]), (1024 + 4 + 0x23, b"\1\0"))
        self.put("A", noise(2000))
        self.expect_sound()

    def test_a_repair_renames_only_what_cannot_be_typed(self):
        self.create()
        for name in ("XPROFILE", "XBELL"):
            self.put(name, b"x")
        self.patch((1024 + 43 + 1, b"."), (1024 + 82 + 1, b"\7"))
        self.sh("orchardfs check disk.img --repair", 1)
        self.assertEqual(list(self.listing()), [".PROFILE", "BELL"])

    def test_a_disk_with_late_data_is_not_called_blank(self):
        Path("disk.img").write_bytes(bytes(100000) + b"data".ljust(43360, b"\0"))
        self.assertNotIn("blank", self.sh("orchardfs ls disk.img", 1))
        Path("disk.img").write_bytes(bytes(143360))
        self.refused("ls disk.img", "blank")


class Pascal(Case):
    def test_a_file_of_no_blocks(self):
        self.create("pascal", size="140K")
        self.put("FIRST", b"1")
        self.put("NOTHING", b"2")
        Path("disk.img").write_bytes(encode.patched(Path("disk.img").read_bytes(), 1024 + 52, struct.pack("<HH", 9, 9)))
        self.assertEqual(self.sh("orchardfs check disk.img && orchardfs copy disk.img copy.po"), "disk.img: clean\n")
        self.assertRegex(self.sh("orchardfs catalog disk.img"),
                         r"FIRST .*\n< UNUSED > +2 +7\nNOTHING +0 .*\n< UNUSED > +271 +9\n2/2")
        self.put("ALL", noise(273 * 512))
        self.assertEqual({name: len(file[0]) for name, file in self.contents().items()},
                         {"FIRST": 1, "NOTHING": 0, "ALL": 273 * 512})
        # Apple Pascal deletes an entry that starts before the one above it ends.
        ends = [struct.unpack_from("<HH", Path("disk.img").read_bytes(), 1024 + 26 * slot) for slot in range(4)]
        self.assertEqual(sum(ends, ()), tuple(sorted(sum(ends, ()))))

    def test_unreadable_blocks_under_a_bad_file(self):
        self.create("pascal", size="140K")
        self.put("BAD.BAD", noise(10000), "--type bad")
        Path("disk.woz").write_bytes(encode.woz(Path("disk.img").read_bytes(), spoil=(2, 3)))
        self.assertNotIn("damage", self.sh("orchardfs check disk.woz && orchardfs copy disk.woz copy.po"))
