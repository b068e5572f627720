"""Images that need more than their own bytes, or hold more than the disk's: Disk Copy 6, and CDs."""

import os
import struct
import zipfile
from pathlib import Path

import encode
from formats import ndif, raw_cd
from harness import Case, noise

CONTENT = noise(70000) + b"abc" * 3000


class Images(Case):
    def setUp(self):
        super().setUp()
        self.put("F", CONTENT, image=self.create("hfs", "bare.img"))
        self.volume = Path("bare.img").read_bytes()

    def expect_volume(self, image):
        self.sh(f"orchardfs check {image} && orchardfs copy {image} copy.hfv --force")
        self.assertTrue(Path("copy.hfv").read_bytes() == self.volume, image)


class DiskCopy6(Images):
    def write(self, data, fork, name="disk.img"):
        Path(name).write_bytes(data)
        Path(name).with_name("._" + Path(name).name).write_bytes(ndif.sidecar(fork))

    def test_plain_and_packed(self):
        for kind in (ndif.PLAIN, ndif.ADC):
            self.write(*ndif.forks(self.volume, kind))
            self.expect_volume("disk.img")
            self.refused("mkdir disk.img NEW", "orchardfs copy")

    def test_the_map_is_found_wherever_the_fork_is(self):
        data, fork = ndif.forks(self.volume, checksum=0)
        os.mkdir("shelf")
        self.write(data, fork, "shelf/in.img")
        self.sh("orchardfs get -r shelf / out")
        self.assertEqual([path.read_bytes() for path in Path("out").rglob("F")], [CONTENT])

        self.create("hfs", "outer.hfv")
        self.sh("orchardfs put outer.hfv shelf/in.img")
        with zipfile.ZipFile("one.zip", "w") as archive:
            archive.writestr("in.img", data)
            archive.writestr("__MACOSX/._in.img", ndif.sidecar(fork))
        Path("unar.img").write_bytes(data)
        Path("unar.img.rsrc").write_bytes(ndif.sidecar(fork))
        Path("wrapped.bin").write_bytes(encode.macbinary(data, fork, codes=b"rohdddsk"))
        for image in ("outer.hfv/in.img", "unar.img", "one.zip", "wrapped.bin"):
            with self.subTest(image):
                self.expect_volume(image)

    def test_the_map_in_an_attribute(self):
        data, fork = ndif.forks(self.volume, checksum=0)
        Path("disk.img").write_bytes(data)
        try:
            os.setxattr("disk.img", "user.com.apple.ResourceFork", fork)
        except OSError:
            self.skipTest("this folder keeps no attributes")
        self.expect_volume("disk.img")

    def test_without_its_fork_it_is_named(self):
        for kind in (ndif.PLAIN, ndif.ADC):
            Path("disk.img").write_bytes(ndif.forks(self.volume, kind, checksum=0)[0])
            self.refused("ls disk.img", "probably a Disk Copy 6 image")

    def test_a_bare_disk_stays_writable(self):
        one_run = ndif.fork_of(1600, struct.pack(">III", ndif.PLAIN, 0, len(self.volume)))
        left_over = ndif.forks(self.volume, checksum=1)[1]
        for fork in (one_run, left_over):
            self.write(self.volume, fork)
            self.sh("orchardfs mkdir disk.img NEW && orchardfs check disk.img")

    def test_flaws_are_named(self):
        self.write(*ndif.forks(self.volume, checksum=1))
        self.assertIn("Disk Copy 6 checksum is wrong", self.sh("orchardfs check disk.img"))

        data, fork = ndif.forks(self.volume, checksum=0)
        self.write(encode.patched(data, 50000, bytes(600)), fork)
        self.refused("get disk.img F out", "of this Disk Copy 6 image is corrupt")

        self.write(*ndif.forks(self.volume, checksum=0, kinds={2: ndif.KENCODE}))
        self.refused("get disk.img F out", "KenCode")
        self.assertIn("F", self.sh("orchardfs check disk.img", 4))

        self.write(*ndif.forks(self.volume, checksum=0, segmented=True))
        self.refused("ls disk.img", "one segment")
        self.write(b"x" * 2000, ndif.fork_of(1600, struct.pack(">I8x", 9 << 8)))
        self.refused("ls disk.img", "map of this Disk Copy 6 image is damaged")


class Discs(Images):
    def test_raw_sectors(self):
        for disc in (raw_cd.disc(self.volume), raw_cd.disc(self.volume, 2) + noise(2352 * 9),
                     raw_cd.disc(self.volume, has_edc=False, size=2448, pregap=True)):
            Path("disk.img").write_bytes(disc)
            self.expect_volume("disk.img")
        self.refused("mkdir disk.img NEW", "orchardfs copy")

    def test_a_bad_sector_is_named(self):
        disc = raw_cd.disc(self.volume)
        Path("disk.img").write_bytes(encode.patched(disc, disc.index(CONTENT[4096:4200]), b"rot"))
        self.refused("get disk.img F out", "of the CD fails its checksum")
        self.sh("orchardfs check disk.img", 4)

    def test_cue_sheets(self):
        Path("My Disc.bin").write_bytes(raw_cd.disc(self.volume, has_edc=False))
        Path("mixed.bin").write_bytes(noise(2352 * 76) + Path("My Disc.bin").read_bytes())
        mixed = b"FILE mixed.bin BINARY\nTRACK 01 AUDIO\nINDEX 01 00:00:00\nTRACK 02 MODE1/2352\nINDEX 01 00:01:01\n"
        for sheet in (raw_cd.cue("C:\\RIPS\\MY DISC.BIN"), raw_cd.cue("bare.img", "MODE1/2048"), mixed):
            Path("disc.cue").write_bytes(sheet)
            self.expect_volume("disc.cue")

    def test_a_cue_sheet_leads_only_beside_itself(self):
        os.mkdir("inner")
        Path("inner/disc.cue").write_bytes(raw_cd.cue("../bare.img", "MODE1/2048"))
        self.refused("ls inner/disc.cue", "cue sheet for bare.img", image="bare.img")

        with zipfile.ZipFile("disc.zip", "w") as archive:
            archive.write("inner/disc.cue", "disc.cue")
            archive.write("bare.img")
        self.refused("info disc.zip/disc.cue", "open that file instead", image="disc.zip")
