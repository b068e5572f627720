"""Zip, DART and MFM tracks, encoded from their format descriptions."""

import binascii
import io
import itertools
import struct
import zipfile
import zlib

from encode import flux, packed, pad, pieces


def zipped(members, method=zipfile.ZIP_DEFLATED):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        for name, content in members.items() if isinstance(members, dict) else members:
            writer.writestr(zipfile.ZipInfo(name, (1999, 12, 31, 23, 58, 10)), content, method)
    return archive.getvalue()


def zip_by_hand(members, system=3, start=b""):
    """Members are a name, bytes and extra fields. There is no zip64, so the count wraps."""
    body, directory = bytearray(start), bytearray()
    for name, data, extra in members:
        fields = struct.pack("<5H3I2H", 10, 0, 0, 0, 0x2A21, zlib.crc32(data), len(data), len(data),
                             len(name), len(extra))
        directory += b"PK\1\2\x14%c" % system + fields + struct.pack("<10xI", len(body)) + name + extra
        body += b"PK\3\4" + fields + name + extra + data
    count = len(members) & 0xFFFF
    return bytes(body + directory) + struct.pack("<4s4x2H2I2x", b"PK\5\6", count, count, len(directory), len(body))


def zip_with_field(archive, offset, value):
    """Changes the first member's entry in the directory: its flags are at 8, its CRC at 16, its size at 24."""
    at = archive.index(b"PK\1\2") + offset
    return archive[:at] + value + archive[at + len(value):]


def word_runs(chunk):
    result = b""
    for is_run, runs in itertools.groupby(([word, len(list(same))] for word,
                                           same in itertools.groupby(pieces(chunk, 2))),
                                          key=lambda run: run[1] > 1):
        runs = list(runs)
        if is_run:
            result += b"".join(struct.pack(">h", -count) + word for word, count in runs)
        else:
            result += struct.pack(">h", len(runs)) + b"".join(word for word, _ in runs)
    return result


class AdaptiveCode:
    """LZHUF's tree, as a list of [weight, content] in the order of the weights."""

    def __init__(self):
        self.nodes = [[1, ("symbol", symbol)] for symbol in range(314)]
        for first in range(0, 626, 2):
            self.nodes.append([self.nodes[first][0] + self.nodes[first + 1][0], ("pair", first)])
        self.place = {content: place for place, (_, content) in enumerate(self.nodes)}

    def write(self, symbol):
        code, place = "", self.place["symbol", symbol]
        while place != 626:
            code, place = str(place & 1) + code, self.place["pair", place & ~1]
        place = self.place["symbol", symbol]
        while place != 626:
            self.nodes[place][0] += 1
            last = place
            while last < 625 and self.nodes[last + 1][0] < self.nodes[place][0]:
                last += 1
            self.nodes[place], self.nodes[last] = self.nodes[last], self.nodes[place]
            self.place |= {self.nodes[place][1]: place, self.nodes[last][1]: last}
            place = self.place["pair", last & ~1]
        return code


def distance_codes():
    value = 0
    for length, count in zip(range(3, 9), (1, 3, 8, 12, 24, 16)):
        yield from (f"{value + n:0{length}b}" for n in range(count))
        value = value + count << 1


def lzhuf(chunk):
    code, highs, text, at, stream = AdaptiveCode(), list(distance_codes()), bytes(4096) + chunk, 4096, []
    while at < len(text):
        matches = ((size, text.rfind(text[at:at + size], at - 4000, at + size - 1)) for size in (60, 9, 3))
        size, source = next((match for match in matches if match[1] >= 0 and at + match[0] <= len(text)), (1, None))
        back = at - source - 1 if size > 1 else 0
        stream.append(code.write(253 + size) + highs[back >> 6] + f"{back & 63:06b}"
                      if size > 1 else code.write(text[at]))
        at += size
    return packed("".join(stream))


def dart(volume, method, tags=b""):
    """`method` is 0 (run lengths), 1 (LZH) or 2 (stored)."""
    lengths, body = b"", b""
    for data, tag in zip(pieces(volume, 20480), pieces(tags or bytes(len(volume) // 512 * 12), 480)):
        chunk = (word_runs, lzhuf, bytes)[method](data + tag)
        pays = len(chunk) < 20960
        lengths += struct.pack(">H", len(chunk) // (1 if method else 2) if pays else 0xFFFF)
        body += chunk if pays else data + tag
    kind = 1 if len(volume) in (409600, 819200) else 16
    return struct.pack(">BBH", method, kind, len(volume) // 1024) + lengths.ljust(80, b"\0") + body


MFM_CELLS = [["".join(f"{int(before + bit == '00')}{bit}" for before, bit in zip(f"{last}{byte:08b}", f"{byte:08b}"))
              for byte in range(256)] for last in (0, 1)]


def mfm_cells(data, last=0):
    return "".join(MFM_CELLS[before & 1][byte] for before, byte in zip(bytes([last]) + data, data))


def mfm_field(mark, content, spoil=False):
    checksum = binascii.crc_hqx(b"\xa1\xa1\xa1" + mark + content, 0xFFFF) ^ spoil
    return (mfm_cells(bytes(12)) + f"{0x4489:016b}" * 3
            + mfm_cells(mark + content + struct.pack(">H", checksum) + b"\x4e" * 22, 1))


def mfm_moof(volume, sectors=18, as_flux=(), spoil=None):
    """`spoil` is the block whose CRC is made wrong. The tracks in `as_flux` are stored so."""
    maps, table, body, cell = [bytearray(b"\xff" * 160) for _ in "bf"], b"", b"", 144 // sectors
    for slot, track in enumerate(pieces(volume, sectors * 512)):
        stream = "".join(mfm_field(b"\xfe", bytes([slot // 2, slot % 2, n + 1, 2]))
                         + mfm_field(b"\xfb", block, slot * sectors + n == spoil)
                         for n, block in enumerate(pieces(track, 512)))
        data = flux(stream, cell) if slot in as_flux else packed(stream[3001:] + stream[:3001])
        maps[slot in as_flux][slot] = slot
        table += struct.pack("<HHI", 3 + len(body) // 512, len(pad(data, 512)) // 512,
                             len(data if slot in as_flux else stream))
        body += pad(data, 512)
    chunks = {b"INFO": pad(bytes([1, 3, 0, 0, cell]), 60), b"TMAP": maps[0], b"TRKS": pad(table, 1280) + body,
              b"FLUX": maps[1]}
    rest = b"".join(name + struct.pack("<I", len(content)) + content for name, content in chunks.items())
    return b"MOOF\xff\n\r\n" + struct.pack("<I", zlib.crc32(rest)) + rest
