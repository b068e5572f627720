"""Seeded nonsense through a real mount. Any call may be refused, but the driver must live, the disk
must stay clean, and every block must come back. It says most under the sanitizers."""

import contextlib
import os
import random
import struct
from pathlib import Path

import encode
from harness import EVERY_FILESYSTEM, MountCase

MODES = ("xattr", "appledouble", "naps", "filename")
CONTENTS = (b"", b"10 END\n", b"text\n", b"\xff" * 30000, encode.applefile({9: b"TEXTMINE", 2: b"fork" * 200}))
ATTRIBUTES = (("user.prodos.type", b"BAS"), ("user.prodos.type", b"TXT"), ("user.prodos.aux_type", b"8"),
              ("user.prodos.access", b"1"), ("user.com.apple.ResourceFork", b"fork"))


def storm(generator, files):
    pick = generator.choice

    def name():
        file = pick(["A", "a", "A~", "B.txt", "C.bas", ".E", "F.a1B2c3", "D"]) + pick([""] * 6 + ["#040000", "#060000r"])
        return "m/" + pick(["", "", "D/"]) + pick(["{}"] * 4 + ["._{}", "._{}", "{}#rsrc"]).format(file)

    def write():
        files.append(os.open(name(), os.O_RDWR | os.O_CREAT | pick([0, os.O_TRUNC, os.O_EXCL, os.O_APPEND])))
        os.write(files[-1], pick(CONTENTS))

    def close():
        return files and os.close(files.pop(generator.randrange(len(files))))

    actions = [write, write, close, close, close, lambda: os.rename(name(), name()), lambda: os.rename(name(), name()),
               lambda: os.unlink(name()), lambda: pick([os.mkdir, os.rmdir])(pick([name(), "m/D"])),
               lambda: os.setxattr(name(), *pick(ATTRIBUTES)), lambda: os.truncate(name(), pick([0, 700])),
               lambda: files and os.pread(pick(files), 9999, 0), lambda: os.listdir("m")]
    for action in [pick(actions) for _ in range(1500)] + [close] * 1500:
        with contextlib.suppress(OSError):
            action()


def room(root):
    """The free bytes, and on HFS those of its two trees, which grow and never shrink."""
    signature, extents, catalog = struct.unpack_from(">2s128xI12xI", Path("disk.img").read_bytes(), 1024)
    status = os.statvfs(root)
    return status.f_bfree * status.f_frsize + (extents + catalog if signature == b"BD" else 0)


class Storm(MountCase):
    def test_the_driver_and_the_disk_survive(self):
        for seed in range(40):
            options = f"metadata={MODES[seed % 4]}" + ",convert" * (seed >= 20) + ",fitnames" * (seed % 3 == 0)
            with self.subTest(seed=seed):
                with self.mounted(self.create(EVERY_FILESYSTEM[seed % 5], size="400K"), options) as root:
                    before = room(root)
                    storm(random.Random(seed), [])
                self.assertNotIn("belong to no file", self.sh("orchardfs check disk.img"))
                self.sh("orchardfs rm -r --force disk.img /")
                with self.mounted() as root:
                    self.assertEqual(room(root), before)
