"""Making whole drives, and formatting one partition."""

import os
import struct
from pathlib import Path

import encode
from harness import Case, noise
from scsi import CODE, drive_with_driver


class Drives(Case):
    def setUp(self):
        super().setUp()
        Path("old.hda").write_bytes(drive_with_driver())

    def assert_has_driver(self, image):
        drive = Path(image).read_bytes()
        self.assertEqual(struct.unpack_from(">2sHI8xHIHH", drive), (b"ER", 512, len(drive) // 512, 1, 65, 2, 1))
        self.assertEqual(struct.unpack_from(">2I", drive, 1024 + 8), (64, 4))
        self.assertEqual(drive[1024 + 16:1536], drive_with_driver()[1024 + 16:1536])
        self.assertEqual(drive[64 * 512:68 * 512], CODE)

    def test_the_driver_moves_with_its_entry(self):
        self.assertEqual(self.sh("orchardfs create new.hda --name A --name B --size 800K --driver-from old.hda"), "")
        self.assert_has_driver("new.hda")
        self.assertEqual(self.sh("orchardfs ls new.hda").split(), ["1-A", "2-B"])
        self.assertIn("HFS", self.sh("orchardfs info new.hda --partition 2"))

    def test_no_driver(self):
        self.assertIn("will need one", self.sh("orchardfs create bare.hda --name A --size 1G"))
        self.assertLess(os.stat("bare.hda").st_blocks * 512, 100 << 20)
        self.refused("create new.hda --name A --driver-from bare.hda", "no driver", image="new.hda")
        Path("cut.hda").write_bytes(drive_with_driver()[:5120])
        self.refused("create new.hda --name A --driver-from cut.hda", "past the end", image="new.hda")
        self.refused("create new.po --name A --driver-from old.hda", "--map apm", 2, "new.po")

    def test_wrapping_and_unwrapping(self):
        self.populate("hfs")
        self.sh("orchardfs copy from.img new.hda --driver-from old.hda")
        self.sh("orchardfs copy new.hda back.img --partition 1 && cmp from.img back.img")

        self.sh("orchardfs copy new.hda big.hda --partition 1 --size 2M")
        self.assert_has_driver("big.hda")
        self.sh("orchardfs copy big.hda big.img --partition 1")
        self.assertEqual(os.path.getsize("big.img"), 2 << 20)
        self.assertEqual(self.contents("big.img", ()), self.contents("from.img", ()))

        for options in "--size 2M", "--map apm":
            self.refused(f"copy from.img from.img --force {options}", "source itself", image="from.img")

    def test_cffa_volumes_are_padded(self):
        self.sh("orchardfs create card.hdv --map cffa --name A --name B --blocks 65535")
        self.assertEqual(os.path.getsize("card.hdv"), 64 << 20)
        self.sh("orchardfs create card.hdv --partition 1 --name NEW --force && orchardfs check card.hdv")
        self.assertEqual(self.sh("orchardfs ls card.hdv").split(), ["1-NEW", "2-B"])
        self.refused("create big.hfv --map cffa --name A --size 33M", "at most 32M", image="big.hfv")

    def test_formatting_stays_in_its_partition(self):
        volume = self.create().read_bytes()
        before = encode.apm([volume, noise(len(volume)), volume])
        Path("disk.img").write_bytes(before)
        for options, words, status in [("2", "--force", 2), ("4 --force", "no partition 4", 1),
                                       ("2 --force --fs hfs", "for ProDOS", 1), ("2 --force --size 1M", "only 1600", 1),
                                       ("2 --force --map apm", "whole drive", 2)]:
            self.refused(f"create disk.img --name NEW --partition {options}", words, status)

        self.sh("orchardfs create disk.img --name NEW --partition 2 --force && orchardfs check disk.img")
        self.assertEqual(self.sh("orchardfs ls disk.img").split(), ["1-TEST", "2-NEW", "3-TEST"])
        after, start, end = Path("disk.img").read_bytes(), 4096 + len(volume), 4096 + 2 * len(volume)
        self.assertTrue(after[:start] + after[end:] == before[:start] + before[end:])
        self.assertFalse(any(after[start + 8192:end]))

    def test_a_name_in_another_script(self):
        self.sh("orchardfs create new.hfv --name Диск --encoding cyrillic")
        self.assertIn("Диск", self.sh("orchardfs info new.hfv --encoding cyrillic"))
