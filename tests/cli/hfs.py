"""HFS through the commands, with hfsutils as a second opinion."""

import os
import random
import re
import struct
import subprocess
from pathlib import Path

import encode
from harness import Case, noise, wait_for


class Hfsutils(Case):
    def setUp(self):
        super().setUp()
        self.need("hmount", "hformat")
        self.addCleanup(os.environ.update, HOME=os.environ.get("HOME", "/"))
        os.environ["HOME"] = self.folder

    def test_it_reads_what_we_write(self):
        letters = [byte for byte in range(0x21, 0x100) if byte not in b":/*?[]{}\\\x7f\xca"]
        names = [bytes(random.Random(n).choices(letters, k=2)) + b"%d" % n for n in range(400)]
        Path("in/Sub").mkdir(parents=True)
        for name in names:
            Path("in/Sub", "x" + name.decode("mac_roman")).write_bytes(name * 50)
        Path("in/Forked.bin").write_bytes(encode.macbinary(noise(700), noise(90000), b"Forked", b"APPLMINE"))
        self.create("hfs", size="20M")
        self.sh("orchardfs put -r disk.img in/. / && orchardfs set disk.img / --name Renamed && hmount disk.img")
        for name in names:
            self.assertEqual(subprocess.check_output([b"hcopy", b"-r", b"Renamed:Sub:x" + name, b"-"]), name * 50)
        wrapped = subprocess.check_output(["hcopy", "-m", ":Forked", "-"])
        self.assertTrue(wrapped[65:73] == b"APPLMINE" and noise(700) in wrapped and noise(90000) in wrapped)

    def test_we_read_and_change_what_it_writes(self):
        Path("Forked").write_bytes(encode.macbinary(noise(700), noise(90000), b"Forked", b"APPLMINE"))
        Path("small").write_bytes(noise(600))
        Path("large").write_bytes(noise(1000000))
        self.sh("""truncate -s 1440K disk.img; hformat -l Theirs disk.img; hmkdir :Sub; hcopy -m Forked :Sub:
                   for n in {1..100}; do hcopy -r small :Sub:F$n; done; hdel ':Sub:F*[02468]'
                   hcopy -r large :Large; hattrib +l :Large; humount""")
        self.assertEqual(self.sh("orchardfs check disk.img"), "disk.img: clean\n")
        found = self.contents(keys=["locked", "mac_type"])
        self.assertEqual(len(found), 52)
        self.assertTrue(found["Large"][0] == noise(1000000) and found["Large"][2]["locked"])
        self.assertTrue(found["Sub/Forked"] == (noise(700), noise(90000), {"locked": False, "mac_type": "APPL"}))
        self.sh("orchardfs mv disk.img Large Sub/Moved && orchardfs rm disk.img Sub/F1 && hmount disk.img")
        self.sh("hcopy -r :Sub:Moved - | cmp - large")


class Volumes(Case):
    def test_sizes(self):
        for size, units, unit in (("400K", 794, 512), ("800K", 1594, 512), ("1440K", 2874, 512), ("2G", 64527, 33280)):
            self.sh(f"orchardfs create {size}.hfv --name V --size {size} && orchardfs check {size}.hfv")
            with open(f"{size}.hfv", "rb") as image:
                self.assertEqual(image.read(1048)[1042:], units.to_bytes(2, "big") + unit.to_bytes(4, "big"))
        self.assertLess(os.stat("2G.hfv").st_blocks, 2048)
        for size in ("399K", "2049M"):
            self.refused(f"create disk.img --fs hfs --name V --size {size}", "400K to 2G")

    def test_boot_from_copies_the_blessed_folder(self):
        source = self.create("hfs", "from.img")
        self.sh("orchardfs mkdir from.img Other && orchardfs mkdir from.img Start")
        self.put("Start/System", b"system", image=source)
        self.refused("set from.img Start/System --bless", "folder", image=source)
        self.sh("orchardfs set from.img Start --bless")
        source.write_bytes(encode.patched(source.read_bytes(), 0, b"LK" + noise(1022)))
        self.sh("orchardfs create disk.img --name New --size 5M --boot-from from.img && cmp -n 1024 from.img disk.img")
        self.assertEqual(list(self.listing()), ["Start", "Start/System"])
        self.assertEqual(Path("disk.img").read_bytes()[1024 + 0x5C:][:4], (16).to_bytes(4, "big"))

    def test_blessing_takes_boot_blocks_from_the_system_file(self):
        blocks = b"LK" + noise(1022)
        data = struct.pack(">I", 1024) + blocks
        index = bytes(24) + struct.pack(">HHH4sHHHhI4x", 28, 50, 0, b"boot", 0, 10, 1, -1, 0)
        fork = encode.pad(struct.pack(">4I", 256, 256 + len(data), len(data), len(index)), 256) + data + index
        Path("system.bin").write_bytes(encode.macbinary(b"", fork, b"System", b"zsysMACS"))

        for name in ("System", "Systeem"):
            image = self.create("hfs", f"{name}.img")
            self.sh(f"orchardfs mkdir {image} Start && orchardfs put {image} system.bin Start/{name}")
            self.assertEqual(self.sh(f"orchardfs set {image} Start --bless"), "")
            self.assertEqual(image.read_bytes()[:1024], blocks)

        image.write_bytes(encode.patched(image.read_bytes(), 2, b"its own"))
        self.sh(f"orchardfs set {image} Start --bless && orchardfs check {image}")
        self.assertEqual(image.read_bytes()[:9], b"LKits own")

    def test_blessing_says_what_is_missing(self):
        self.create("hfs")
        self.sh("orchardfs mkdir disk.img Start")
        self.assertIn("no System file", self.sh("orchardfs set disk.img Start --bless"))
        self.put("Start/System", b"no resources")
        self.assertIn("no boot blocks", self.sh("orchardfs set disk.img Start --bless"))

    def test_locks_marks_and_hfs_plus(self):
        image = self.create("hfs")
        blank = image.read_bytes()
        for at, new, words in ((0x0A, b"\x81\0", "locked"), (0x0A, b"\x01\x80", "locked"), (0x7C, b"H+", "HFS Plus"),
                               (0, b"H+", "HFS Plus")):
            image.write_bytes(encode.patched(blank, 1024 + at, new)[:-1024] + bytes(1024))
            self.refused("mkdir disk.img New", words)
        image.write_bytes(encode.patched(blank, 1024 + 0x0A, b"\0"))
        self.assertIn("note: /: it is marked as in use", self.sh("orchardfs check disk.img"))
        self.assertEqual(self.sh("orchardfs mkdir disk.img New && orchardfs check disk.img"), "disk.img: clean\n")

    def test_in_a_partition(self):
        volume = self.create("hfs").read_bytes()
        Path("disk.img").write_bytes(encode.apm([volume, volume]))
        self.put("1-TEST/New", noise(5000))
        self.assertEqual((self.get("1-TEST/New"), list(self.contents())), (noise(5000), ["1-TEST/New"]))

    def test_a_stored_image_is_no_partition(self):
        inner = self.create(image="inner.img").read_bytes()
        with open(self.create("hfs", size="64M"), "r+b") as image:
            image.seek(32 << 20)
            image.write(inner)
        self.assertIn("File system: HFS", self.sh("orchardfs info disk.img"))
        self.assertNotIn("Partition", self.sh("orchardfs info disk.img"))


class LargeTransactions(Case):
    def setUp(self):
        super().setUp()
        self.create("hfs", size="48M")
        self.put("Old", noise(3 << 20))
        self.sh("orchardfs rm disk.img Old && mkdir in")
        Path("in/A").write_bytes(noise(30 << 20))

    def test_a_put_that_fails_late_is_taken_back(self):
        self.sh("mkfifo in/B")
        self.refused("put -r disk.img in", "only files and folders")
        self.assertFalse(Path("disk.img-journal").exists())
        self.sh("orchardfs put disk.img in/A && orchardfs get disk.img A - | cmp - in/A")

    def test_a_put_that_is_killed_is_taken_back(self):
        before = Path("disk.img").read_bytes()
        with subprocess.Popen(["orchardfs", "put", "disk.img", "in/A", "-", "/"], stdin=subprocess.PIPE) as put:
            wait_for(lambda: noise(30 << 20)[20 << 20:][:512] in Path("disk.img").read_bytes())
            put.kill()
        self.assertEqual(self.sh("orchardfs ls disk.img && orchardfs copy disk.img copy.img"), "")
        self.sh("orchardfs check --repair disk.img")
        self.assertTrue(before == Path("disk.img").read_bytes() == Path("copy.img").read_bytes())

    def test_progress_shows_only_on_a_terminal(self):
        self.need("script")
        slow = "(sleep 1.6; echo x) | orchardfs put disk.img - B --force"
        self.assertTrue(re.search(r"put: 1 s, \d+ MB", self.sh(f"script -qec '{slow}' /dev/null")))
        self.assertEqual(self.sh(slow), "")
