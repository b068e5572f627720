"""Commands on several files, and the order of a folder."""

import os
from pathlib import Path

import encode
from harness import Case


class Several(Case):
    def setUp(self):
        super().setUp()
        self.create()
        self.sh("for name in A.S B.S C.TXT; do echo $name > $name; done; orchardfs mkdir disk.img SRC")

    def test_put_takes_all_or_none(self):
        Path("._A.S").write_bytes(encode.applefile({2: b"fork"}))
        self.refused("put disk.img A.S missing B.S SRC", "missing")
        self.refused("put disk.img A.S B.S C.TXT", "folder")
        self.sh("orchardfs put disk.img ._A.S A.S B.S src")
        self.assertEqual({path: file[:2] for path, file in self.contents().items()},
                         {"SRC/A.S": (b"A.S\n", b"fork"), "SRC/B.S": (b"B.S\n", b"")})

    def test_get_takes_patterns(self):
        self.sh("orchardfs put disk.img A.S B.S C.TXT SRC && mkdir out && orchardfs get disk.img 's*/?.s' out")
        self.assertEqual(sorted(os.listdir("out")), ["A.S", "B.S"])
        self.assertEqual(self.get("SRC/*.*T*"), b"C.TXT\n")
        self.refused("get disk.img 'SRC/*.S' one", "must be a folder")
        self.refused("get disk.img 'SRC/*.X' out", "no such file")

    def test_a_file_that_is_named_like_a_pattern_wins(self):
        self.create("mfs")
        self.put("Why?", b"1")
        self.put("Whys", b"2")
        self.assertEqual((self.get("Why?"), self.get("Why*")), (b"1", b"12"))

    def test_first_keeps_the_order_of_the_rest(self):
        names = [f"N{i}" for i in range(15)]
        self.sh(f"for name in {' '.join(names)}; do orchardfs mkdir disk.img $name; done")
        self.sh("orchardfs set disk.img N14 --first")
        self.assertEqual(list(self.listing()), ["N14", "SRC", *names[:-1]])
        self.sh("orchardfs rm -r disk.img N14 && orchardfs set disk.img N3 --first && orchardfs put disk.img A.S")
        self.assertEqual(list(self.listing())[:6], ["N3", "SRC", "N0", "N1", "N2", "A.S"])
        self.assertEqual(self.sh("orchardfs check disk.img"), "disk.img: clean\n")
