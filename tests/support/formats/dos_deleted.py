"""DOS disks with deleted and lost files."""

from dos_disk import Disk, binary


def corpora(_volume):
    disk = Disk().add(b"OLD", "B", binary(bytes(600))).add(b"TEXT", "T", b"\xc1" + bytes(600) + b"\xc2")
    disk.add(b"LIVE", "A", b"\2\0\0\0").add(b"LOST", "S", b"lost").delete(0).delete(1).add(b"NEW", "S", b"new")
    del disk.entries[3]
    wreck = bytearray(bytes(disk))
    wreck[17 * 4096:17 * 4096 + 256] = bytes(256)
    return {"dos_deleted": ("deleted", [bytes(disk), bytes(wreck)])}
