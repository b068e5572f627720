"""CDs in raw sectors, and their cue sheets. The codes that correct errors are left as zeros."""

import struct

import encode
from formats.ndif import crc

SYNC = b"\0" + b"\xff" * 10 + b"\0"


def sector(data, frame, mode, has_edc):
    header = SYNC + bytes.fromhex(f"{frame // 4500:02}{frame // 75 % 60:02}{frame % 75:02}{mode:02}")
    body = data if mode == 1 else b"\0\0\x08\0" * 2 + data
    edc = crc(header + body if mode == 1 else body, 0xD8018001, 0) if has_edc else 0
    return header + body + struct.pack("<I", edc)


def disc(volume, mode=1, has_edc=True, size=2352, pregap=False):
    pieces = encode.pieces(bytes(150 * 2048 if pregap else 0) + encode.pad(volume, 2048), 2048)
    frames = enumerate(pieces, 0 if pregap else 150)
    return b"".join(sector(data, frame, mode, has_edc).ljust(size, b"\0") for frame, data in frames)


def cue(name, mode="MODE1/2352"):
    return f'REM made for a test\r\nFILE "{name}" BINARY\r\n  TRACK 01 {mode}\r\n    INDEX 01 00:00:00\r\n'.encode()


def kinds(bare):
    from kinds import Kind

    files = {"in": cue("disc.bin"), "disc.bin": disc(bare["hfs"], has_edc=False)}
    return [Kind("cue sheet", files, "hfs", is_writable=False)]


def corpora(volume):
    small = volume("prodos", 40)
    return {"raw_cd": ("image", [disc(small), disc(small, 2, has_edc=False), cue("disc.bin")])}
