"""`copy --size` on MFS and HFS, judged by the bytes of the header and of each entry."""

import struct
from pathlib import Path

from harness import Case, noise

HEADER = 1024


def number(data, at, size):
    return int.from_bytes(data[at:at + size], "big")


def patch(image, changes):
    with open(image, "r+b") as file:
        for at, data in changes.items():
            file.seek(at)
            file.write(data)


def without(data, *ranges):
    return bytes(byte for at, byte in enumerate(data) if not any(at in each for each in ranges))


def catalog(image):
    """The offset, key and data of each leaf record, of a catalog whose extents are in the header."""
    disk = Path(image).read_bytes()
    unit, first = number(disk, HEADER + 0x14, 4), number(disk, HEADER + 0x1C, 2) * 512
    nodes = [at for start, count in struct.iter_unpack(">HH", disk[HEADER + 0x96:HEADER + 0xA2])
             for at in range(first + start * unit, first + (start + count) * unit, 512)]
    leaf = number(disk, nodes[0] + 0x18, 4)
    while leaf:
        node = nodes[leaf]
        ends = [node + number(disk, node + 510 - 2 * n, 2) for n in range(number(disk, node + 10, 2) + 1)]
        for start, end in zip(ends, ends[1:]):
            data = start + (disk[start] + 2 & ~1)
            yield data, disk[start:data], disk[data:end]
        leaf = number(disk, node, 4)


def records(image):
    """All that the catalog says, but for where the forks are."""
    return [(key, without(data, range(0x1E, 0x22), range(0x28, 0x2C), range(0x4A, 0x62)) if data[0] == 2 else data)
            for _, key, data in catalog(image)]


def entries(image):
    """All that an MFS directory says, in its order, but for where the forks are."""
    disk = Path(image).read_bytes()
    start, count = struct.unpack_from(">HH", disk, HEADER + 0x0E)
    found = []
    for block in range(start, start + count):
        at = block * 512
        while at < block * 512 + 461 and disk[at] & 0x80:
            entry = disk[at:at + 51 + disk[at + 50]]
            found.append(without(entry, range(0x16, 0x18), range(0x1C, 0x22), range(0x26, 0x2A)))
            at += len(entry) + len(entry) % 2
    return found


class Resize(Case):
    def assert_kept(self, image, fields):
        """The boot blocks, those fields of the header, and every fork."""
        old, new = Path("from.img").read_bytes(), Path(image).read_bytes()
        self.assertEqual(new[:HEADER], old[:HEADER])
        for start, end in fields:
            self.assertEqual(new[HEADER + start:HEADER + end], old[HEADER + start:HEADER + end], hex(start))
        self.assertTrue(self.contents(image, ()) == self.contents("from.img", ()), "the forks differ")

    def test_hfs_keeps_every_record(self):
        self.populate("hfs")
        self.sh("""mkdir -p in/Deep/Deeper; for n in {1..60}; do mkdir in/Folder$n; done; echo x >in/Deep/Deeper/F
                   orchardfs rm from.img Empty; orchardfs put -r from.img in/. /; orchardfs rm -r from.img Folder9""")

        # Backup dates, and the Finder's information for each folder and the root.
        for at, _, data in list(catalog("from.img")):
            if data[0] == 1:
                patch("from.img", {at + 0x12: b"\xa0\1\2\3" + noise(8)})
            if data[0] == 2:
                patch("from.img", {at + 0x34: b"\xa0\4\5\6"})
        words = struct.pack(">3I", 2, 2, 2) + noise(20)
        patch("from.img", {0: noise(1024), HEADER + 2: b"\x9f\1\2\3", HEADER + 0x0A: b"\x81\0",
                           HEADER + 0x1E: b"\0\1\0\0", HEADER + 0x40: b"\xa1\1\2\3\0\7", HEADER + 0x5C: words})

        for size in "400K", "40M":
            with self.subTest(size):
                self.sh(f"orchardfs copy from.img {size}.img --size {size}")
                self.assertEqual(records(f"{size}.img"), records("from.img"))
                self.assert_kept(f"{size}.img", [(2, 6), (0x0A, 0x0E), (0x1E, 0x22), (0x24, 0x46), (0x52, 0x7C)])

    def test_mfs_keeps_every_entry_in_order(self):
        self.populate("mfs")
        # A short name after a long one would fit in an earlier block.
        self.sh("""orchardfs rm from.img Empty; touch Name.that.is.very.long.indeed.{1..4} Z
                   orchardfs put from.img Name.* /; orchardfs put from.img Z; orchardfs rm from.img Plain""")
        patch("from.img", {0: noise(1024), HEADER + 2: b"\x9f\1\2\3\xa0\1\2\3\x80\0", HEADER + 0x1E: b"\0\1\0\0"})

        for size in "400K", "1440K":
            with self.subTest(size):
                self.sh(f"orchardfs copy from.img {size}.img --size {size}")
                self.assertEqual(entries(f"{size}.img"), entries("from.img"))
                self.assert_kept(f"{size}.img", [(2, 0x0E), (0x1E, 0x22), (0x24, 0x40)])

    def test_files_that_do_not_fit(self):
        for filesystem in "mfs", "hfs":
            with self.subTest(filesystem):
                self.create(filesystem)
                self.put("Large", noise(500000))
                self.refused("copy disk.img small.img --size 400K", "fit", image="small.img")

    def test_entries_that_do_not_fit(self):
        self.create("mfs")
        self.sh("mkdir in; touch in/File{1..150}; orchardfs put -r disk.img in/. /")
        self.refused("copy disk.img small.img --size 400K", "fit", image="small.img")

    def test_a_fork_that_cannot_be_read_is_named(self):
        self.create("hfs")
        self.put("Cut", noise(5000))
        [at] = [at for at, _, data in catalog("disk.img") if data[0] == 2]
        patch("disk.img", {at + 0x4A: b"\xf0\0"})
        self.refused("copy disk.img new.img --size 2M", "Cut", image="new.img")
