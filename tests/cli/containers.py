"""Every container and drive, as the tests' own encoders make them."""

import gzip
import json
import os
from pathlib import Path

import archives
import encode
from harness import Case, noise


class Volumes(Case):
    def volume(self, filesystem="prodos", size="140K"):
        image = self.create(filesystem, "bare.img", size)
        self.put("NOISE", noise(30000), image=image)
        self.put("PROSE", b"".join(b"line %d\r" % (n * n % 5000) for n in range(6000)), image=image)
        return image.read_bytes()


class Containers(Volumes):
    def expect_copy(self, wrapped, volume):
        Path("disk.img").write_bytes(wrapped)
        self.assertEqual(self.sh("orchardfs check disk.img && orchardfs copy disk.img copy.po --force"), "disk.img: clean\n")
        self.assertTrue(Path("copy.po").read_bytes() == volume, wrapped[:8])

    def test_small_floppies(self):
        volume = self.volume()
        for wrapped in (encode.woz(volume), encode.woz(volume, b"WOZ1"), encode.nib(volume),
                        encode.twoimg(encode.nib(volume), 2), gzip.compress(encode.dos_order(volume)),
                        *(encode.shrinkit(volume, method) for method in (0, 2, 3))):
            self.expect_copy(wrapped, volume)
            self.refused("mkdir disk.img NEW", "orchardfs copy")

    def test_large_floppies(self):
        for volume, magic in ((self.volume("mfs", "400K"), b"MOOF"), (self.volume("mfs", "800K"), b"MOOF"),
                              (self.volume("prodos", "800K"), b"WOZ2")):
            self.expect_copy(encode.woz(volume, magic), volume)

    def test_writing_keeps_all_around_the_volume(self):
        volume = self.volume(size="800K")
        for wrap in (encode.dos_order, lambda v: v + b"junk", lambda v: encode.twoimg(v, comment=b"comment"),
                     lambda v: encode.macbinary(encode.diskcopy(v, noise(19200)), b"fork")):
            Path("disk.img").write_bytes(wrap(volume))
            Path("bare.img").write_bytes(volume)
            self.sh("for image in disk.img bare.img; do SOURCE_DATE_EPOCH=9 orchardfs mkdir $image NEW; done")
            self.assertTrue(Path("disk.img").read_bytes() == wrap(Path("bare.img").read_bytes()))

    def test_a_wrong_checksum_stays_until_it_is_repaired(self):
        Path("disk.img").write_bytes(encode.patched(encode.diskcopy(self.volume(size="400K")), 9000, b"rot"))
        self.put("NEW", b"new")
        self.assertIn("checksum is wrong", self.sh("orchardfs check disk.img"))
        self.assertIn("checksum is wrong", self.sh("orchardfs copy disk.img copy.dc42"))
        self.sh("orchardfs check --repair disk.img", 1)
        self.assertEqual(self.sh("orchardfs rm disk.img NEW && orchardfs check disk.img"), "disk.img: clean\n")

    def test_a_copy_onto_its_source_loses_nothing(self):
        volume = self.volume()
        Path("disk.img").touch()
        os.link("disk.img", "hard.po")
        os.symlink("disk.img", "soft.po")
        for stored, source in ((encode.apm([volume, volume]), "disk.img --partition 2"), (volume + b"junk", "disk.img"),
                               (encode.twoimg(volume, comment=b"comment"), "soft.po"), (encode.nib(volume), "hard.po"),
                               (archives.zipped({"a.po": volume, "b.po": volume}), "disk.img/a.po")):
            Path("disk.img").write_bytes(stored)
            for name in ("disk.img", "hard.po", "soft.po"):
                self.refused(f"copy {source} {name} --force", "source itself")

        Path("disk.img").write_bytes(encode.dos_order(volume))
        self.sh("orchardfs copy disk.img soft.po --force")
        self.assertTrue(Path("disk.img").read_bytes() == volume)

    def test_a_bad_sector_is_never_zeros(self):
        Path("disk.img").write_bytes(encode.woz(self.volume(), spoil=(2, 3)))
        self.refused("get disk.img NOISE -", "NOISE")
        self.refused("copy disk.img copy.po", "NOISE", image="copy.po")
        self.assertIn("damage: NOISE: block 20", self.sh("orchardfs check disk.img", 4))
        self.assertEqual(self.get("PROSE"), self.get("PROSE", image="bare.img"))

    def test_what_is_not_supported_is_named(self):
        volume = self.volume()
        archive = encode.shrinkit(volume, 3)
        for wrapped, words in ((encode.nib(volume).replace(b"\xd5\xaa\x96", b"\xd5\xaa\xb5"), "13-sector"),
                               (encode.patched(encode.woz(bytes(409600), b"MOOF"), 21, b"\3"), "MFM"),
                               (encode.shrinkit(volume, 1), "(?i:squeeze)"),
                               (encode.shrinkit(volume, 3, blocks=1 << 20), "256 MiB"),
                               (encode.patched(archive, 9000, b"\0\0"), "(CRC|damaged|checksum)")):
            Path("disk.img").write_bytes(wrapped)
            self.refused("ls disk.img", words)


class Drives(Volumes):
    def test_a_write_stays_in_its_partition(self):
        first, second = self.volume(), self.volume("pascal")
        hfs = (bytes(1024) + b"BD").ljust(8192, b"\0")
        for drive in (encode.apm, encode.microdrive, encode.focusdrive, encode.cffa):
            Path("disk.img").write_bytes(drive([first, hfs, second]))
            self.assertEqual(self.sh("orchardfs ls disk.img"), "1-TEST\n3-TEST\n")
            parts = [json.loads(line) for line in self.sh("orchardfs info disk.img --json").splitlines()]
            self.assertEqual([part["filesystem"] for part in parts], ["prodos", None, "pascal"])
            self.refused("mv disk.img 1-TEST/NOISE 3-TEST/MOVED", "another volume")
            self.refused("copy disk.img part.po", "--partition")
            self.put("3-test/NEW", b"new")
            self.sh("orchardfs copy disk.img part.po --partition 3 --force")
            self.assertEqual(self.get("NEW", image="part.po"), b"new")
            self.assertTrue(Path("disk.img").read_bytes() == drive([first, hfs, Path("part.po").read_bytes()]))

    def test_create_spares_the_other_partitions(self):
        Path("disk.img").write_bytes(encode.apm([self.volume()] * 2))
        self.refused("create disk.img --name NEW --partition 2 --force --boot-from disk.img", "copy. out")

    def test_only_a_lone_volume_needs_no_naming(self):
        volume = self.volume()
        Path("NOTE").write_bytes(b"note")
        Path("disk.img").write_bytes(encode.apm([volume, volume]))
        for command in ("put disk.img NOTE", "mkdir disk.img NEW", "basic-put disk.img NOTE NEW"):
            self.refused(command, "--partition")

        Path("disk.img").write_bytes(encode.apm([bytes(8192), volume]))
        self.sh("""orchardfs put disk.img NOTE; orchardfs mkdir -p disk.img /A/B; orchardfs put disk.img NOTE A/B
                   orchardfs put disk.img NOTE 2-TEST/NAMED; orchardfs mkdir -p disk.img 2-TEST/C
                   orchardfs get -r disk.img / out; orchardfs put -r disk.img out/. --force""")
        names = ("", "/NOISE", "/PROSE", "/NOTE", "/A", "/A/B", "/A/B/NOTE", "/NAMED", "/C")
        self.assertEqual(set(self.listing()), {f"2-TEST{name}" for name in names})

    def test_a_false_map_is_refused(self):
        volumes = [self.volume()] * 2
        for drive in (encode.apm, encode.microdrive, encode.focusdrive):
            for second, words in (((200, 280), "overlaps"), ((288, 999), "(past|beyond|outside)")):
                Path("disk.img").write_bytes(drive(volumes, [(8, 280), second]))
                self.refused("ls disk.img", words)

    def test_a_pascal_area_honours_its_write_protection(self):
        pascal, prodos = self.volume("pascal"), self.create().read_bytes()
        Path("disk.img").write_bytes(encode.pascal_area(prodos, pascal))
        self.put("PASCAL.AREA/TEST/NEW", b"new")
        self.assertEqual(self.contents()["PASCAL.AREA/TEST/NEW"][0], b"new")
        Path("disk.img").write_bytes(encode.pascal_area(prodos, pascal, protected=True))
        self.refused("rm disk.img PASCAL.AREA/TEST/NOISE", "write-protected")
