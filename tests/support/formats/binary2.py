"""Binary II archives, squeezed files, and ShrinkIt's self-extractor."""

import itertools
import struct

END = 256


def runs(data):
    result = bytearray()
    for byte, group in itertools.groupby(data):
        count = len(list(group))
        while count > 2 and byte != 0x90:
            result += bytes([byte, 0x90, min(count, 255)])
            count -= min(count, 255)
        result += (b"\x90\0" if byte == 0x90 else bytes([byte])) * count
    return bytes(result)


def squeeze(data):
    """A balanced tree and its codes, as a ShrinkIt thread has them."""
    symbols, nodes, codes = [*runs(data), END], [], {}

    def branch(leaves, code):
        if len(leaves) == 1:
            codes[leaves[0]] = code
            return ~leaves[0]
        number, half = len(nodes), len(leaves) // 2
        nodes.append(None)
        nodes[number] = struct.pack("<hh", branch(leaves[:half], code + "0"), branch(leaves[half:], code + "1"))
        return number

    branch(sorted(set(symbols)), "")
    bits = "".join(codes[symbol] for symbol in symbols)
    body = int("0" + bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")
    return struct.pack("<H", len(nodes)) + b"".join(nodes) + body


def squeezed_file(data):
    return b"\x76\xff" + struct.pack("<H", sum(data) & 0xFFFF) + b"NAME\0" + squeeze(data)


def member(path, data=b"", kind=6, aux=0x2000, access=0xE3, flags=0):
    """A folder has type 15, and the length of one block."""
    date = struct.pack("<HBB", 89 << 9 | 11 << 5 | 5, 30, 9)
    length = (512 if kind == 15 else len(data)).to_bytes(3, "little")
    header = struct.pack("<3sBBH3x4s4sBx3s65p37xBB", b"\nGL", access, kind, aux, date, date, 2, length, path, flags, 1)
    return header, data + bytes(-len(data) % 128)


def archive(*members):
    return b"".join(header + bytes([(len(members) - 1 - n) % 256]) + data for n, (header, data) in enumerate(members))


def self_extractor():
    """Its size and its first fields, with no program. The real one has the signature among its constants too."""
    return struct.pack("<I10xBB", 0x2EA2, 4, 2).ljust(911, b"\0") + b"N\xf5F\xe9l\xe5".ljust(12005 - 911, b"\0")


def corpora(volume):
    text = b"".join(b"line %d\r" % n for n in range(60)) + bytes(300) + b"\x90"
    members = member(b"D", kind=15), member(b"D/A", text), member(b"B.QQ", squeezed_file(text))
    return {"binary2": ("image", [archive(*members)]), "squeeze": ("squeeze", [squeeze(text)])}
