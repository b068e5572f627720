"""A mount of each kind of input. cli/matrix.py does the same for the other commands."""

import errno
import os
import re
from pathlib import Path

import kinds
from harness import MountCase


class Matrix(MountCase):
    def expect_refusal(self, image, option):
        self.addCleanup(self.sh, f"fusermount3 -uzq {os.path.abspath('m')} || true")
        self.assertRegex(self.sh(f"orchardfs mount '{image}' m {option}", 1), r"\Aorchardfs: ")

    def try_kind(self, kind):
        image = f"{kind.name}/in"
        start = kinds.lay_out(kind.name, kind.files)
        absent = "prodos" if kind.filesystem == "hfs" else "hfs"
        for option in ("--partition 9", f"-o fs={absent}", *(() if kind.is_writable else ("-o rw",))):
            self.expect_refusal(image, option)
        with self.mounted(image, "deleted") as root:
            self.assertEqual(list(root.glob("**/FORKED")), [])
        self.assertTrue(kinds.snapshot(kind.name, start) == start, "a refusal or a look changed the input")

        with self.mounted(image) as root:
            file = next(root.glob("**/FORKED"))
            self.assertEqual(file.read_bytes(), b"data")
            if kind.is_writable:
                file.with_name("NEW").write_bytes(b"new")
            else:
                with self.fails(errno.EROFS):
                    file.with_name("NEW").touch()

        if kind.is_writable:
            self.assertEqual(self.get(f"{kind.inside}NEW", image=f"'{image}'"), b"new")
            self.assertEqual("checksum" in self.sh(f"orchardfs check '{image}'"), kind.is_flawed)

    def test_each_option_has_a_row(self):
        """Those that are not tried here concern the mount or its files, whatever holds them."""
        options = re.findall(r"^  (?:-\w, )?(--[\w-]+|-\w)", kinds.program("mount", "--help").decode(), re.M)
        self.assertEqual(set(options),
                         {"-o", "--foreground", "--fs", "--partition", "--readonly", "--metadata", "--debug",
                          "--encoding"})

    def test_each_kind(self):
        Path("m").mkdir()
        for kind in kinds.every_kind():
            with self.subTest(kind.name):
                self.try_kind(kind)
