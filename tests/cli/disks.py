"""Making disks, describing them, and changing their directories."""

import json
import os
from pathlib import Path

from harness import FILESYSTEMS, PROJECT, Case, noise

SYSTEM_FILES = {"prodos": ["PRODOS", "BASIC.SYSTEM"], "mfs": ["System", "Finder"],
                "pascal": ["SYSTEM.APPLE", "SYSTEM.PASCAL", "SYSTEM.MISCINFO"]}


class Create(Case):
    def test_the_extension_chooses_the_container(self):
        for arguments, size, total in (("a.po", 143360, 143360), ("a.2mg --size 800K", 819264, 819200),
                                       ("a.hdv --blocks 65535", 33553920, 33553920),
                                       ("a.dc42 --fs mfs", 84 + 409600 + 9600, 391 * 1024)):
            image = arguments.split()[0]
            info = json.loads(self.sh(f"orchardfs create {arguments} --name Work && orchardfs info {image} --json"))
            self.assertEqual((os.path.getsize(image), info["total_bytes"], info["volume"]), (size, total, "Work"))
        self.sh("orchardfs create a.dsk --name W")
        self.assertEqual(Path("a.dsk").read_bytes()[0xB04:0xB06], b"\xf1W")

    def test_refusals(self):
        self.refused("create disk.img --name 1", "a letter")
        self.refused("create disk.img --name A --blocks 70000", "65535")
        self.refused("create disk.img --name A --fs mfs --size 140K", "400K")
        self.refused("create disk.woz --name A", "extension")
        self.create()
        self.refused("create disk.img --name A", "--force")

    def test_force_rewrites_the_same_file(self):
        os.link(self.create(), "link")
        self.create("mfs", size="400K")
        self.assertIn("MFS", self.sh("orchardfs info link"))
        self.assertEqual(os.path.getsize("link"), 409600)

    def startup_disk(self, filesystem):
        image = self.create(filesystem, "from.img")
        for name in ["OTHER", *reversed(SYSTEM_FILES[filesystem])]:
            self.put(name, name.encode(), image="from.img")
        image.write_bytes(noise(1024) + image.read_bytes()[1024:])
        return image

    def test_boot_from_copies_boot_blocks_and_system_files(self):
        for filesystem in FILESYSTEMS:
            self.startup_disk(filesystem)
            self.sh("orchardfs create disk.img --name NEW --boot-from from.img --force")
            self.assertEqual(Path("disk.img").read_bytes()[:1024], noise(1024))
            self.assertEqual([(path, file[0].decode()) for path, file in self.contents().items()],
                             [(name, name) for name in SYSTEM_FILES[filesystem]])

    def test_bootable_uses_the_cache(self):
        self.refused("create disk.img --name A --bootable", "--boot-from")
        os.makedirs("cache/orchardfs")
        self.startup_disk("prodos").rename("cache/orchardfs/ProDOS_2_4_3.po")
        self.sh("orchardfs create disk.img --name A --bootable")
        self.assertEqual(list(self.listing()), SYSTEM_FILES["prodos"])

    def test_a_download_with_the_wrong_hash_is_not_kept(self):
        self.need("curl")
        Path("mirror.po").write_bytes(noise(143360))
        self.refused("fetch-prodos", "SHA-256", image="cache/orchardfs/ProDOS_2_4_3.po")

    def test_the_fixtures_are_what_their_script_makes(self):
        self.sh(f"{PROJECT}/fixtures/make $(which orchardfs) . && for f in *.po *.dsk; do cmp $f {PROJECT}/fixtures/$f; done")


class Directories(Case):
    def test_mkdir_mv_set_and_rm(self):
        self.create()
        self.put("FILE", b"x")
        self.sh("""orchardfs mkdir --parents disk.img A/B; orchardfs mv disk.img file a/b; orchardfs mv disk.img A a
            orchardfs set disk.img a/b/file --type sys --aux-type '$2000' --lock; orchardfs set disk.img / --name New""")
        entry = self.listing()["a/B/FILE"]
        self.assertEqual((entry["prodos_type"], entry["prodos_aux_type"], entry["prodos_access"]), ("0xff", "0x2000", "0x21"))
        self.assertIn("/New", self.sh("orchardfs catalog disk.img"))
        self.refused("mkdir disk.img X/Y", "-p")
        self.refused("mv disk.img a a/b/c", "into itself")
        self.refused("rm disk.img a", "-r")
        self.refused("rm -r disk.img a", "locked")
        self.refused("rm -r --force disk.img ''", "empty")
        self.sh("orchardfs rm -r --force disk.img a missing")
        self.assertEqual(self.listing(), {})

    def test_catalogs_look_like_the_machines(self):
        self.assertRegex(self.sh(f"orchardfs catalog {PROJECT}/fixtures/prodos.po Code"),
                         r"\*Letter\.A +BIN +1 +8-APR-85 18:01 .* 6 A=\$0300\n\nBLOCKS FREE:")
        self.sh(f"cp {PROJECT}/fixtures/pascal.po p.po && orchardfs rm p.po TREES.TEXT")
        self.assertRegex(self.sh("orchardfs catalog p.po"), r"ORCHARD:\n< UNUSED > +4 +6\nROWS\.DATA +1 +8-Apr-85")

    def test_the_map_is_in_colour_only_on_a_terminal(self):
        self.need("script")
        command = f"orchardfs info --map {PROJECT}/fixtures/pascal.po"
        self.assertIn(" 0 SSDDDD#####...", self.sh(command))
        self.assertIn("\x1b[", self.sh(f"NO_COLOR= script -qec '{command}' /dev/null"))
        self.assertNotIn("\x1b[", self.sh(f"NO_COLOR=1 script -qec '{command}' /dev/null"))
