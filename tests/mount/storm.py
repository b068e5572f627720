"""Seeded nonsense through a real mount. Any call may be refused, but the driver must live, the disk
must stay clean, and every block must come back. It says most under the sanitizers."""

import contextlib
import os
import random

import encode
from harness import FILESYSTEMS, MountCase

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


class Storm(MountCase):
    def test_the_driver_and_the_disk_survive(self):
        for seed in range(24):
            options = f"metadata={MODES[seed % 4]}" + ",convert" * (seed >= 12) + ",fitnames" * (seed % 5 == 0)
            with self.subTest(seed=seed):
                with self.mounted(self.create(FILESYSTEMS[seed % 3], size="400K"), options) as root:
                    free = os.statvfs(root).f_bfree
                    storm(random.Random(seed), [])
                self.assertNotIn("belong to no file", self.sh("orchardfs check disk.img"))
                self.sh("orchardfs rm -r --force disk.img /")
                with self.mounted() as root:
                    self.assertEqual(os.statvfs(root).f_bfree, free)
