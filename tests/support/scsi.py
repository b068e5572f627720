"""A Macintosh drive with a SCSI driver."""

import struct

import encode
from harness import noise

CODE = noise(2048)


def drive_with_driver(volume=b""):
    """The driver is made up. It starts a block into its partition, and its entry has no padding."""
    rows = [(1, 7, b"Apple_partition_map"), (8, 4, b"Apple_Driver43"), (12, len(volume) // 512, b"Apple_HFS")]
    entries = [struct.pack(">2s2x3I32x32s", b"PM", len(rows), *row).ljust(512, b"\x5a") for row in rows]
    descriptor = struct.pack(">2sHI8xHIHH", b"ER", 512, 12 + len(volume) // 512, 1, 9, 2, 1)
    return encode.pad(encode.pad(descriptor, 512) + b"".join(entries), 4096) + CODE + volume
