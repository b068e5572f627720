"""StuffIt's two formats, and its methods 0, 1 and 13. A tree is a dict of `File`s and trees, by name."""

import re
import struct
from dataclasses import dataclass

from formats import stuffit_methods
from harness import PROJECT

CREATED, MODIFIED = 0xA0000000, 0xB0000000
SYMBOLS = 321


@dataclass
class File:
    data: bytes = b""
    rsrc: bytes = b""
    method: int = 13
    info: bytes = b"TEXTttxt"
    is_encrypted: bool = False
    packed: bytes = None  # in place of what the method makes of the data
    size: int = None  # in place of the data's own


def crc(data):
    value = 0
    for byte in data:
        low = (value ^ byte) & 0xFF
        value = value >> 8 ^ low << 6 ^ low << 7 ^ bin(low).count("1") % 2 * 0xC001
    return value


def rle(data):
    def run(match):
        first = b"\x90\0" if match[1] == b"\x90" else match[1]
        return first + (bytes([0x90, len(match[0])]) if len(match[0]) > 1 else b"")
    return re.sub(rb"(.)\1{0,254}", run, data, flags=re.S)


def built_in_codes():
    """Method 13's five presets and the codes of its steps, from the program's source."""
    text = (PROJECT / "src/compress/stuffit13_tables.c").read_text()
    lists = [list(map(int, found.replace(",", " ").split())) for found in re.findall(r"= +\{([\d,\s]+)\}", text)]
    steps = [low_bits(int(bits, 16), int(length)) for bits, length in re.findall(r"\{(0x\w+), (\d+)\}", text)]
    return [lists[at:at + 3] for at in range(0, 15, 3)], steps


def low_bits(value, width):
    return "".join(str(value >> bit & 1) for bit in range(width))


PRESETS, STEPS = built_in_codes()


def canonical(lengths):
    codes, code, last = {}, 0, 0
    for length, symbol in sorted((length, symbol) for symbol, length in enumerate(lengths) if length):
        code <<= length - last
        codes[symbol] = format(code, f"0{length}b")
        code, last = code + 1, length
    return codes


def spelled_out(lengths):
    bits, at, last = "", 0, None
    while at < len(lengths):
        length, count = lengths[at], 1
        if length == last:
            while count < 74 and lengths[at + count:at + count + 1] == [last]:
                count += 1
            step, least, width = (36, 11, 6) if count > 10 else (35, 3, 3) if count > 2 else (34, 1, 1)
            bits += STEPS[step] + low_bits(count - least, width)
        elif length and last and abs(length - last) == 1:
            bits += STEPS[32 if length > last else 33]
        else:
            bits += STEPS[length - 1 if length else 31]
        at, last = at + count, length
    return bits


def matches(data, window):
    """Literals, and (length, distance)s. Zeros come before the data."""
    data, at, latest = bytes(3) + data, 3, {bytes(3): 2}
    while at < len(data):
        start, length = latest.get(data[at:at + 3], -window), 0
        latest[data[at:at + 3]] = at
        longest = min(32832, len(data) - at) if at - start <= window else 0
        while length < longest and data[start + length] == data[at + length]:
            length += 1
        yield (length, at - start) if length >= 3 else data[at]
        at += length if length >= 3 else 1


def method13(data, preset=0, has_one_code=False):
    if preset:
        lengths, bits = PRESETS[preset - 1], low_bits(preset << 4, 8)
    else:
        first = [8] * 150 + [9] * 169 + [10, 0]
        lengths = [first, first if has_one_code else PRESETS[0][1], [4] * 15 + [5] * 2]
        bits = low_bits(has_one_code << 3 | 7, 8) + "".join(map(spelled_out, lengths[::2] if has_one_code else lengths))
    after_literal, after_match, distances = map(canonical, lengths)

    parts, code = [bits], after_literal
    for item in matches(data, 1 << len(distances) - 1):
        if isinstance(item, int):
            parts.append(code[item])
            code = after_literal
            continue
        length, distance = item
        symbol, extra = (length + 253, 0) if length < 65 else (318, 10) if length < 1089 else (319, 15)
        width = (distance - 1).bit_length()
        parts += [code[symbol], low_bits(length - 65, extra), distances[width], low_bits(distance - 1, width - 1)]
        code = after_match
    bits = "".join(parts)
    return bytes(int(bits[at:at + 8][::-1], 2) for at in range(0, len(bits), 8))


ENCODERS = {0: bytes, 1: rle, 13: method13} | stuffit_methods.ENCODERS


def forks(file):
    """The size, packed bytes and CRC of the resource fork, and of the data fork."""
    def fork(content, packed=None, size=None):
        if packed is None:
            packed = ENCODERS.get(file.method, bytes)(content) if content else b""
        return size or len(content), packed, 0 if file.method == 15 else crc(content)
    return fork(file.rsrc), fork(file.data, file.packed, file.size)


def classic(tree, signature=b"SIT!", encryption_bit=0x80):
    def entry(name, method, info=b"", rsrc=(0, b"", 0), data=(0, b"", 0)):
        header = struct.pack(">BB64p10s6I2H6x", method, method, name, info, CREATED, MODIFIED,
                             rsrc[0], data[0], len(rsrc[1]), len(data[1]), rsrc[2], data[2])
        return header + struct.pack(">H", crc(header)) + rsrc[1] + data[1]

    def entries(folder):
        return b"".join(entry(name, 32) + entries(item) + entry(name, 33) if isinstance(item, dict) else
                        entry(name, item.method | item.is_encrypted * encryption_bit, item.info, *forks(item))
                        for name, item in folder.items())

    body = entries(tree)
    return struct.pack(">4sHI4sB7x", signature, len(tree), 22 + len(body), b"rLau", 1) + body


def sealed(header, at):
    return header[:at] + struct.pack(">H", crc(header)) + header[at + 2:]


def version5(tree, comment=b"", is_from_windows=False):
    """The comment is each file's."""
    def first_header(name, flags, parent, rest):
        return sealed(struct.pack(">4sBxHxBII8xIH2x", b"\xa5" * 4, 3 if is_from_windows else 1, 34 + len(rest), flags,
                                  CREATED, MODIFIED, parent, len(name)) + rest, 32)

    def second_header(info, fork=b""):
        info = b"\0\0\0\x20".ljust(28, b"\0") if is_from_windows else info.ljust(32, b"\0")
        return sealed(struct.pack(">H2x", bool(fork)) + info + fork, 2)

    def file_entry(name, file, parent):
        def fields(size, packed, checksum):
            key = b"a key" if file.is_encrypted and size else b""
            return struct.pack(">IIH2xBB", size, len(packed), checksum, file.method, len(key)) + key

        rsrc, data = forks(file)
        remark = struct.pack(">H2x", len(comment)) + comment if comment else b""
        return (first_header(name, file.is_encrypted * 0x20, parent, fields(*data) + name + remark)
                + second_header(file.info, fields(*rsrc) if file.rsrc else b"") + rsrc[1] + data[1])

    def add(folder, parent):
        for name, item in folder.items():
            if isinstance(item, File):
                body.extend(file_entry(name, item, parent))
                continue
            offset = 100 + len(body)
            body.extend(first_header(name, 0x40, parent, struct.pack(">12xH", len(item)) + name) + second_header(b""))
            add(item, offset)
            body.extend(first_header(b"", 0x40, offset, b"\xff" * 4 + bytes(10)))

    body = bytearray()
    add(tree, 0)
    banner = b"StuffIt (c)1997-1998 Aladdin Systems, Inc., http://www.aladdinsys.com/StuffIt/\r\n\x1a\0\5\0"
    return sealed(banner + struct.pack(">IIHI2x", 100 + len(body), 100, len(tree), 100), 98) + body


def standard_files(fork):
    return {b"NOTE.TEXT": File(b"a note\r"), b"LOCKED": File(b"locked", method=0, info=b""),
            b"PICTURE": File(bytes(8192), method=1, info=b""), b"FORKED": File(b"data", fork, info=b""),
            b"SUB": {b"INNER": File(b"inner", info=b"")}}


def kinds(bare):
    from kinds import FORK, Kind

    return [Kind(name, {"in": pack(standard_files(FORK))}, "stuffit", is_writable=False)
            for name, pack in (("StuffIt", classic), ("StuffIt 5", version5))]


def corpora(volume):
    text = bytes(9) + b"to be or not to be, " * 9
    streams = [method13(text, has_one_code=True), *(method13(text, preset) for preset in range(6))]
    tree = standard_files(b"fork") | {b"%d" % method: File(text, method=method) for method in ENCODERS}
    return {"stuffit": ("image", [classic(tree), version5(tree, b"a comment")]),
            "stuffit13": ("stuffit13", [struct.pack(">H", len(text)) + stream for stream in streams])}
