"""Containers and wrappers, encoded from their format descriptions. Each takes a bare volume."""

import binascii
import struct
import zlib
from itertools import islice

DISK_BYTES = [byte for byte in range(0x96, 0x100)
              if "000" not in f"{byte:b}" and f"{byte:b}".count("00") <= 1 and "11" in f"{byte:b}"[1:]]
SYNC = "1111111100"


def pad(data, unit):
    return data + bytes(-len(data) % unit)


def patched(data, at, new):
    return data[:at] + new + data[at + len(new):]


def pieces(data, size):
    return [data[at:at + size] for at in range(0, len(data), size)]


def dos_order(volume):
    order = [0, *range(14, 0, -1), 15]
    return b"".join(pieces(track, 256)[sector] for track in pieces(volume, 4096) for sector in order)


def twoimg(data, image_format=1, flags=0, comment=b""):
    blocks = len(data) // 512 if image_format == 1 else 0
    header = struct.pack("<4s4sHHIIIIIII", b"2IMG", b"TEST", 64, 1, image_format, flags, blocks, 64, len(data),
                         64 + len(data) if comment else 0, len(comment))
    return pad(header, 64) + data + comment


def diskcopy_checksum(data):
    total = 0
    for (word,) in struct.iter_unpack(">H", data):
        total = (total + word) & 0xFFFFFFFF
        total = total >> 1 | (total & 1) << 31
    return total


def diskcopy(volume, tags=b""):
    return struct.pack(">64pIIIIBBH", b"Disk", len(volume), len(tags), diskcopy_checksum(volume),
                       diskcopy_checksum(tags[12:]), len(volume) > 409600, 0x22, 0x100) + volume + tags


def macbinary(data, fork=b"", name=b"Wrapped", codes=b"dImgdCpy"):
    header = pad(struct.pack(">x64p8s10xIIII", name, codes, len(data), len(fork), 0xA0000000, 0xA0000000), 122)
    header += b"\x81\x81"
    return header + struct.pack(">H2x", binascii.crc_hqx(header, 0)) + pad(data, 128) + pad(fork, 128)


def applefile(entries, single=False, version=2, home=b""):
    offset = 26 + 12 * len(entries)
    header = struct.pack(">II16sH", 0x51600 if single else 0x51607, version << 16, home, len(entries))
    for kind, content in entries.items():
        header += struct.pack(">III", kind, offset, len(content))
        offset += len(content)
    return header + b"".join(entries.values())


def applefile_entries(data):
    count = struct.unpack_from(">H", data, 24)[0]
    return {kind: data[at:at + size] for kind, at, size in struct.iter_unpack(">III", data[26:26 + 12 * count])}


def desktop(folders):
    """A resource fork with a FOBJ for each (id, parent, name)."""
    data = b"".join(struct.pack(">I12xh2x", 16, parent) for _, parent, _ in folders)
    names = references = b""
    for index, (number, _, name) in enumerate(folders):
        references += struct.pack(">hHI4x", number, len(names), 20 * index)
        names += bytes([len(name)]) + name
    types = struct.pack(">H4sHH", 0, b"FOBJ", len(folders) - 1, 10) + references
    directory = struct.pack(">24xHH", 28, 28 + len(types)) + types + names
    return pad(struct.pack(">IIII", 256, 256 + len(data), len(data), len(directory)), 256) + data + directory


# ---- Tracks, as strings of bits ----

def bits(data):
    return "".join(f"{byte:08b}" for byte in data)


def nibbles(values):
    return bytes(DISK_BYTES[value] for value in values)


def sector_525(data):
    def swapped(at):
        return (data[at] & 1) << 1 | data[at] >> 1 & 1 if at < 256 else 0
    values = [swapped(i) | swapped(i + 86) << 2 | swapped(i + 172) << 4 for i in range(86)]
    values += [byte >> 2 for byte in data]
    return nibbles(a ^ b for a, b in zip([0] + values, values + [0]))


def tracks_525(volume, sync=SYNC, spoil=None):
    """`spoil` is the (track, sector) whose checksum is made wrong."""
    for track, content in enumerate(pieces(volume, 4096)):
        stream = ""
        for sector in range(16):
            address = b"".join(bytes([value >> 1 | 0xAA, value | 0xAA])
                               for value in (254, track, sector, 254 ^ track ^ sector))
            body = sector_525(pieces(content, 256)[sector // 2 + sector % 2 * 8])
            if spoil == (track, sector):
                body = patched(body, 9, b"\x97" if body[9] == 0x96 else b"\x96")
            stream += sync * 14 + bits(b"\xd5\xaa\x96" + address + b"\xde\xaa\xeb")
            stream += sync * 6 + bits(b"\xd5\xaa\xad" + body + b"\xde\xaa\xeb")
        yield stream


def sector_35(data):
    first = second = third = 0
    values = []
    for group in pieces(bytes(12) + data, 3):
        carry = first >> 7 & 1
        first = (first << 1 | carry) & 0xFF
        third += group[0] + carry
        second += group[1] + (third >> 8)
        third &= 0xFF
        mixed = [group[0] ^ first, group[1] ^ third]
        if len(group) == 3:
            first += group[2] + (second >> 8)
            second &= 0xFF
            mixed.append(group[2] ^ second)
        values += six_bits(mixed)
    return nibbles(values + six_bits([third, second & 0xFF, first & 0xFF]))


def six_bits(group):
    return [sum(byte >> 6 << 4 - 2 * i for i, byte in enumerate(group))] + [byte & 0x3F for byte in group]


def tracks_35(volume):
    sides = len(volume) // 409600
    blocks = iter(pieces(volume, 512))
    for track in range(80):
        for side in range(sides):
            stream = ""
            for sector in range(12 - track // 16):
                address = [track & 0x3F, sector, side << 5 | track >> 6, 0x22 if sides == 2 else 0x02]
                address.append(address[0] ^ address[1] ^ address[2] ^ address[3])
                stream += SYNC * 8 + bits(b"\xd5\xaa\x96" + nibbles(address) + b"\xde\xaa") + SYNC * 5
                stream += bits(b"\xd5\xaa\xad" + nibbles([sector]) + sector_35(next(blocks)) + b"\xde\xaa")
            yield 2 * track + side, stream


def packed(stream):
    return int(stream + "0" * (-len(stream) % 8), 2).to_bytes((len(stream) + 7) // 8, "big")


def nib(volume):
    return b"".join(packed(stream).ljust(6656, b"\xff") for stream in tracks_525(volume, sync="1" * 8))


def flux(stream, cell):
    """The times between the ones, from a drive that runs slow and unevenly."""
    gaps = stream.strip("0").split("1")[1:-1]
    return bytes(round((len(gap) + 1) * cell * 1.06) + i * 7 % 5 - 2 for i, gap in enumerate(gaps))


def woz(volume, magic=b"WOZ2", spoil=None, step=4, as_flux=(), edit=lambda track, stream: stream, most_tracks=None):
    """A 5.25" disk's tracks lie `step` quarters apart. Those in `as_flux` are stored so."""
    small = len(volume) < 409600
    tracks = [(step * i, edit(i, s)) for i, s in enumerate(tracks_525(volume, spoil=spoil))] if small else tracks_35(volume)
    track_map, table, body = bytearray(b"\xff" * 160), b"", b""
    flux_map = bytearray(track_map)
    for index, (place, stream) in enumerate(islice(tracks, most_tracks)):
        if index in as_flux:
            flux_map[place], times = index, flux(SYNC + stream + SYNC, 32 if small else 16)
            table += struct.pack("<HHI", 3 + len(body) // 512, len(pad(times, 512)) // 512, len(times))
            body += pad(times, 512)
            continue
        stream = stream[1001:] + stream[:1001]  # a real track starts anywhere, even within a sector
        track_map[place] = index
        if magic == b"WOZ1":
            body += struct.pack("<6646sHH6x", packed(stream), len(packed(stream)), len(stream))
        else:
            table += struct.pack("<HHI", 3 + len(body) // 512, len(pad(packed(stream), 512)) // 512, len(stream))
            body += pad(packed(stream), 512)
    kind = len(volume) // 409600 if magic == b"MOOF" else 1 if small else 2
    chunks = {b"INFO": pad(bytes([2 if magic == b"WOZ2" else 1, kind]), 60), b"TMAP": bytes(track_map),
              b"TRKS": pad(table, 1280) + body} | ({b"FLUX": bytes(flux_map)} if as_flux else {})
    rest = b"".join(name + struct.pack("<I", len(content)) + content for name, content in chunks.items())
    return magic + b"\xff\n\r\n" + struct.pack("<I", zlib.crc32(rest)) + rest


# ---- ShrinkIt ----

def run_lengths(chunk):
    result, at = b"", 0
    while at < len(chunk):
        run = chunk[at:at + 256]
        count = len(run) - len(run.lstrip(run[:1]))
        result += bytes([0xDB, run[0], count - 1]) if count > 3 or run[0] == 0xDB else run[:count]
        at += count
    return result if len(result) < 4096 else chunk


class Lzw:
    def __init__(self):
        self.table, self.next = {}, 0x101

    def compress(self, data):
        value = size = 0
        prefix = data[0]
        for byte in [*data[1:], None]:
            if (prefix, byte) in self.table and byte is not None:
                prefix = self.table[prefix, byte]
                continue
            value, size = value | prefix << size, size + self.next.bit_length()
            self.table[prefix, byte], prefix = self.next, byte
            self.next += 1
            if self.next >= 0xFFD and byte is not None:
                value, size = value | 0x100 << size, size + 12
                self.__init__()
        return value.to_bytes((size + 7) // 8, "little")


def lzw(volume, version):
    result, shared = b"", Lzw()
    for chunk in map(run_lengths, pieces(pad(volume, 4096), 4096)):
        squeezed = (shared if version == 2 else Lzw()).compress(chunk)
        pays = len(squeezed) < len(chunk)
        if version == 1:
            result += struct.pack("<HB", len(chunk), pays)
        elif pays:
            result += struct.pack("<HH", len(chunk) | 0x8000, len(squeezed) + 4)
        else:
            result, shared = result + struct.pack("<H", len(chunk)), Lzw()
        result += squeezed if pays else chunk
    checksum = struct.pack("<H", binascii.crc_hqx(pad(volume, 4096), 0)) if version == 1 else b""
    return checksum + b"\xfe\xdb" + result


def nufx_record(path, forks, method=3, kind=6, aux=0x2000, access=0xE3, storage=1, options=b"", separator=b":"):
    """`forks` maps 0 (data), 1 (a disk) or 2 (resource) to bytes. `method` is 0 (stored), 2 or 3 (LZW) or 6 (deflate)."""
    def packed_thread(data):
        return zlib.compress(data) if method == 6 else lzw(data, method - 1) if method else data
    bodies = {part: packed_thread(data) for part, data in forks.items()}
    date = bytes([7, 30, 9, 89, 4, 10, 0, 1])
    record = struct.pack("<HHIHcxIIIH8s8s8xH", 60 + len(options), 3, len(forks) + 1, 1, separator, access, kind, aux,
                         storage, date, date, len(options)) + options + bytes(2)
    record += struct.pack("<HHHHII", 3, 0, 0, 0, len(path), len(pad(path, 32)))
    for part, data in forks.items():
        record += struct.pack("<HHHHII", 2, method, part, binascii.crc_hqx(data, 0xFFFF), len(data), len(bodies[part]))
    return (b"N\xf5F\xd8" + struct.pack("<H", binascii.crc_hqx(record, 0)) + record + pad(path, 32)
            + b"".join(bodies.values()))


def nufx(records):
    master = struct.pack("<I16xH8xI6x", len(records), 2, 48 + sum(map(len, records)))
    return b"N\xf5F\xe9l\xe5" + struct.pack("<H", binascii.crc_hqx(master, 0)) + master + b"".join(records)


def shrinkit(volume, method, blocks=None):
    return nufx([nufx_record(b"DISK", {1: volume}, method, 0, blocks or len(volume) // 512, storage=512)])


# ---- Drives. Each takes a list of volumes, and perhaps false (start, blocks) to claim for them. ----

def laid_out(volumes, first):
    starts = [first + sum(map(len, volumes[:i])) // 512 for i in range(len(volumes))]
    return [(start, len(volume) // 512) for start, volume in zip(starts, volumes)]


def apm(volumes, ranges=None):
    entries = [(1, 7, b"Apple_partition_map")] + [(*r, b"Apple_PRODOS") for r in ranges or laid_out(volumes, 8)]
    table = b"".join(pad(struct.pack(">2s2xIII32x32s", b"PM", len(entries), *entry), 512) for entry in entries)
    return pad(pad(b"ER\x02\x00", 512) + table, 4096) + b"".join(volumes)


def microdrive(volumes, ranges=None):
    starts, sizes = zip(*(ranges or laid_out(volumes, 8)))
    tables = (struct.pack(f"<{len(starts)}I", *numbers).ljust(32, b"\0") for numbers in (starts, sizes))
    return pad(struct.pack("<H10xB19x", 0xCCCA, len(starts)) + b"".join(tables), 4096) + b"".join(volumes)


def focusdrive(volumes, ranges=None):
    table = b"".join(struct.pack("<II8x", *entry) for entry in ranges or laid_out(volumes, 8))
    return pad(struct.pack("<15sB16x", b"Parsons Engin.", len(volumes)) + table, 4096) + b"".join(volumes)


def cffa(volumes):
    return b"".join(pad(volume, 32 << 20) for volume in volumes[:-1]) + volumes[-1]


def pascal_area(prodos, pascal, protected=False):
    """Puts a Pascal volume in an area at the end of an empty ProDOS one."""
    total, blocks = len(prodos) // 512, len(pascal) // 512 + 2
    key = total - blocks
    entry = struct.pack("<B15sBHH3x4xBBB6xH", 0x4B, b"PASCAL.AREA", 0xEF, key, blocks, 0, 0, 0, 2)
    bitmap = "0" * 7 + "1" * (key - 7)
    disk = patched(patched(prodos, 1024 + 43, entry), 1024 + 37, b"\1")
    disk = patched(disk, 6 * 512, pad(packed(bitmap), 512))
    table = struct.pack("<HH4sHHBB", blocks, 1, b"\3PPM", key + 2, blocks - 2, 0, 0x80 * protected)
    return patched(disk, key * 512, pad(table, 1024) + pascal)
