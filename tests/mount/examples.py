"""Runs the examples in the README and the recipes. Each `console` block is run in an empty folder:
lines that start with "$ " are typed, and each other line must be among what is printed."""

import re
import shutil
import subprocess
from pathlib import Path

import encode
from documents import read_png
from harness import PROJECT, MountCase


class Examples(MountCase):
    def setUp(self):
        super().setUp()
        self.addCleanup(subprocess.run, ["fusermount3", "-uzq", f"{self.folder}/mnt"])
        shutil.copytree(PROJECT / "fixtures", "fixtures")

    def follow(self, page, heading):
        section = (PROJECT / page).read_text().split(f"# {heading}\n")[1].split("\n## ")[0]
        lines = "".join(re.findall(r"```console\n(.*?)```", section, re.S)).splitlines()
        self.assertTrue(lines)
        said = self.sh("\n".join(line[2:] for line in lines if line.startswith("$ ")))
        for line in (line for line in lines if not line.startswith("$ ")):
            self.assertIn(line, said.splitlines())

    def test_the_readme(self):
        self.need("getfattr")
        self.follow("README.md", "orchardfs")
        self.assertTrue(read_png(Path("orchard.png").read_bytes()) == read_png((PROJECT / "docs/orchard.png").read_bytes()))

    def test_the_demo_leaves_nothing_mounted(self):
        said = self.sh(f"ORCHARDFS=$(which orchardfs) TMPDIR=$PWD {PROJECT}/scripts/demo fixtures/mfs.dsk")
        self.assertIn('user.mac.creator="ORCH"', said)
        self.assertNotIn(self.folder, Path("/proc/mounts").read_text())

    def test_a_bootable_disk(self):
        self.need("cl65")
        self.create(image="system.po")
        self.put("PRODOS", b"a stand-in", image="system.po")
        self.follow("docs/recipes.md", "Build a bootable disk from cc65 output")

    def test_taking_turns(self):
        self.follow("docs/recipes.md", "Edit, build and run with an emulator")

    def test_archiving(self):
        self.follow("docs/recipes.md", "Archive a Mac disk with its forks")

    def test_editing(self):
        self.follow("docs/recipes.md", "Edit an Applesoft program in place")

    def test_searching(self):
        self.follow("docs/recipes.md", "Search a collection")

    def test_rescue(self):
        Path("old.po").write_bytes(encode.patched(Path("fixtures/prodos.po").read_bytes(), 6 * 512, b"\1"))
        self.follow("docs/recipes.md", "Rescue a damaged disk")
