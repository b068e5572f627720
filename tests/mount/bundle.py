"""With `-o bundle`, a file with a fork has one name."""

import binascii
import os
import struct
import subprocess
from pathlib import Path

import encode
from harness import EVERY_FILESYSTEM, EVERY_FORKED, PROJECT, MountCase, noise

SUFFIX = {"prodos": ".as", "mfs": ".bin", "hfs": ".bin"}
CODES = ["mac_type", "mac_creator"]
FINDER = b"APPLMINE".ljust(32, b"\0")
WRAPPED = {"single": encode.applefile({1: noise(700), 9: FINDER, 2: noise(9000)}, single=True),
           "binary": encode.macbinary(noise(700), noise(9000), codes=b"APPLMINE")}
UNWRAPPED = (noise(700), noise(9000), {"mac_type": "APPL", "mac_creator": "MINE"})


class Bundle(MountCase):
    def disk(self, filesystem):
        self.create(filesystem)
        self.put("App", WRAPPED["single"])
        self.put("Plain", b"plain")
        return "disk.img"

    def test_a_file_with_a_fork_is_listed_once_and_opens_by_both_names(self):
        for filesystem in EVERY_FORKED:
            with self.mounted(self.disk(filesystem), "bundle") as root:
                bundle = root / f"App{SUFFIX[filesystem]}"
                self.assertEqual(os.listdir(root), [bundle.name, "Plain"])
                self.assertEqual(bundle.stat().st_size, len(bundle.read_bytes()))
                self.assertEqual(((root / "App").read_bytes(), (root / "Plain").read_bytes()), (noise(700), b"plain"))
                for path in (bundle, root / "App"):
                    self.assertNotIn("user.com.apple.ResourceFork", os.listxattr(path))

    def test_a_mac_disk_gives_macbinary_iii(self):
        with self.mounted(self.disk("mfs"), "bundle") as root:
            content = (root / "App.bin").read_bytes()
        self.assertEqual(struct.unpack_from(">x64p8s10xII11x4s16xB", content),
                         (b"App", b"APPLMINE", 700, 9000, b"mBIN", 130))
        self.assertEqual(content[124:126], struct.pack(">H", binascii.crc_hqx(content[:124], 0)))
        self.assertTrue(content[128:] == encode.pad(noise(700), 128) + encode.pad(noise(9000), 128))

    def test_prodos_gives_applesingle(self):
        with self.mounted(self.disk("prodos"), "bundle") as root:
            content = (root / "App.as").read_bytes()
        entries = encode.applefile_entries(content)
        self.assertEqual((content[:8], entries[9]), (b"\0\5\x16\0\0\2\0\0", FINDER))
        self.assertTrue((entries[1], entries[2]) == UNWRAPPED[:2])

    def test_what_is_copied_in_is_unwrapped_whatever_its_name(self):
        names = {"One.bin": "One", "Two.as": "Two", "Three": "Three", "Four.dat": "Four.dat"}
        for filesystem in EVERY_FORKED:
            for kind, content in WRAPPED.items():
                with self.subTest(filesystem=filesystem, kind=kind):
                    Path("source").write_bytes(content)
                    with self.mounted(self.create(filesystem), "bundle"):
                        self.sh(" && ".join(f"cp source m/{name} && test -f m/{name}" for name in names))
                    self.assertTrue(self.contents(keys=CODES) == dict.fromkeys(names.values(), UNWRAPPED),
                                    self.listing())

    def test_anything_else_is_stored_as_it_is(self):
        files = {"Rom.bin": noise(4096), "Code.as": b"trace(1)\n", "Empty.bin": b"", "Zeros.bin": bytes(256),
                 "Cut.as": WRAPPED["single"][:900], "Cut.bin": WRAPPED["binary"][:900]}
        for filesystem in EVERY_FORKED:
            with self.mounted(self.create(filesystem), "bundle") as root:
                for name, content in files.items():
                    (root / name).write_bytes(content)
                self.assertEqual(os.listdir(root), list(files))
            self.assertEqual(self.contents(keys=[]), {name: (content, b"", {}) for name, content in files.items()})

    def test_a_disk_with_no_forks_has_no_bundles(self):
        for filesystem in sorted(set(EVERY_FILESYSTEM) - set(EVERY_FORKED)):
            with self.mounted(self.create(filesystem, size="140K"), "bundle") as root:
                (root / "PLAIN").write_bytes(noise(700))
                self.assertEqual(os.listdir(root), ["PLAIN"])
            self.assertEqual(self.contents(keys=[]), {"PLAIN": (noise(700), b"", {})})

    def test_without_the_option_nothing_is_unwrapped(self):
        with self.mounted(self.create()) as root:
            (root / "App.as").write_bytes(WRAPPED["single"])
        self.assertTrue(self.contents(keys=[]) == {"App.as": (WRAPPED["single"], b"", {})})

    def test_programs_that_know_nothing_of_pairs_carry_the_fork(self):
        self.need("rsync")
        python = """python3 -ISc 'import glob, shutil; [shutil.move(path, "out") for path in glob.glob("m/*")]'"""
        for filesystem in EVERY_FORKED:
            for command in ("cp m/* n/", f"{python} && mv out/* n/", "rsync -a m/ n/ && rsync -aI m/ n/"):
                with self.subTest(filesystem=filesystem, command=command):
                    with self.mounted(self.disk(filesystem), "bundle", for_user=True), \
                            self.mounted(self.create(filesystem, "to.img"), "bundle", "n", True):
                        self.assertEqual(self.sh(f"mkdir -p out && {command}", as_user=True), "")
                    found = self.contents("to.img", CODES)
                    self.assertEqual((sorted(found), found["Plain"][0]), (["App", "Plain"], b"plain"))
                    self.assertTrue(found["App"] == UNWRAPPED)
                    self.assertFalse(os.path.exists("disk.img-rescued"))

    def test_a_bundle_can_be_overwritten_renamed_and_removed(self):
        Path("new").write_bytes(encode.macbinary(b"data", b"fork", codes=b"TEXTOURS"))
        for filesystem, suffix in SUFFIX.items():
            with self.mounted(self.disk(filesystem), "bundle"):
                self.assertEqual(self.sh(f"cp new m/App{suffix} && mv m/App{suffix} m/Doc{suffix} && rm m/Plain; ls m"),
                                 f"Doc{suffix}\n")
            self.assertEqual(self.contents(keys=CODES),
                             {"Doc": (b"data", b"fork", {"mac_type": "TEXT", "mac_creator": "OURS"})})
            with self.mounted(options="bundle"):
                self.sh(f"rm m/Doc{suffix}")
            self.assertEqual(self.contents(), {})

    def test_a_bundle_does_not_hide_a_file_that_has_its_name(self):
        self.disk("mfs")
        self.put("App.bin", b"other")
        with self.mounted(options="bundle") as root:
            contents = [path.read_bytes() for path in root.iterdir()]
        self.assertEqual((len(set(contents)), b"other" in contents), (3, True))

    def test_cc65_writes_straight_into_a_mount(self):
        self.need("cl65")
        Path("hello.c").write_text("int main(void) { return 0; }\n")
        self.sh("cl65 -t apple2 -c hello.c && cl65 -t apple2 -o HELLO hello.o")
        with self.mounted(self.create(), "bundle"):
            self.sh("cl65 -t apple2 -o m/HELLO hello.o && cl65 -t apple2 -o m/HELLO hello.o")
        self.put("HELLO", Path("HELLO").read_bytes(), image=self.create(image="put.img"))
        keys = ["prodos_type", "prodos_aux_type"]
        self.assertEqual(self.contents(keys=keys), self.contents("put.img", keys))

    def test_orchardfs_open_mounts_this_way(self):
        self.disk("mfs")
        Path("xdg-open").write_text('#!/bin/sh\nls -A "$1"\n')
        os.chmod("xdg-open", 0o755)
        folder = f"{self.folder}/orchardfs/disk.img"
        self.addCleanup(subprocess.run, ["fusermount3", "-uzq", folder])
        self.assertEqual(self.sh(f"PATH=$PWD:$PATH XDG_RUNTIME_DIR=$PWD sh '{PROJECT}/src/share/orchardfs-open' "
                                 f"disk.img && orchardfs unmount {folder}"), "App.bin\nPlain\n")
