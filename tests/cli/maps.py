"""Partition maps as real discs have them, and the names of what is refused."""

import struct
from pathlib import Path

import encode
from formats.maps import FIRST, JUNK, descriptor, disc, mac_plus
from harness import Case, noise

ISO = b"\1CD001\1"


class Maps(Case):
    def volume(self, filesystem="hfs"):
        image = self.create(filesystem, "bare.img", "800K")
        self.put("NOISE", noise(30000), image=image)
        return image.read_bytes()

    def expect(self, content, *folders):
        Path("disk.img").write_bytes(content)
        self.assertEqual(self.sh("orchardfs ls disk.img").split(), list(folders))
        for folder in folders:
            self.assertTrue(self.get(f"{folder}/NOISE") == noise(30000))

    def test_misspelt_types(self):
        volume = self.volume()
        for map_type in (b"Apple_patition_map", b"APPLE_PARTITION_MAP", b"Apple partition map"):
            self.expect(disc(volume, map_type=map_type), "1-TEST")
        self.expect(disc(volume, [(FIRST, 1600, b"Aple_HFS")]), "1-TEST")

    def test_any_first_block_and_either_block_size(self):
        volume = self.volume()
        for first in (descriptor(2048), JUNK, b""):
            for spacing, unit in ((512, 512), (2048, 2048), (512, 2048), (2048, 512)):
                self.expect(disc(volume, first=first, spacing=spacing, unit=unit), "1-TEST")

    def test_the_map_of_the_mac_plus(self):
        volumes = [self.volume(), self.volume("mfs")]
        for first in (descriptor(), JUNK, b""):
            for after in (b"", bytes(4) + b"junk" * 9, b"text that was left in memory"):
                self.expect(mac_plus(volumes, first, after), "1-TEST", "2-TEST")
        self.expect(mac_plus(volumes[:1], JUNK), "1-TEST")

    def test_a_stale_map_does_not_hide_a_volume(self):
        outer, inner = self.volume("prodos"), self.create("pascal", size="140K").read_bytes()
        entry = disc(inner, [(1000, 280, b"Apple_HFS")])[1024:1536]
        for drive in (entry, b"TS" + struct.pack(">II4s", 1000, 280, b"TFS1")):
            stale = encode.patched(encode.patched(outer, 0, JUNK.ljust(512, b"\0") + drive), 1000 * 512, inner)
            Path("disk.img").write_bytes(stale)
            self.assertEqual(self.sh("orchardfs ls disk.img"), "NOISE\n")

    def test_a_partition_that_is_cut_short_stays_that_long(self):
        Path("large").write_bytes(noise(500000))
        for filesystem in ("hfs", "prodos"):
            volume = self.volume(filesystem)
            for drive in (encode.apm, encode.microdrive, encode.focusdrive, mac_plus):
                cut = drive([volume, volume])[:-400001]
                self.expect(cut, "1-TEST", "2-TEST")
                self.refused("put disk.img large 2-TEST", "(full|room|shorter|space)")
                self.put("2-TEST/NEW", b"new")
                self.sh("orchardfs check --repair disk.img || true")
                self.assertEqual(self.get("NEW", "--partition 2"), b"new")
                changed = Path("disk.img").read_bytes()
                self.assertTrue(len(changed) == len(cut) and changed[:len(volume)] == cut[:len(volume)])

    def test_what_the_cut_took_is_reported(self):
        volume = self.volume("prodos")
        Path("disk.img").write_bytes(encode.apm([volume] * 3)[:4096 + len(volume) + 20000])
        self.assertRegex(self.sh("orchardfs check disk.img", 4), "(?s)partition 3 starts past.*2-TEST/NOISE.*cut short")
        self.refused("get disk.img 2-TEST/NOISE -", "NOISE")
        self.refused("ls disk.img --partition 3", "cut short")
        self.assertTrue(self.get("1-TEST/NOISE") == noise(30000))

    def test_a_map_that_claims_more_than_its_volume(self):
        volume = self.volume()
        self.expect(disc(volume, [(FIRST, 1900, b"Apple_HFS")], first=JUNK), "1-TEST")
        two = [(FIRST, 1600, b"Apple_HFS"), (FIRST + 1600, 1900, b"Apple_HFS")]
        self.expect(disc(volume * 2, two, first=descriptor(512, FIRST + 3500)), "1-TEST", "2-TEST")
        Path("disk.img").write_bytes(disc(volume * 2, two))
        self.refused("ls disk.img", "--partition")
        self.assertTrue(self.get("NOISE", "--partition 2") == noise(30000))

    def test_a_hybrid_disc_is_only_read(self):
        volume = self.volume()
        covered = disc(volume, [(FIRST, 1600, b"Apple_HFS"), (0, FIRST + 1600, b"CD_ROM_Mode_1")])
        for content, words in ((encode.patched(disc(volume), 0x8000, ISO), "ISO 9660"), (covered, "overlaps")):
            self.expect(content, "1-TEST")
            self.refused("rm disk.img NOISE", words)
            self.refused("rm disk.img NOISE --partition 1", words)
            self.sh("orchardfs copy disk.img new.hfv --partition 1 --force && orchardfs rm new.hfv NOISE")

    def test_what_is_refused_is_named(self):
        def udif(data, blocks):
            return data + struct.pack(">4s28xQ452xQ12x", b"koly", len(data), blocks)

        drive = disc(self.volume())
        lisa = encode.diskcopy(JUNK.ljust(409600, b"\0"), b"\0\0\0\0\xaa\xaa".ljust(9600, b"\0"))
        for content, words in ((b"StuffIt!" + JUNK, "StuffIt X"), (b"A2R2\xff\n\r\n" + JUNK, "A2R"), (lisa, "Lisa"),
                               (udif(b"BZh" + JUNK, 1600), "UDIF"), (udif(drive[:200000], len(drive) // 512), "UDIF"),
                               (encode.patched(bytes(1 << 17), 0x8000, ISO), "ISO 9660"),
                               (encode.patched(disc(bytes(8192)), 0x8000, ISO), "ISO 9660")):
            Path("disk.img").write_bytes(content)
            self.refused("ls disk.img", words)
        self.expect(udif(drive, len(drive) // 512), "1-TEST")
