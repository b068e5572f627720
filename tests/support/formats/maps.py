"""Partition maps as real discs have them."""

import struct

JUNK = bytes(range(7, 256)) * 2
FIRST = 128


def descriptor(block_size=512, blocks=0):
    return struct.pack(">2sHI", b"ER", block_size, blocks)


def disc(body, partitions=None, *, first=None, spacing=512, unit=512, map_type=b"Apple_partition_map"):
    """An Apple Partition Map, with `body` at block FIRST. A partition is (start, blocks, type), in 512s."""
    scale = unit // 512
    rows = [(start // scale, blocks // scale, kind)
            for start, blocks, kind in partitions or [(FIRST, len(body) // 512, b"Apple_HFS")]]
    rows.insert(0, (1, 15, map_type))
    head = [descriptor(spacing, (FIRST * 512 + len(body)) // spacing) if first is None else first]
    head += [struct.pack(">2s2xIII32x32s", b"PM", len(rows), *row) for row in rows]
    return b"".join(block.ljust(spacing, b"\0") for block in head).ljust(FIRST * 512, b"\0") + body


def mac_plus(volumes, first=descriptor(), after=b""):
    table, start = b"TS", FIRST
    for volume in volumes:
        table += struct.pack(">II4s", start, len(volume) // 512, b"TFS1")
        start += len(volume) // 512
    return (first.ljust(512, b"\0") + table + after).ljust(FIRST * 512, b"\0") + b"".join(volumes)


def corpora(volume):
    pascal = volume("pascal", 32)
    return {"maps": ("image", [mac_plus([pascal, pascal]), disc(pascal, first=JUNK, spacing=2048, unit=2048),
                               disc(pascal, [(FIRST, 99, b"Apple_HFS"), (0, 150, b"CD_ROM_Mode_1")])])}
