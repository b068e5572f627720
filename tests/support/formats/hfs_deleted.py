"""HFS and Pascal disks with what Apple's systems leave of deleted files."""

import struct

BLOCK = 512


class Hfs:
    """Edits a volume whose catalog is in one piece."""

    def __init__(self, image):
        self.image = bytearray(image)
        self.unit, = struct.unpack_from(">I", image, 1024 + 0x14)
        self.first_unit = struct.unpack_from(">H", image, 1024 + 0x1C)[0] * BLOCK
        self.catalog = self.first_unit + struct.unpack_from(">H", image, 1024 + 0x96)[0] * self.unit
        struct.pack_into(">I", self.image, 1024 + 0x1E, 1000)  # the next ID

    def store(self, unit, data):
        at = self.first_unit + unit * self.unit
        self.image[at:at + len(data)] = data

    def mark(self, unit):
        self.image[3 * BLOCK + unit // 8] |= 0x80 >> unit % 8

    def file(self, parent, name, number, size, extents, modified=1):
        data = bytearray(102)
        data[0], data[4:12] = 2, b"TEXTttxt"
        struct.pack_into(">IHII", data, 0x14, number, 0, size, -(-size // self.unit) * self.unit)
        struct.pack_into(">II", data, 0x2C, 1, modified)
        struct.pack_into(f">{len(extents)}H", data, 0x4A, *extents)
        return key(parent, name) + data

    def slack(self, records):
        """Puts records after those of the first leaf."""
        node = self.catalog + struct.unpack_from(">I", self.image, self.catalog + 0x18)[0] * BLOCK
        table = node + BLOCK - 2 * (self.image[node + 11] + 1)
        at = node + struct.unpack_from(">H", self.image, table)[0]
        assert at + len(records) <= table
        self.image[at:at + len(records)] = records

    def leaf(self, number, records, is_used=False):
        """Writes a leaf that nothing leads to."""
        node = bytearray(struct.pack(">8xBBH2x", 0xFF, 1, len(records)) + b"".join(records)).ljust(BLOCK, b"\0")
        for i in range(len(records) + 1):
            struct.pack_into(">H", node, BLOCK - 2 * (i + 1), 14 + sum(map(len, records[:i])))
        at = self.catalog + number * BLOCK
        self.image[at:at + BLOCK] = node
        if is_used:
            self.image[self.catalog + 0xF8 + number // 8] |= 0x80 >> number % 8


def key(parent, name):
    body = struct.pack(">xIB", parent, len(name)) + name
    return bytes([len(body) | 1]) + body.ljust(len(body) | 1, b"\0")


def folder(parent, name, number):
    return key(parent, name) + struct.pack(">B5xI60x", 1, number)


def thread(parent, name, number):
    return key(number, b"") + struct.pack(">B9xI32p", 3, parent, name)


def pascal_with(image, entries):
    """Puts (first block, size, name field) in the slots after the last that is counted."""
    image = bytearray(image)
    for slot, (start, size, name) in enumerate(entries, image[1024 + 0x10] + 1):
        blocks = -(-size // BLOCK)
        struct.pack_into("<HHHx15sHH", image, 1024 + 26 * slot, start, start + blocks, 5, name,
                         size - (blocks - 1) * BLOCK, 0xA8C5)
    return bytes(image)


def corpora(volume):
    disk = Hfs(volume("hfs", 2880))
    disk.leaf(10, [folder(2, b"Old", 100), thread(100, b"Inner", 101), disk.file(101, b"Gone", 102, 700, (90, 2))])
    disk.leaf(11, [disk.file(2, b"Lost", 103, 2000, (92, 1, 94, 1, 96, 1))], is_used=True)
    pascal = pascal_with(volume("pascal", 280), [(200, 700, b"GONE.DATA"), (6, 10, b"UNDER")])
    return {"deleted_hfs": ("deleted", [bytes(disk.image[:65536]), pascal[:16384]])}
