"""Images of at most 32 MB that are made to cost as much as possible."""

import gzip
import struct
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "support"))
import encode

BLOCKS = 65535


def prodos(entry_for):
    """Block 30 is an index that points to itself throughout. The root runs through all after it."""
    disk = bytearray(BLOCKS * 512)
    chain = [2, *range(31, BLOCKS)]
    for previous, block, following in zip([0] + chain, chain, chain[1:] + [0]):
        entries = b"".join(entry_for(block * 13 + slot) for slot in range(13))
        disk[block * 512:block * 512 + 511] = struct.pack("<HH", previous, following) + entries
    disk[1028:1067] = struct.pack("<B15s15xBBHHH", 0xF1, b"T", 39, 13, 0, 6, BLOCKS)
    disk[30 * 512:30 * 512 + 256] = b"\x1e" * 256
    return disk


def entry(storage, name, key):
    return struct.pack("<B15sBHH3s15x", storage << 4 | len(name), name, 6, key, 1, b"\xff\xff\xff")


def nested():
    """250 folders deep, with the rest of the disk as the last one's entries."""
    disk = prodos(lambda number: entry(1, b"F%014d" % number, 1))
    disk[1026:1028], disk[1067:1536] = bytes(2), entry(13, b"D" * 15, 31).ljust(469, b"\0")
    for block in range(31, 281):
        disk[block * 512:block * 512 + 512] = (bytes(4) + entry(14, b"D", 0) + entry(13, b"D" * 15, block + 1)).ljust(512, b"\0")
    disk[281 * 512:281 * 512 + 43] = struct.pack("<HH", 0, 282) + entry(14, b"D", 0)
    return disk


def mfs():
    """The largest directory, of files that all share one looping chain."""
    header = struct.pack(">H10xHHHHIIHIHB1s", 0xD2D7, 1, 4, 1024, 500, 512, 512, 1028, 1, 0, 1, b"T")
    chain = "".join(f"{(unit + 1) % 500 + 2:012b}" for unit in range(500))
    file = struct.pack(">B17xIHIIHII8xB1s", 0x80, 1, 2, 1 << 30, 0, 2, 1 << 30, 0, 1, b"A")
    return encode.pad(bytes(1024) + encode.pad(header, 64) + encode.packed(chain), 2048) + encode.pad(file * 9, 512) * 1524


def woz():
    """Every track is the same endless run of address marks."""
    marks = b"\xd5\xaa\x96" * (1 << 20)
    chunks = {b"INFO": encode.pad(b"\2\2", 60), b"TMAP": bytes(160),
              b"TRKS": encode.pad(struct.pack("<HHI", 3, 6144, 8 * len(marks)), 1280) + marks}
    return b"WOZ2\xff\n\r\n" + bytes(4) + b"".join(k + struct.pack("<I", len(v)) + v for k, v in chunks.items())


IMAGES = {
    "shared indexes": lambda: prodos(lambda number: entry(3, b"F%d" % number, 30)),
    "one name": lambda: prodos(lambda _: entry(2, b"TWIN", 30)),
    "lost folders": lambda: prodos(lambda number: entry(13, b"D%d" % number, 1)),
    "nested": nested,
    "mfs": mfs,
    "woz": woz,
    "gzip": lambda: gzip.compress(bytes(1 << 20)) * 4000,
}
