"""DOS disks through a mount."""

import errno
import itertools
import os
from pathlib import Path

from dos_disk import Disk, binary
from harness import MountCase, noise


class Dos(MountCase):
    def setUp(self):
        super().setUp()
        Path("disk.img").write_bytes(bytes(Disk().add(b"CODE", "B", binary(noise(700), 0x2000))))

    def test_types_in_any_order_keep_the_content(self):
        values = {"user.dos.type": b"B", "user.prodos.type": b"0x06", "user.prodos.aux_type": b"0x4000"}
        content = noise(300) + bytes(3)
        with self.mounted() as root:
            for number, order in enumerate(itertools.permutations(values)):
                path = root / f"f{number}.txt"
                path.write_bytes(content)
                for name in order:
                    os.setxattr(path, name, values[name])
        for number in range(6):
            self.assertEqual(self.get(f"F{number}.TXT", "--sectors")[:307], binary(content, 0x4000))

    def test_to_prodos_and_back(self):
        self.create(image="prodos.img")
        self.sh("orchardfs create back.img --fs dos --name 1 && echo '10 END' | orchardfs basic-put disk.img - P")
        with self.mounted(), self.mounted("prodos.img", at="n"), self.mounted("back.img", at="o"):
            self.sh("chmod a-w m/CODE && cp -a m/* n/ && cp -a n/* o/")
        self.assertEqual(self.listing("prodos.img")["CODE"]["prodos_aux_type"], "0x2000")
        self.assertEqual(self.contents("back.img"), self.contents())

    def test_holes_take_no_room(self):
        with self.mounted() as root:
            with open(root / "records.txt", "wb") as file:
                file.seek(1000000)
                file.write(b"\xc1")
            with self.fails(errno.EFBIG):
                os.truncate(root / "CODE", 65536)
        self.assertTrue(self.contents()["RECORDS.TXT"][0] == bytes(1000000) + b"\xc1")

    def test_sectors(self):
        with self.mounted(options="sectors") as root:
            self.assertEqual((root / "CODE").read_bytes(), binary(noise(700), 0x2000) + bytes(64))
            (root / "NEW").write_bytes(binary(b"new", 0x803) + noise(600))
        self.assertEqual((self.get("NEW"), self.listing()["NEW"]["prodos_aux_type"]), (b"new", "0x0803"))
