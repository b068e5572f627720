"""Pictures and documents of our own, encoded from their format descriptions, and a reader for PNG."""

import itertools
import struct
import zlib

from encode import pad, patched, pieces


def read_png(data):
    """Rows of colours as 0xRGB. The file must be unfiltered, as ours are."""
    chunks, at = {}, 8
    while at < len(data):
        size, name = struct.unpack_from(">I4s", data, at)
        assert zlib.crc32(data[at + 4:at + 8 + size]) == struct.unpack_from(">I", data, at + 8 + size)[0]
        chunks[name], at = chunks.get(name, b"") + data[at + 8:at + 8 + size], at + 12 + size
    width, height, depth, kind = struct.unpack_from(">IIBB", chunks[b"IHDR"])
    body = zlib.decompress(chunks[b"IDAT"])
    lines = pieces(body, len(body) // height)
    assert data.startswith(b"\x89PNG") and not any(line[0] for line in lines)

    def colours(triples):
        return [red // 17 << 8 | green // 17 << 4 | blue // 17 for red, green, blue in pieces(triples, 3)]
    if kind == 2:
        return [colours(line[1:]) for line in lines]
    palette = colours(chunks[b"PLTE"]) + [None] * 256
    table = [[palette[byte >> shift & (1 << depth) - 1] for shift in range(8 - depth, -1, -depth)]
             for byte in range(256)]
    return [list(itertools.chain(*(table[byte] for byte in line[1:])))[:width] for line in lines]


def high(text):
    return bytes(ord(character) | 0x80 for character in text)


def hires(rows):
    screen = bytearray(8192)
    for y, row in enumerate(rows):
        at = y % 8 * 1024 + y // 8 % 8 * 128 + y // 64 * 40
        screen[at:at + 40] = row
    return bytes(screen)


def pack_bytes(data):
    """Uses each of the four kinds of run."""
    result = b""
    for piece in pieces(data, 32):
        if len(piece) % 4 == 0 and piece == piece[:1] * len(piece):
            result += bytes([0xC0 + len(piece) // 4 - 1 if piece[0] % 2 else 0x40 + len(piece) - 1, piece[0]])
        elif len(piece) % 4 == 0 and piece == piece[:4] * (len(piece) // 4):
            result += bytes([0x80 + len(piece) // 4 - 1]) + piece[:4]
        else:
            result += bytes([len(piece) - 1]) + piece
    return result


def palette(colours):
    return struct.pack("<16H", *colours)


def preferred(width, rows, palettes, mode=0, line_palettes=b""):
    def block(name, content):
        return struct.pack("<IB", 5 + len(name) + len(content), len(name)) + name + content
    packed = [pack_bytes(row) for row in rows]
    main = struct.pack("<HHH", mode, width, len(palettes) // 32) + palettes + struct.pack("<H", len(rows))
    main += b"".join(struct.pack("<HH", len(row), mode) for row in packed) + b"".join(packed)
    many = block(b"MULTIPAL", struct.pack("<H", len(line_palettes) // 32) + line_palettes) if line_palettes else b""
    return block(b"NOTE", b"\0\0") + block(b"MAIN", main) + many


def macpaint(rows):
    return pad(b"\0\0\0\2", 512) + b"".join(b"\xb9" + row[:1] if len(set(row)) == 1 else b"\x47" + row for row in rows)


def integer_line(number, tokens):
    return struct.pack("<BH", len(tokens) + 4, number) + tokens + b"\1"


def appleworks_document(records, version=30):
    """A record is two bytes, or the text of a line, which ends its paragraph if it ends in a return."""
    def record(text):
        body = text.rstrip("\r").encode("latin-1")
        return bytes([len(body) + 2, 0, 0, len(body) | text.endswith("\r") << 7]) + body
    header = patched(patched(bytes(302 if version else 300), 4, b"\x4f"), 183, bytes([version]))
    return header + b"".join(each if isinstance(each, bytes) else record(each) for each in records) + b"\xff\xff"


def appleworks_row(cells, before=b""):
    """A number among the cells skips that many."""
    body = before + b"".join(bytes([0x80 + c]) if isinstance(c, int) else bytes([len(c)]) + c for c in cells) + b"\xff"
    return struct.pack("<H", len(body)) + body


def database(names, rows):
    header = patched(bytes(357), 35, bytes([len(names), len(rows), 0, 1]))
    header += b"".join(struct.pack("22p", name) for name in names)
    return (patched(header, 0, struct.pack("<H", len(header) - 2)) + bytes(600)
            + b"".join(map(appleworks_row, [[b"standard"], *rows])) + b"\xff\xff")


def spreadsheet(rows):
    return (patched(bytes(300), 4, b"\3" * 127)
            + b"".join(appleworks_row(cells, struct.pack("<H", number)) for number, cells in rows.items())
            + b"\xff\xff")


def macwrite_2(paragraphs):
    def paragraph(text):
        body = pad(struct.pack(">H", len(text)) + text, 2) + b"\0\6" + bytes(6)
        return struct.pack(">HH", 1, len(body)) + body
    ruler = struct.pack(">HH", 0, 34) + b"ruler".ljust(34)
    return (struct.pack(">HHH", 3, 300, len(paragraphs) + 1).ljust(300, b"\0") + ruler
            + b"".join(map(paragraph, [*paragraphs, b"a header"])))


def macwrite_5(paragraphs, letters=b" etnroaisdlhcfp"):
    """Every other paragraph is packed."""
    entries, body = struct.pack(">h6xIHH", 0, 300, 34, 0), b"ruler".ljust(34)
    for number, text in enumerate(paragraphs):
        nibbles = "".join(f"{letters.index(byte):x}" if byte in letters else f"f{byte:02x}" for byte in text)
        stored = bytes.fromhex(nibbles + "0" * (len(nibbles) % 2)) if number % 2 else text
        entries += struct.pack(">h6xIHH", 16, number % 2 << 27 | 300 + len(body), 0, 0)
        body += pad(struct.pack(">H", len(text)) + stored, 2)
    header = patched(struct.pack(">HH296x", 6, len(paragraphs) + 1), 0x108, struct.pack(">I", 300 + len(body)))
    return header + body + entries


def mac_fork(code, number, body, name=b"Named"):
    directory = struct.pack(">24xHHH4sHHhHI4xB", 28, 50, 0, code, 0, 10, number, 0, 0, len(name)) + name
    return (pad(struct.pack(">IIII", 256, 260 + len(body), 4 + len(body), len(directory)), 256)
            + struct.pack(">I", len(body)) + body + directory)


def iigs_fork(kind, number, body):
    directory = struct.pack("<14xH4xII4x", 32, 2, 1) + struct.pack("<HIIHI4x", kind, number, 212, 0, len(body))
    return struct.pack("<III128x", 0, 140, 72) + directory + bytes(20) + body
