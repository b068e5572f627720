import json
import os
from pathlib import Path

import encode
from harness import Case


class Check(Case):
    def setUp(self):
        super().setUp()
        self.create(image="good.img")
        self.put("FILE", b"content", image="good.img")
        self.damaged = encode.patched(Path("good.img").read_bytes(), 6 * 512, b"\x01")
        Path("disk.img").write_bytes(self.damaged)

    def test_one_bad_image_does_not_stop_the_rest(self):
        said = self.sh("orchardfs check missing disk.img good.img --json 2>/dev/null", 12)
        reports = [json.loads(line) for line in said.splitlines()]
        self.assertEqual([report["status"] for report in reports], ["unreadable", "damaged", "clean"])
        finding, = reports[1]["findings"]
        self.assertEqual((finding["severity"], finding["path"]), ("damage", "FILE"))
        self.assertIn("block 7", finding["message"])

    def test_damage_stops_other_commands_writing(self):
        self.refused("mkdir disk.img NEW", "check --repair")

    def test_repair_keeps_a_backup_and_overwrites_none(self):
        Path("disk.img.bak").write_text("older")
        self.assertIn("marked as used", self.sh("orchardfs check disk.img --repair", 1))
        self.assertEqual((Path("disk.img.bak").read_text(), Path("disk.img.bak2").read_bytes()), ("older", self.damaged))
        self.assertEqual(Path("disk.img").read_bytes(), Path("good.img").read_bytes())
        self.sh("orchardfs check disk.img --repair && ! test -e disk.img.bak3")

    def test_repair_says_how_much_of_a_file_is_left(self):
        os.truncate("disk.img", 7 * 512)
        self.assertIn("0 of its 7 bytes are left", self.sh("orchardfs check disk.img --repair", 1))

    def refuses_repair(self, image, reason):
        Path("disk.img").write_bytes(image)
        said = self.sh("orchardfs check disk.img --repair 2>&1", 4)
        self.assertIn(reason, said)
        self.assertTrue(Path("disk.img").read_bytes() == image)
        self.assertFalse(Path("disk.img.bak").exists())
        return said

    def mac_disk(self):
        """An 800K HFS disk with no spare header. Its catalog is in blocks 16 to 27, and its files follow."""
        self.create("hfs", image="mac.img")
        for name in "One", "Two":
            self.put(name, b"the same in both", image="mac.img")
        return encode.patched(Path("mac.img").read_bytes(), 1598 * 512, bytes(512))

    def test_a_repair_that_would_lose_a_file_changes_nothing_and_names_it(self):
        extents_file_on_second_file = encode.patched(self.mac_disk(), 1024 + 0x86, b"\0\x19")
        said = self.refuses_repair(extents_file_on_second_file, "Two: a repair would lose or alter its data")
        self.assertNotIn("One:", said)
        self.assertNotIn("[repaired", said)

    def test_a_repair_that_finds_no_directory_changes_nothing(self):
        self.refuses_repair(encode.patched(self.mac_disk(), 16 * 512, b"\x55" * 12 * 512), "directory cannot be found")

    def test_a_dos_catalog_that_is_said_to_start_elsewhere_is_found(self):
        self.create("dos", image="sound.po", size="140K")
        for name in "ONE", "TWO", "THREE":
            self.put(name, name.encode(), image="sound.po")
        sound = Path("sound.po").read_bytes()

        for start in (17, 13), (16, 15):
            Path("disk.po").write_bytes(encode.patched(sound, 17 * 4096 + 1, bytes(start)))
            self.assertIn("hides the files", self.sh("orchardfs check disk.po", 4))
            self.assertIn("their owners were found", self.sh("orchardfs check disk.po --repair", 1))
            self.assertTrue(Path("disk.po").read_bytes() == sound)

    def test_a_write_protected_image_is_not_repaired(self):
        os.chmod("disk.img", 0o444)
        self.assertIn("write-protected", self.sh("orchardfs check disk.img --repair", 4))
        self.assertEqual(Path("disk.img").read_bytes(), self.damaged)

    def test_a_terminal_gets_a_summary(self):
        self.need("script")
        self.assertIn("2 images, 1 clean, 1 damaged", self.sh("script -qec 'orchardfs check good.img disk.img' /dev/null", 4))
