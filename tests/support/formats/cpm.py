"""CP/M disks of 140K and 800K, in the order of blocks."""

import struct

import encode

SKEW = (0, 9, 3, 12, 6, 15, 1, 10, 4, 13, 7, 8, 2, 11, 5, 14)


def entry(user, name, listed, extent=0, size=0, locked=False):
    stem, _, ending = name.partition(b".")
    stored = bytearray(stem.ljust(8) + ending.ljust(3))
    stored[8] |= 0x80 * locked
    return struct.pack("<B11s4B16s", user, stored, extent % 32, size % 128, extent // 32, -(-size // 128), listed)


def disk(files, is_large=False, first=None, more=()):
    """`files` is {(user, name): data}. The entries go in backwards, and a file named LOCKED is so.
    `first` is the first allocation block to use, and `more` are ready-made entries."""
    total, system, unit, slots, code = (819200, 16384, 2048, 256, "H") if is_large else (143360, 12288, 1024, 64, "B")
    area = bytearray(b"\xe5" * total)
    cluster = first or slots * 32 // unit
    entries = list(more)
    for (user, name), data in files.items():
        for number, extent in enumerate(encode.pieces(data, 16384) or [b""]):
            count = -(-len(extent) // unit)
            area[cluster * unit:(cluster + count) * unit] = extent.ljust(count * unit, b"\x1a")
            listed = struct.pack(f"<{count}{code}", *range(cluster, cluster + count))
            entries.insert(0, entry(user, name, listed, number, len(extent), name == b"LOCKED"))
            cluster += count
    area[:32 * len(entries)] = b"".join(entries)

    image = bytes(area[-system:] + area[:-system])
    if is_large:
        return image
    return b"".join(encode.pieces(track, 256)[SKEW.index(at)] for track in encode.pieces(image,
                                                                                         4096) for at in range(16))


def corpora(_volume):
    files = {(0, b"LONG.COM"): bytes(20000), (3, b"LOCKED"): b"locked"}
    return {"cpm": ("image", [disk(files), encode.dos_order(disk(files, first=110))])}
