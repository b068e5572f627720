"""Disks that have lost entries or an index, and sound ones that only look as if they had."""

import json
from pathlib import Path

import encode
from dos_disk import Disk, binary, high
from harness import Case, noise

SECTOR, BLOCK = 256, 512


class LossCase(Case):
    image = Path("disk.img")

    def patch(self, at, new):
        self.image.write_bytes(encode.patched(self.image.read_bytes(), at, new))

    def word(self, at):
        return int.from_bytes(self.image.read_bytes()[at:at + 2], "little")

    def fill(self, filesystem, count, size="800K"):
        self.create(filesystem, size=size)
        files = {f"F{number:02}": noise(600 + number) for number in range(count)}
        for name, data in files.items():
            self.put(name, data)
        return files

    def names(self):
        return [json.loads(line)["path"] for line in self.sh("orchardfs ls disk.img --json 2>/dev/null").splitlines()]

    def expect_files(self, files):
        self.assertEqual(sorted(self.names()), sorted(files))
        self.assertTrue({name: self.get(name) for name in files} == files)

    def expect_damage(self, words):
        self.assertRegex(self.sh("orchardfs check disk.img", 4), f"damage.*{words}")

    def expect_no_damage(self):
        self.assertNotIn("damage", self.sh("orchardfs check disk.img && orchardfs ls disk.img"))

    def repair(self, options=""):
        self.sh(f"orchardfs check disk.img --repair {options}", 1)
        self.expect_no_damage()

    def expect_refusal(self, words):
        before = self.image.read_bytes()
        self.assertIn(words, self.sh("orchardfs check disk.img --repair", 4))
        self.assertTrue(self.image.read_bytes() == before)

    def expect_lost_entries(self, left, words="lost"):
        """The loss is told, the other files stay, and only --free-unowned gives up the blocks."""
        self.expect_damage(words)
        for command in ("ls", "catalog"):
            self.assertIn("this folder is damaged", self.sh(f"orchardfs {command} disk.img 2>&1 >/dev/null"))
        self.expect_files(left)
        self.refused("rm disk.img F00", "damage")

        self.repair()
        self.expect_files(left)
        self.assertIn("belong to no file", self.sh("orchardfs check disk.img"))

        self.repair("--free-unowned")
        self.assertEqual(self.sh("orchardfs check disk.img"), "disk.img: clean\n")


def without(files, first, end):
    return {name: data for index, (name, data) in enumerate(files.items()) if not first <= index < end}


class Prodos(LossCase):
    KEY, BLOCKS, FILE_COUNT = 1024 + 43 + 0x11, 1024 + 43 + 0x13, 1024 + 4 + 0x21

    def test_a_wiped_directory_block(self):
        files = self.fill("prodos", 14)
        self.patch(3 * BLOCK, bytes(BLOCK))
        self.expect_lost_entries(without(files, 12, 14), "not part of it")

    def test_half_an_entry_is_not_an_empty_file(self):
        self.fill("prodos", 8)
        self.patch(2 * BLOCK + SECTOR, bytes(SECTOR))
        self.expect_damage("lost")
        self.refused("get disk.img F05 out", "damaged")
        self.repair()
        self.assertIn("belong to no file", self.sh("orchardfs check disk.img"))

    def test_a_wiped_index_gives_no_zeros(self):
        for size in (20000, 200000):
            self.create()
            self.put("F", noise(size))
            self.patch(self.word(self.KEY) * BLOCK, bytes(BLOCK))
            self.expect_damage("is blank")
            self.refused("get disk.img F out", "wiped")
            self.repair()
            self.assertIn("belong to no file", self.sh("orchardfs check disk.img"))

    def test_a_file_that_is_all_hole_may_have_a_wrong_count(self):
        self.create()
        self.put("F", bytes(20000))
        self.patch(self.word(self.KEY) * BLOCK, bytes(BLOCK))
        self.patch(self.BLOCKS, b"\x29\0")
        self.expect_no_damage()
        self.assertEqual(self.get("F"), bytes(20000))

    def test_a_wrong_count_beside_unowned_blocks_is_no_loss(self):
        self.fill("prodos", 2)
        self.patch(self.FILE_COUNT, b"\5\0")
        self.patch(6 * BLOCK + 100, bytes(4))
        self.expect_no_damage()


def dos_sector(track, sector):
    return (track * 16 + sector) * SECTOR


class Dos(LossCase):
    def lay_out(self, count, hidden=0):
        """Each file has three sectors and then its list, from track 3. `hidden` sectors have no owner."""
        disk, files = Disk(), {f"F{number:02}": noise(600 + number) for number in range(count)}
        for name, data in files.items():
            disk.add(name.encode(), "B", binary(data))
        for _ in range(hidden):
            disk.store(noise(SECTOR))
        self.image.write_bytes(bytes(disk))
        return disk, files

    def orders(self, disk):
        return [bytes(disk), encode.dos_order(bytes(disk))]

    def test_the_catalog_goes_on_past_a_wiped_sector(self):
        _, files = self.lay_out(16)
        self.patch(dos_sector(17, 14), bytes(SECTOR))
        self.expect_lost_entries(without(files, 7, 14))

    def test_a_wiped_list_gives_no_empty_file(self):
        _, files = self.lay_out(2)
        self.patch(dos_sector(3, 3), bytes(SECTOR))
        self.expect_damage("wiped")
        self.refused("get disk.img F00 out", "damaged")
        self.repair()
        self.assertEqual(self.get("F01"), files["F01"])
        self.assertIn("3 sectors are marked as used", self.sh("orchardfs check disk.img"))

    def test_a_blank_catalog_sector_beside_hidden_data_is_no_loss(self):
        _, files = self.lay_out(7, hidden=40)
        self.patch(dos_sector(17, 14), bytes(SECTOR))
        self.expect_no_damage()
        self.expect_files(files)

    def test_a_title_with_a_count_beside_hidden_data_is_no_loss(self):
        for place, count in ((30, 0), 41), ((2, 15), 2):
            disk, _ = self.lay_out(2, hidden=40)
            self.image.write_bytes(bytes(disk.entry(high(b"TITLE"), place, count=count)))
            self.expect_no_damage()

    def test_a_catalog_that_starts_at_the_table_of_contents(self):
        self.lay_out(3)
        self.patch(dos_sector(17, 0) + 1, b"\x11\0")
        self.expect_refusal("cannot be found")

    def test_a_short_image_is_extended(self):
        disk, _ = self.lay_out(3)
        for whole in self.orders(disk):
            self.image.write_bytes(whole[:dos_sector(30, 0)])
            self.repair()
            self.assertTrue(self.image.read_bytes() == whole)

    def test_a_file_past_the_end_of_a_short_image(self):
        disk, files = self.lay_out(3)
        for whole in self.orders(disk.add(b"LONG", "S", noise(100000))):
            self.image.write_bytes(whole[:dos_sector(25, 0)])
            self.expect_damage("cut short")
            self.repair()
            self.assertEqual(self.image.stat().st_size, len(whole))
            self.assertTrue({name: self.get(name) for name in files} == files)


class Mfs(LossCase):
    FILE_COUNT, DIRECTORY_START, UNITS, UNIT_SIZE, FIRST_UNIT_BLOCK = (1024 + at for at in (12, 14, 18, 20, 28))

    def test_a_wiped_directory_block(self):
        files = self.fill("mfs", 11, "400K")
        self.patch(5 * BLOCK, bytes(BLOCK))
        self.expect_lost_entries(without(files, 9, 11))

    def test_no_directory_is_left(self):
        self.fill("mfs", 2, "400K")
        self.patch(4 * BLOCK, bytes(BLOCK))
        self.expect_refusal("cannot be found")

    def test_a_wrong_count_is_no_loss(self):
        self.fill("mfs", 2, "400K")
        self.patch(self.FILE_COUNT, b"\0\5")
        self.expect_no_damage()

    def test_the_spare_corrects_the_layout(self):
        files = self.fill("mfs", 2, "400K")
        sound = self.image.read_bytes()
        for at in (self.DIRECTORY_START + 1, self.DIRECTORY_START + 2, self.UNITS, self.UNIT_SIZE + 1,
                   self.FIRST_UNIT_BLOCK + 1):
            self.image.write_bytes(encode.patched(sound, at, bytes([sound[at] ^ 1])))
            self.expect_damage("spare")
            self.repair()
            self.expect_files(files)


class Pascal(LossCase):
    DIRECTORY, ENTRY = 1024, 26

    def test_the_blocks_of_lost_entries_become_a_file(self):
        files = self.fill("pascal", 21)
        self.patch(self.DIRECTORY + SECTOR, bytes(SECTOR))
        self.expect_damage("lost")
        self.assertIn("this folder is damaged", self.sh("orchardfs ls disk.img"))

        self.repair()
        kept, = (name for name in self.names() if name.startswith("LOST."))
        self.assertIn(files["F12"], self.get(kept))
        self.assertEqual((self.get("F00"), self.get("F20")), (files["F00"], files["F20"]))

    def test_the_duplicate_directory_gives_them_back(self):
        self.create("pascal")
        self.patch(self.DIRECTORY + 2, b"\x0a\0")
        files = {f"F{number:02}": noise(600 + number) for number in range(12)}
        self.patch(6 * BLOCK, self.image.read_bytes()[self.DIRECTORY:6 * BLOCK])
        for name, data in files.items():
            self.put(name, data)

        self.patch(self.DIRECTORY + SECTOR, bytes(SECTOR))
        self.expect_damage("duplicate")
        self.repair()
        self.expect_files(files)

    def test_an_entry_that_was_zeroed_in_place_is_no_loss(self):
        files = self.fill("pascal", 3)
        self.patch(self.DIRECTORY + 2 * self.ENTRY, bytes(self.ENTRY))
        self.expect_no_damage()
        self.expect_files(without(files, 1, 2))
