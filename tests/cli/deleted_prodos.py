"""Deleted and lost files on ProDOS."""

import json

import encode
from formats.prodos_deleted import ENTRY, ROOT, without_files, without_header
from harness import Case, noise

FIRST_ENTRY = ROOT + 4 + ENTRY


def key_of(image, entry=FIRST_ENTRY):
    return int.from_bytes(image[entry + 17:entry + 19], "little") * 512


class Deleted(Case):
    def remains(self):
        """The data of each file, or None if it is overwritten."""
        entries = map(json.loads, self.sh("orchardfs ls disk.img -R --json --deleted").splitlines())
        return {entry["path"].lstrip("/"): None if entry.get("overwritten") else self.get(entry["path"], "--deleted")
                for entry in entries if not entry["directory"]}

    def test_rm_leaves_what_prodos_leaves(self):
        disk = self.create()
        self.put("A", noise(3000))
        before = disk.read_bytes()
        self.sh("orchardfs rm disk.img A")
        after, index = disk.read_bytes(), key_of(before)
        self.assertEqual(after[FIRST_ENTRY:][:ENTRY], b"\0" + before[FIRST_ENTRY + 1:][:ENTRY - 1])
        self.assertEqual(after[index:][:512], before[index + 256:][:256] + before[index:][:256])

    def test_files_of_every_shape_come_back(self):
        files = {"Seed": noise(300), "EMPTY": b"", "D/SAPLING": noise(9000), "D/E/TREE": noise(140000),
                 "HOLES": b"a" + bytes(300000) + b"z"}
        for size in ("800K", "32M"):
            self.create(size=size)
            self.sh("orchardfs mkdir disk.img D && orchardfs mkdir disk.img D/E")
            for path, data in files.items():
                self.put(path, data)
            self.put("FORKED", encode.applefile({1: b"data", 2: noise(2000)}, single=True))
            self.sh("orchardfs rm -r disk.img Seed EMPTY D HOLES FORKED && orchardfs check disk.img")
            self.assertEqual(self.remains(), files | {"FORKED": b"data"})
            self.assertEqual(self.get("FORKED", "--deleted --rsrc"), noise(2000))

    def test_an_index_need_not_be_swapped_but_must_be_there(self):
        disk = self.create(size="32M")
        self.put("A", noise(3000))
        image = without_files(disk.read_bytes()[:20480])
        disk.write_bytes(image)
        self.assertEqual(self.remains(), {"A": noise(3000)})
        disk.write_bytes(encode.patched(image, key_of(image), bytes(5)))
        self.assertEqual(self.remains(), {"A": None})

    def test_a_reused_block_gives_no_bytes(self):
        self.create(size="32M")
        self.put("A", b"a")
        self.put("B", noise(3000))
        self.sh("orchardfs rm disk.img A B")
        self.put("C", noise(600))
        self.assertEqual(self.remains(), {"B": None})

    def test_stale_copies_and_junk_are_not_files(self):
        disk = self.create()
        self.put("A", noise(3000))
        image = disk.read_bytes()
        slots = b"\0" + image[FIRST_ENTRY + 1:][:ENTRY - 1] + b"\0" + b"JUNK" * 9
        disk.write_bytes(encode.patched(image, FIRST_ENTRY + ENTRY, slots))
        self.assertEqual(self.remains(), {})

    def test_a_disk_with_no_header_gives_its_folders_and_later_entries(self):
        disk = self.create(size="140K")
        self.sh("orchardfs mkdir disk.img D && orchardfs mkdir disk.img D/E")
        self.sh("for n in {1..12}; do printf $n >F$n; done; orchardfs put disk.img F{1..12} /")
        self.put("D/E/DEEP", noise(3000))
        disk.write_bytes(without_header(disk.read_bytes()))
        self.assertEqual(self.remains(), {"lost+found/D/E/DEEP": noise(3000), "lost+found/F12": b"12"})

    def test_the_later_blocks_of_a_folder_outlive_its_first(self):
        disk = self.create()
        self.sh("orchardfs mkdir disk.img D")
        self.sh("for n in {10..22}; do printf $n >F$n; done; orchardfs put disk.img F{10..22} D")
        image = disk.read_bytes()
        disk.write_bytes(encode.patched(image, key_of(image), bytes(512)))
        self.assertEqual(self.remains(), {"lost+found/F22": b"22"})
