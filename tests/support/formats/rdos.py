"""RDOS disks in each of their layouts. Those of 16 sectors a track are in the order of blocks."""

import struct

import encode

# Where in its track each sector lies, and how many a track has
LAYOUTS = {"3.3": (range(16), 16), "13 sectors": (range(13), 13),
           "physical": ([n // 2 + n % 2 * 8 for n in range(13)], 16), "dos": ([0, *range(14, 2, -1)], 16)}


def high(text):
    return bytes(byte | 0x80 for byte in text)


def entry(name, kind, sectors, address, length, start):
    return high(name.ljust(24) + kind) + struct.pack("<BHHH", sectors, address, length, start)


def program(lines, address):
    """Applesoft, of so many numbered remarks."""
    made = b""
    for number in range(1, lines + 1):
        line = struct.pack("<H", number) + b"\xb2" + b"X" * (number % 17) + b"\0"
        made += struct.pack("<H", address + len(made) + 2 + len(line)) + line
    return made + b"\0\0"


def disk(files, layout="3.3"):
    """`files` is {name: (type, address, data)}."""
    places, per_track = LAYOUTS[layout]
    track_size = len(places) * 256
    catalog = entry(b"RDOS TEST", b"B", 2 * len(places), 0x1000, 2 * track_size, 0)
    body = b""
    for name, (kind, address, data) in files.items():
        sectors = -(-len(data) // 256)
        length = sectors * 256 if kind == b"T" else len(data)
        catalog += entry(name, kind, sectors, address, length, 2 * len(places) + len(body) // 256)
        body += data.ljust(sectors * 256, b"\0")

    image = bytearray(35 * per_track * 256)
    for number, sector in enumerate(encode.pieces(bytes(track_size) + catalog.ljust(track_size, b"\0") + body, 256)):
        at = (number // len(places) * per_track + places[number % len(places)]) * 256
        image[at:at + 256] = sector
    return bytes(image)


def corpora(_volume):
    files = {b"GAME": (b"A", 0x801, program(60, 0x801)), b"NOTE": (b"T", 0, high(b"A NOTE\r"))}
    return {"rdos": ("image", [disk(files, layout)[:16384] for layout in LAYOUTS])}
