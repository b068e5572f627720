"""ProDOS volumes with deleted and lost files."""

import encode

ROOT, ENTRY = 1024, 39


def without_files(volume):
    """Every entry of the root's first block is marked as deleted, and every block after the bitmap as free."""
    for slot in range(1, 13):
        volume = encode.patched(volume, ROOT + 4 + slot * ENTRY, b"\0")
    return encode.patched(volume, 6 * 512, b"\1".ljust(len(volume) // 4096, b"\xff"))


def without_header(volume):
    return encode.patched(volume, ROOT, bytes(512))


def corpora(volume):
    sound = volume("prodos", 40)
    return {"prodos_deleted": ("deleted", [without_files(sound), without_header(sound)])}
