"""What an earlier release stored must open whole."""

import gzip
import shutil
from pathlib import Path

from harness import PROJECT, Case

STORED = PROJECT / "fixtures/version-1"


def unpack_crash(folder):
    for name in ("crashed.po", "crashed.po-journal"):
        Path(name).write_bytes(gzip.decompress((folder / f"{name}.gz").read_bytes()))


class Version1(Case):
    def test_a_journal_is_finished(self):
        unpack_crash(STORED)
        self.assertNotIn(b"only in the journal", Path("crashed.po").read_bytes())
        self.assertEqual(self.get("LAST", image="crashed.po"), b"only in the journal\n")
        self.sh("orchardfs mkdir crashed.po AFTER && test ! -e crashed.po-journal")
        self.assertEqual({name: file[0] for name, file in self.contents("crashed.po").items()},
                         {"FIRST": b"first\n", "LAST": b"only in the journal\n"})

    def test_a_sidecar_gives_its_fork_and_an_early_date(self):
        Path("Old").write_bytes(b"data")
        shutil.copy(STORED / "sidecar.appledouble", "._Old")
        self.sh(f"orchardfs put {self.create('mfs')} Old")
        data, fork, keys = self.contents(keys=["created", "mac_creator"])["Old"]
        self.assertEqual((data, len(fork), keys), (b"data", 325, {"created": "1910-05-18T12:00:00",
                                                                  "mac_creator": "ORCH"}))

    def test_applesingle_gives_a_type_that_only_pascal_has(self):
        self.sh(f"orchardfs put {self.create('pascal')} {STORED}/graf.applesingle")
        self.assertEqual(self.contents(keys=["pascal_type"]),
                         {"ROWS.DATA": (b"\1\0\2\0\3\0", b"", {"pascal_type": "graf"})})


class Version2(Case):
    def test_a_large_change_that_was_cut_short_is_undone(self):
        unpack_crash(PROJECT / "fixtures/version-2")
        self.assertIn(b"written ahead", Path("crashed.po").read_bytes())
        self.assertEqual(list(self.listing("crashed.po")), ["FIRST"])
        self.sh("orchardfs mkdir crashed.po AFTER && test ! -e crashed.po-journal")
        self.assertNotIn(b"written ahead", Path("crashed.po").read_bytes())
        self.assertEqual({name: file[0] for name, file in self.contents("crashed.po").items()}, {"FIRST": b"first\n"})
