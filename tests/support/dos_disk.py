"""DOS disks laid out from the format's description, and their 13-sector tracks."""

import struct

import encode

TYPES = {"T": 0, "I": 1, "A": 2, "B": 4, "S": 8, "R": 16, "AA": 32, "BB": 64}
OLD_DISK_BYTES = [byte for byte in range(0xAB, 0x100) if "00" not in f"{byte:b}" and byte != 0xD5]


def high(text):
    return bytes(byte | 0x80 for byte in text)


def binary(data, address=0x300):
    return struct.pack("<HH", address, len(data)) + data


class Disk:
    """Files fill it upwards from `first_track`. Its bytes are in DOS order."""

    def __init__(self, tracks=35, per_track=16, number=254, first_track=3, catalog_track=17):
        self.tracks, self.per_track, self.number, self.catalog_track = tracks, per_track, number, catalog_track
        self.free = [(t, s) for t in range(first_track, tracks) for s in range(per_track) if t != catalog_track]
        self.sectors, self.entries = {}, []

    def store(self, content):
        place = self.free.pop(0)
        self.sectors[place] = content
        return place

    def entry(self, name, place, letter="T", count=0):
        self.entries.append(struct.pack("<BBB30sH", *place, TYPES[letter], name.ljust(30, b"\xa0"), count))
        return self

    def add(self, name, letter, stored):
        """In a text file, sectors of zeros are holes."""
        pairs = [self.store(piece) if letter != "T" or any(piece) else (0, 0) for piece in encode.pieces(stored, 256)]
        groups, link = encode.pieces(pairs, 122) or [[]], (0, 0)
        for index, group in reversed(list(enumerate(groups))):
            link = self.store(struct.pack("<xBB2xH5x", *link, 122 * index) + b"".join(map(bytes, group)))
        return self.entry(high(name), link, letter, len(groups) + len(pairs) - pairs.count((0, 0)))

    def delete(self, index, frees=True):
        """As DOS does it: the list's track moves over the end of the name."""
        entry = self.entries[index]
        self.entries[index] = b"\xff" + entry[1:32] + entry[:1] + entry[33:]
        place = tuple(entry[:2])
        while frees and place[0]:
            content = self.sectors[place]
            self.free += [place] + [tuple(pair) for pair in encode.pieces(content[12:], 2) if pair[0]]
            place = tuple(content[1:3])
        self.free.sort()
        return self

    def __bytes__(self):
        last, home = self.per_track - 1, self.catalog_track
        rows = [sum(1 << 32 - self.per_track + s for t, s in self.free if t == track) for track in range(self.tracks)]
        bitmap = b"".join(row.to_bytes(4, "big")[:2 if self.tracks > 50 else 4] for row in rows)
        sectors = self.sectors | {(home, 0): struct.pack(">4B2xB32xB8xBB2xBB2s", 4, home, last, 3, self.number, 122,
                                                         home, 1, self.tracks, self.per_track, b"\0\1") + bitmap}
        for index in range(last):
            link = (home, last - index - 1) if index < last - 1 else (0, 0)
            sectors[home, last - index] = struct.pack("<xBB8x", *link) + b"".join(self.entries[7 * index:][:7])
        return b"".join(sectors.get((t, s), b"").ljust(256, b"\0")
                        for t in range(self.tracks) for s in range(self.per_track))


def five_and_three(data):
    groups = encode.pieces(data[:255], 5)[::-1]
    low = [(group[row] & 7) << 2 | (group[3] >> 2 - row & 1) << 1 | group[4] >> 2 - row & 1
           for row in range(3) for group in groups] + [data[255] & 7]
    values = low[::-1] + [group[row] >> 3 for row in range(5) for group in groups] + [data[255] >> 3]
    return bytes(OLD_DISK_BYTES[a ^ b] for a, b in zip([0] + values, values + [0]))


def old_nib(volume):
    def sector(track, number, data):
        address = b"".join(bytes([value >> 1 | 0xAA, value | 0xAA])
                           for value in (254, track, number, 254 ^ track ^ number))
        return (b"\xff" * 20 + b"\xd5\xaa\xb5" + address + b"\xde\xaa\xeb" + b"\xff" * 8
                + b"\xd5\xaa\xad" + five_and_three(data) + b"\xde\xaa\xeb")
    return b"".join(b"".join(sector(track, *each) for each in enumerate(encode.pieces(content, 256)))
                    .ljust(6656, b"\xff") for track, content in enumerate(encode.pieces(volume, 13 * 256)))
