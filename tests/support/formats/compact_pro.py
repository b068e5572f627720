"""Compact Pro archives, and their two methods."""

import itertools
import struct
import zlib

DATE = 2709106207  # 1989-11-05 09:30:07


def runs(data):
    """$81 $82 is escaped, and a lone $81 needs nothing. No run is made of either."""
    result = bytearray()
    for byte, group in itertools.groupby(data):
        count = len(list(group))
        while count > 3 and byte not in (0x81, 0x82):
            result += bytes([byte, 0x81, 0x82, min(count, 255)])
            count -= min(count, 255)
        if byte == 0x82 and result.endswith(b"\x81") and not result.endswith(b"\x81\x82\x81"):
            result += b"\x82\0"
            count -= 1
        result += bytes([byte]) * count
    return bytes(result)


def items(data):
    """The cost and the bits of each literal and match. Every code of a table has the same length."""
    seen, at = {}, 0
    while at < len(data):
        start, length = seen.get(data[at:at + 3], -8192), 0
        seen[data[at:at + 3]] = at
        longest = min(63, len(data) - at) if at - start < 8192 else 0
        while length < longest and data[start + length] == data[at + length]:
            length += 1
        yield (3, f"0{length:06b}{at - start:013b}") if length else (2, f"1{data[at]:08b}")
        at += length or 1


def lzh(data):
    blocks, spent = [[]], 0
    for cost, bits in items(data):
        if spent >= 0x1FFF0:
            blocks.append([])
            spent = 0
        blocks[-1].append(bits)
        spent += cost
    tables = b"\x80" + b"\x88" * 128 + b"\x20" + b"\x66" * 32 + b"\x40" + b"\x77" * 64
    texts = (bits + "0" * (-len(bits) % 16 + 16) for bits in map("".join, blocks))
    return b"".join(tables + int(bits, 2).to_bytes(len(bits) // 8, "big") for bits in texts)


def checksum(data):
    return zlib.crc32(data) ^ 0xFFFFFFFF


def file(data=b"", resource=b"", types=b"TEXTttxt", has_lzh=True, encrypted=False, segment=1, claim=None):
    return data, resource, types, has_lzh, encrypted, segment, claim


def archive(tree):
    """`tree` maps a name to a file(), or to another such tree."""
    body = bytearray()

    def entries(folder):
        for name, item in folder.items():
            if isinstance(item, dict):
                below = list(entries(item))
                yield bytes([0x80 | len(name)]) + name + struct.pack(">H", len(below))
                yield from below
                continue
            data, resource, types, has_lzh, encrypted, segment, claim = item
            packed = [lzh(runs(fork)) if has_lzh and fork else runs(fork) for fork in (resource, data)]
            yield bytes([len(name)]) + name + struct.pack(
                ">BI8sIIHIH4I", segment, 8 + len(body), types, DATE, DATE, 0x2000, checksum(resource + data),
                6 * has_lzh + encrypted, len(resource), claim or len(data), *map(len, packed))
            body.extend(b"".join(packed))

    found = list(entries(tree))
    directory = struct.pack(">H8p", len(found), b"comment") + b"".join(found)
    return struct.pack(">BBHI", 1, 1, 7, 8 + len(body)) + body + struct.pack(">I", checksum(directory)) + directory


def corpora(volume):
    text = b"".join(b"line %d\r" % n for n in range(60)) + bytes(300) + b"\x81\x82\x81"
    tree = {b"Folder": {b"Both": file(text, b"fork")}, b"Runs": file(text, has_lzh=False)}
    size = struct.pack("<H", len(text) - 1)
    return {"compact_pro": ("image", [archive(tree)]),
            "compactor": ("compactor", [size + runs(text), size + lzh(runs(text))])}
