"""`put` passes over what macOS leaves about, and finds a file's other half wherever an archiver has put it."""

import os
import struct
from pathlib import Path

import encode
from harness import FORKED, Case, noise

CODES = ["mac_type", "mac_creator"]
FINDER = b"APPLMINE".ljust(32, b"\0")
HEADER = encode.applefile({9: FINDER, 2: noise(900)})
WHOLE = (b"data", noise(900), {"mac_type": "APPL", "mac_creator": "MINE"})

EXTENTS = struct.pack(">4I", 256, 256, 0, 30)
BLANK_FORK = encode.pad(EXTENTS + b"This resource fork intentionally left blank   ", 256) + \
    EXTENTS + struct.pack(">8xHHh", 28, 30, -1)
LITTER = [encode.applefile({9: bytes(34) + b"ATTR" + bytes(32), 2: fork}, home=b"Mac OS X".ljust(16))
          for fork in (b"", BLANK_FORK)]


class PutCase(Case):
    def tree(self, files):
        self.sh("rm -rf in")
        for name, content in files.items():
            Path("in", name).parent.mkdir(parents=True, exist_ok=True)
            Path("in", name).write_bytes(content)

    def stored(self, filesystem="prodos", keys=CODES, source="-r in/."):
        self.create(filesystem)
        self.sh(f"orchardfs put disk.img {source}")
        return self.contents(keys=keys)


class Litter(PutCase):
    def test_it_changes_no_file_and_makes_none(self):
        keys = CODES + ["prodos_type", "prodos_aux_type"]
        for filesystem in FORKED:
            self.tree({"A.txt": b"text"})
            wanted = self.stored(filesystem, keys)
            for litter in LITTER:
                self.tree({"A.txt": b"text", "._A.txt": litter, "._Gone": litter, "__MACOSX/._A.txt": litter})
                self.assertEqual(self.stored(filesystem, keys), wanted)

    def test_ds_store_is_passed_over(self):
        store = b"\0\0\0\1Bud1" + bytes(100)
        self.tree({".DS_Store": store, "._.DS_Store": LITTER[0], "Sub/.DS_Store": store, "Sub/A": b"data"})
        self.assertEqual(self.stored(keys=[]), {"Sub/A": (b"data", b"", {})})

    def test_a_real_fork_as_long_as_the_blank_one_is_kept(self):
        self.tree({"A": b"data", "._A": encode.applefile({9: bytes(32), 2: noise(286)})})
        self.assertEqual(self.stored(keys=[]), {"A": (b"data", noise(286), {})})


class Headers(PutCase):
    def test_each_spelling_is_found(self):
        for filesystem in FORKED:
            for name in ("._App", "%App", "App.rsrc", "__MACOSX/._App"):
                with self.subTest(filesystem=filesystem, name=name):
                    self.tree({"App": b"data", name: HEADER})
                    self.assertEqual(self.stored(filesystem), {"App": WHOLE})

    def test_macosx_mirrors_the_whole_tree(self):
        self.tree({"One/Two/App": b"data", "__MACOSX/One/Two/._App": HEADER, "__MACOSX/One/._Two": LITTER[0]})
        self.assertEqual(self.stored(), {"One/Two/App": WHOLE})
        self.assertEqual(list(self.listing()), ["One", "One/Two", "One/Two/App"])
        self.assertEqual(self.stored(source="-r in"), {"in/One/Two/App": WHOLE})

    def test_a_file_that_only_has_such_a_name_is_a_file(self):
        files = {"App": b"data", "%App": b"a percentage", "App.rsrc": noise(900), "Lone.rsrc": b""}
        self.tree(files)
        self.assertEqual(self.stored("mfs", []), {name: (content, b"", {}) for name, content in files.items()})


class Attributes(PutCase):
    def test_the_sidecar_says_what_they_leave_unsaid(self):
        other = {"mac_type": "TEXT", "mac_creator": "OURS"}
        cases = [({"user.com.apple.FinderInfo": b"TEXTOURS".ljust(32, b"\0")}, (*WHOLE[:2], other)),
                 ({"user.com.apple.ResourceFork": b"fork"}, (b"data", b"fork", WHOLE[2])),
                 ({"user.orchardfs.created": b"1985-04-08T18:01:00"}, WHOLE),
                 ({"user.mac.type": b"TEXT"}, (*WHOLE[:2], WHOLE[2] | {"mac_type": "TEXT"}))]
        for filesystem in FORKED:
            for attributes, wanted in cases:
                with self.subTest(filesystem=filesystem, attributes=list(attributes)):
                    self.tree({"App": b"data", "._App": HEADER})
                    for name, value in attributes.items():
                        os.setxattr("in/App", name, value)
                    for source in ("-r in/.", "in/App"):
                        found = self.stored(filesystem, source=source)
                        self.assertTrue(found == {"App": wanted}, self.listing())
