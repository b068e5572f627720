"""Disk Copy 6 images: a data fork of chunks, and a resource fork with their map."""

import re
import struct

import encode

ZEROS, PLAIN, KENCODE, ADC, END = 0, 2, 0x80, 0x83, 0xFF


def crc(data, polynomial, value):
    table = list(range(256))
    for _ in range(8):
        table = [entry >> 1 ^ (polynomial if entry & 1 else 0) for entry in table]
    for byte in data:
        value = value >> 8 ^ table[value & 255 ^ byte]
    return value


def adc(data):
    """Copies only what repeats with a period of up to four bytes."""
    def plain(part):
        return b"".join(bytes([0x7F + len(piece)]) + piece for piece in encode.pieces(part, 128))

    packed, done = bytearray(), 0
    for found in re.finditer(rb"(.{1,4}?)\1{3,}", data, re.S):
        period = len(found[1])
        packed += plain(data[done:found.start() + period])
        done = found.start() + period
        while (length := min(found.end() - done, 67)) >= 3:
            near = struct.pack(">H", (length - 3) << 10 & 0xFFFF | period - 1)
            far = struct.pack(">BH", 0x3C + length, period - 1)
            packed += near if length <= 18 else far
            done += length
    return bytes(packed + plain(data[done:]))


def resource_fork(bcem):
    head = struct.pack(">4I", 256, 260 + len(bcem), 4 + len(bcem), 50)
    types = struct.pack(">8xHHH4sHHhh8x", 28, 50, 0, b"bcem", 0, 10, 128, -1)
    return head.ljust(256, b"\0") + struct.pack(">I", len(bcem)) + bcem + head + types


def forks(volume, kind=ADC, checksum=None, blocks=64, kinds=None, segmented=False):
    """As Disk Copy does, it keeps the first and last blocks plain. `kinds` overrules a chunk's kind, by its index."""
    count = len(volume) // 512
    starts = [0, *range(4, count - 2, blocks), count - 2, count - 1, count]
    data, entries = b"", b""
    for index, (start, end) in enumerate(zip(starts, starts[1:])):
        part = volume[start * 512:end * 512]
        chosen = ZEROS if not part.strip(b"\0") else kind if 0 < start < count - 2 else PLAIN
        stored = b"" if chosen == ZEROS else adc(part) if chosen == ADC else part
        entries += struct.pack(">III", start << 8 | (kinds or {}).get(index, chosen), len(data), len(stored))
        data += stored
    checksum = crc(volume, 0x04C11DB7, 0xFFFFFFFF) if checksum is None else checksum
    return data, fork_of(count, entries, checksum, segmented)


def fork_of(count, entries, checksum=0, segmented=False):
    entries += struct.pack(">I8x", count << 8 | END)
    header = struct.pack(">HH64p5I36xI", 11, 0, b"Disk", count, 512, 0, checksum, segmented, len(entries) // 12)
    return resource_fork(header + entries)


def sidecar(fork):
    return encode.applefile({9: b"rohdddsk".ljust(32, b"\0"), 2: fork})


def kinds(bare):
    from kinds import Kind

    data, fork = forks(bare["hfs"])
    return [Kind("Disk Copy 6", {"in": encode.macbinary(data, fork, codes=b"rohdddsk")}, "hfs", is_writable=False)]


def corpora(volume):
    images = [forks(volume("prodos", 40), kind, blocks=8) for kind in (PLAIN, ADC)]
    return {"ndif": ("ndif", [struct.pack(">H", len(fork)) + fork + data for data, fork in images])}
