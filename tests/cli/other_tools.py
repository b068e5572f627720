"""Forks and types as other tools keep them, and `put` over what it fitted the last time."""

import os
from pathlib import Path

import encode
from harness import Case, noise

FINDER = b"APPLMINE".ljust(32, b"\0")
CODES = ["mac_type", "mac_creator"]
WHOLE = (b"data", noise(900), {"mac_type": "APPL", "mac_creator": "MINE"})


def write(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content)


class Forks(Case):
    def stored(self, folder, source):
        self.create("hfs")
        self.sh(f"cd {folder} && orchardfs put {os.getcwd()}/disk.img {source}")
        return {Path(path).name: file for path, file in self.contents(keys=CODES).items() if file[0]}

    def test_macosx_is_found_however_the_source_is_named(self):
        write({"in/A/B/App": b"data", "in/Other": b"",
               "in/__MACOSX/A/B/._App": encode.applefile({9: FINDER, 2: noise(900)})})
        for folder, source in (("in", "A/B/App"), ("in", "-r A/B"), ("in/A/B", "App"), ("in/A/B", "-r ."),
                               ("in/A/B", "-r .."), (".", "$PWD/in/A/B/App"), ("in", "-r * /")):
            self.assertEqual(self.stored(folder, source), {"App": WHOLE}, source)
            self.assertNotIn("__MACOSX", self.listing())

    def test_basilisks_folders(self):
        write({"in/App": b"data", "in/.rsrc/App": noise(900), "in/.finf/App": FINDER})
        for source in ("in/App", "-r in/."):
            self.assertEqual(self.stored(".", source), {"App": WHOLE})
            self.assertEqual(list(self.listing()), ["App"])

    def test_an_ending_gives_a_type_only_to_a_file_with_none(self):
        write({"in/A.SIT": b"a", "in/B.sit": b"b", "in/.finf/B.sit": FINDER})
        self.assertEqual({name: file[2]["mac_type"] for name, file in self.stored(".", "-r in/.").items()},
                         {"A.SIT": "SIT!", "B.sit": "APPL"})

    def test_prodos_types_survive_the_sidecar_of_macos(self):
        self.create()
        write({"in/MAC": b"data", "in/._MAC": encode.applefile({9: FINDER, 2: noise(900)}), "in/PLAIN": b"x"})
        self.sh("orchardfs put -r disk.img in/. --type S16 --aux-type 0xdb07")
        self.sh("orchardfs get -r disk.img / out --metadata=macos")
        for name in ("MAC", "PLAIN"):
            self.assertEqual(list(encode.applefile_entries(Path(f"out/._{name}").read_bytes())), [9, 2])

        self.create(image="again.img")
        self.sh("orchardfs put -r again.img out/.")
        keys = CODES + ["prodos_type", "prodos_aux_type"]
        self.assertEqual(self.contents("again.img", keys), self.contents(keys=keys))


class FittedNames(Case):
    def test_each_source_replaces_its_own(self):
        for sources in ("-r in/.", "-r in/* /"):
            self.create()
            for run in "12":
                write({f"in/{name}": f"{name}{run}".encode() for name in ("a+b", "a.b", "a_b", "my_dir/x_y")})
                self.sh(f"orchardfs put disk.img {sources} --fit-names --force")

            files = {path: file[0] for path, file in self.contents().items() if file[0]}
            self.assertEqual(sorted(files.values()), [b"a+b2", b"a.b2", b"a_b2", b"my_dir/x_y2"])
            self.assertEqual(files["a.b"], b"a.b2")

    def test_two_sources_of_one_name_are_refused(self):
        self.create()
        write({"one/a_b": b"1", "two/a_b": b"2"})
        self.refused("put disk.img one/a_b two/a_b / --fit-names --force", "rename one")
