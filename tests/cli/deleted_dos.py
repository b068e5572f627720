"""The deleted and lost files of DOS disks."""

import json
from pathlib import Path

import encode
from dos_disk import Disk, binary
from harness import Case, noise

CODE = noise(33000)
RECORDS = b"\xc1\x8d" + bytes(1000) + b"\xc2\x8d"


def sample(*shape):
    return Disk(*shape).add(b"CODE", "B", binary(CODE, 0x2000)).add(b"RECORDS", "T", RECORDS)


class Remains(Case):
    def found(self, content):
        """The files of the view, and whether each is overwritten."""
        Path("disk.img").write_bytes(content)
        lines = map(json.loads, self.sh("orchardfs ls -R disk.img --deleted --json").splitlines())
        return {line["path"].lstrip("/"): line.get("overwritten", False)
                for line in lines if line["path"].lstrip("/") != "lost+found"}

    def content(self, path, flags=""):
        self.sh(f"rm -f out; orchardfs get disk.img '{path}' - --deleted {flags} >out")
        return Path("out").read_bytes()

    def test_deleted_files_are_as_they_were(self):
        self.assertEqual(self.found(bytes(sample().delete(0).delete(1))), {"CODE": False, "RECORDS": False})
        self.assertEqual(self.content("CODE"), CODE)
        self.assertEqual(self.content("RECORDS"), RECORDS)
        self.assertEqual(self.content("CODE", "--sectors"), binary(CODE, 0x2000).ljust(129 * 256, b"\0"))

    def test_our_own_rm(self):
        Path("disk.img").write_bytes(bytes(sample()))
        self.sh("orchardfs rm disk.img CODE")
        self.assertEqual(self.content("CODE"), CODE)

    def test_a_reused_sector_is_not_given(self):
        self.assertEqual(self.found(bytes(sample().delete(0).add(b"NEW", "S", b"new"))), {"CODE": True})

    def test_a_stale_copy_is_not_shown(self):
        disk = sample()
        disk.entries.append(disk.entries[0])
        self.assertEqual(self.found(bytes(disk.delete(2, frees=False))), {})

    def test_a_list_with_no_entry(self):
        disk = Disk().add(b"KEPT", "T", RECORDS).add(b"GONE", "B", binary(b"code"))
        del disk.entries[1]
        self.assertEqual(self.found(bytes(disk)), {"lost+found/TRACK 03 SECTOR 04": False})
        self.assertEqual(self.content("lost+found/TRACK 03 SECTOR 04"), binary(b"code").ljust(256, b"\0"))

    def test_no_table_of_contents_in_any_order(self):
        for per_track, reorder in ((16, bytes), (16, encode.dos_order), (13, bytes)):
            disk = bytearray(bytes(sample(35, per_track)))
            disk[17 * per_track * 256:(17 * per_track + 1) * 256] = bytes(256)
            self.assertEqual(self.found(reorder(bytes(disk))), {"lost+found/CODE": False, "lost+found/RECORDS": False})
            self.assertEqual(self.content("lost+found/CODE"), CODE)
