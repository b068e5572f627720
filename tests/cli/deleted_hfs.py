"""Deleted and lost files on HFS and Pascal."""

import json
from pathlib import Path

import encode
from formats.hfs_deleted import BLOCK, Hfs, folder, pascal_with, thread
from harness import Case, noise

ROOT, LIVE_ID = 2, 16


class DeletedCase(Case):
    def found(self, image):
        """Each file that the view shows, with its data, or None if that is overwritten."""
        Path("disk.img").write_bytes(image)
        entries = map(json.loads, self.sh("orchardfs ls disk.img -R --json --deleted").splitlines())
        return {entry["path"].lstrip("/"): None if entry.get("overwritten") else self.get(entry["path"], "--deleted")
                for entry in entries if not entry["directory"]}


class HfsRemains(DeletedCase):
    def setUp(self):
        super().setUp()
        image = self.create("hfs")
        self.put("Live", b"live" * 100, "--raw")
        self.disk = Hfs(image.read_bytes())
        self.live_unit = (self.disk.image.index(b"livelive") - self.disk.first_unit) // BLOCK
        self.data = noise(1500)
        self.disk.store(100, self.data)

    def test_a_record_in_the_slack(self):
        self.disk.slack(self.disk.file(ROOT, b"Gone", 100, 1500, (100, 3)))
        self.assertEqual(self.found(self.disk.image), {"Gone": self.data})

    def test_freed_leaves_and_deleted_folders(self):
        file = self.disk.file
        self.disk.leaf(5, [folder(ROOT, b"Old", 100), thread(100, b"Inner", 101), file(101, b"A", 102, 1500, (100, 3))])
        self.disk.leaf(6, [file(99, b"B", 103, 600, (102, 1, 100, 1))])
        self.assertEqual(self.found(self.disk.image), {
            "Old/Inner/A": self.data, "Lost folder 99/B": self.data[1024:].ljust(BLOCK, b"\0") + self.data[:88]})

    def test_stale_copies_and_junk_are_left_out(self):
        file = self.disk.file
        self.disk.leaf(5, [file(ROOT, b"Former name", LIVE_ID, 400, (self.live_unit, 1)),
                           file(ROOT, b"Early", 100, 10, (100, 1)), file(ROOT, b"Late", 100, 1500, (100, 3), 2)])
        self.disk.leaf(6, [file(ROOT, b"No such ID", 5000, 10, (100, 1)), file(ROOT, b"a:b", 101, 10, (100, 1))])
        self.assertEqual(self.found(self.disk.image), {"Late": self.data})

    def test_no_bytes_are_made_up(self):
        file = self.disk.file
        self.disk.leaf(5, [file(ROOT, b"Reused", 100, 10, (self.live_unit, 1)),
                           file(ROOT, b"Pieces", 101, 2000, (100, 1, 102, 1, 104, 1)),
                           file(ROOT, b"Outside", 102, 10, (60000, 1))])
        self.assertEqual(self.found(self.disk.image), dict.fromkeys(("Reused", "Pieces", "Outside")))

    def test_a_leaf_that_is_cut_off(self):
        file = self.disk.file
        self.disk.mark(100)
        self.disk.leaf(5, [file(ROOT, b"Lost", 100, 500, (100, 1)),
                           file(ROOT, b"Under", 101, 9, (self.live_unit, 1))], True)
        self.disk.leaf(6, [file(ROOT, b"Older", 102, 500, (100, 1))])
        self.assertEqual(self.found(self.disk.image),
                         {"lost+found/Lost": self.data[:500], "lost+found/Under": None, "Older": None})

    def test_folders_inside_each_other(self):
        self.disk.leaf(5, [folder(101, b"A", 100), folder(100, b"B", 101), self.disk.file(100, b"F", 102, 9, (100, 1))])
        self.assertEqual(list(self.found(self.disk.image).values()), [self.data[:9]])


class PascalRemains(DeletedCase):
    def test_entries_past_the_count(self):
        image = self.create("pascal")
        self.put("LIVE.DATA", noise(1500), "--raw")
        entries = [(6, 1500, b"LIVE.DATA"), (20, 700, b"GONE.DATATA"), (20, 700, b"GONE.DATATA"),
                   (8, 900, b"UNDER\x01X"), (5000, 10, b"OUTSIDE"), (30, 10, b"\x90junk")]
        changed = encode.patched(pascal_with(image.read_bytes(), entries), 20 * BLOCK, noise(700))
        self.assertEqual(self.found(changed), {"GONE.DATA": noise(700), "UNDER": None})
