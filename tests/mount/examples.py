"""Runs the examples in the README and the recipes. Each `console` block is run in an empty folder:
lines that start with "$ " are typed, and each other line must be among what is printed."""

import re
import shutil
import struct
import subprocess
from pathlib import Path

import encode
from documents import read_png
from formats import binhex, maps, stuffit
from harness import PROJECT, MountCase, noise


def drive_with_a_driver():
    """The driver is two blocks of noise, and no volume follows it."""
    descriptor = maps.descriptor(512, maps.FIRST + 2) + struct.pack(">8xHIHH", 1, maps.FIRST, 2, 1)
    return maps.disc(noise(1024), [(maps.FIRST, 2, b"Apple_Driver43")], first=descriptor)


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

    def test_a_download(self):
        disk = stuffit.File(Path("fixtures/mfs.dsk").read_bytes(), b"", info=b"dImgdCpy")
        Path("Disks.sit").write_bytes(stuffit.classic({b"Orchard.img": disk}))
        self.follow("docs/recipes.md", "Open a download")
        self.assertLessEqual({"Harvest Notes", "Notes.txt"}, set(self.listing("orchard.dsk")))

    def test_a_bootable_disk(self):
        self.need("cl65")
        self.create(image="system.po")
        self.put("PRODOS", b"a stand-in", image="system.po")
        self.follow("docs/recipes.md", "Build a bootable disk from cc65 output")

    def test_a_bluescsi_drive(self):
        Path("old.hda").write_bytes(drive_with_a_driver())
        self.create("hfs", "system.img")
        self.put("System", b"a stand-in", image="system.img")
        self.create("hfs", "work.hfv")
        self.follow("docs/recipes.md", "Make a drive for a BlueSCSI")
        self.assertLessEqual({"1-Work/Harvest Notes", "1-Work/System"}, set(self.listing("HD10_512.hda")))

    def test_a_cffa_card(self):
        self.create(image="system.po")
        self.put("PRODOS", b"a stand-in", image="system.po")
        self.follow("docs/recipes.md", "Make a card for a CFFA")
        self.assertLessEqual({"1-BOOT/PRODOS", "2-GAMES/STARTUP"}, set(self.listing("card.hdv")))

    def test_a_downloaded_archive(self):
        archive = stuffit.classic({b"Game": stuffit.File(b"levels", noise(3000), info=b"APPLGAME")})
        Path("Game.sit.hqx").write_bytes(binhex.binhex(archive))
        Path("Utilities.sdk").write_bytes(encode.shrinkit(Path("fixtures/prodos.po").read_bytes(), 3))
        self.follow("docs/recipes.md", "Put a downloaded archive on a disk")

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

    def test_bringing_back(self):
        self.follow("docs/recipes.md", "Bring back a deleted file")
