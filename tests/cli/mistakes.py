"""What a new user types, and whether the answer names the real mistake."""

from pathlib import Path

import encode
from dos_disk import Disk
from harness import Case


class Mistakes(Case):
    def setUp(self):
        super().setUp()
        self.create(size="140K")
        self.sh("mkdir m && echo hi > note")

    def test_swapped_operands(self):
        for line in ("put note disk.img", "put -r m disk.img", "put note note disk.img", "get A disk.img",
                     "ls m disk.img", "show note disk.img", "rm A disk.img", "mkdir A disk.img", "mv A B disk.img",
                     "copy new.2mg disk.img"):
            self.refused(line, f"give disk.img first. The order is `{line.split()[0]} ")
        self.refused("put disk.img NAME note", "is note the source")
        self.refused("get disk.img:A out", "no colon")

    def test_operands_in_order_get_no_such_advice(self):
        self.create(image="other.img")
        for line in "get disk.img other.img", "rm disk.img other.img", "copy note disk.img", "put disk.img lost A":
            self.assertNotIn("order", self.sh(f"orchardfs {line}", 1))

    def test_commands_of_other_tools(self):
        for line, words, status in (("cat disk.img A", "`show`", 2), ("extract disk.img", "`get`", 1),
                                    ("extract -r disk.img", "`get`", 2), ("list disk.img", "`ls`", 2),
                                    ("delete disk.img A", "`rm`", 2), ("cp note disk.img", "`put`", 2),
                                    ("CATALOG disk.img", "'catalog'", 1), ("frob disk.img", "no command 'frob", 1)):
            self.refused(line, words, status)

    def test_a_command_after_the_image(self):
        self.refused("disk.img ls", "command comes first")
        self.refused("disk.img get -r / out", "command comes first", 2)

    def test_a_d13_is_dos(self):
        self.assertIn("116480 bytes", self.sh("orchardfs create new.d13 --name 254 && orchardfs info new.d13"))
        self.refused("create other.d13 --name A --fs prodos", "only DOS 3.2")

    def test_boot_from_a_drive(self):
        Path("drive.hdv").write_bytes(encode.apm([Path("disk.img").read_bytes()] * 2))
        self.refused("create new.po --name A --boot-from drive.hdv", "drive.hdv: .*--partition N")

    def test_only_unreadable_sectors_suggest_copy_protection(self):
        no_catalog = encode.patched(bytes(Disk()), 17 * 4096 + 256, b"\xee" * 3840)
        for content in no_catalog, b"\1" + b"x" * 143359, b"x" * 143360:
            for image, has_sign in (content, False), (encode.woz(content, spoil=(20, 3)), True):
                Path("disk.img").write_bytes(image)
                said = self.sh("orchardfs ls disk.img", 1)
                self.assertRegex(said, "no (usable )?catalog")
                self.assertEqual("copy-protected" in said, has_sign, said)
