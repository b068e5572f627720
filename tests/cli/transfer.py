"""`get` and `put`."""

import os
import shutil
from pathlib import Path

import encode
from harness import FILESYSTEMS, FORKED, Case, noise


class RoundTrip(Case):
    def round_trip(self, filesystem, mode, keys=None):
        self.populate(filesystem)
        self.create(filesystem)
        self.sh(f"rm -rf out && orchardfs get -r from.img / out --metadata={mode} && orchardfs put -r disk.img out/. /")
        self.assertEqual(self.contents(keys=keys), self.contents("from.img", keys), f"{filesystem}, {mode}")

    def test_these_modes_lose_nothing(self):
        for filesystem in FILESYSTEMS:
            for mode in ("xattr", "appledouble", "applesingle"):
                self.round_trip(filesystem, mode)

    def test_these_modes_keep_what_they_can_carry(self):
        self.round_trip("prodos", "naps", ["prodos_type", "prodos_aux_type", "locked", "modified"])
        self.round_trip("prodos", "filename", ["prodos_type", "prodos_aux_type", "locked", "modified"])
        self.round_trip("mfs", "naps", ["mac_type", "mac_creator", "locked", "modified"])
        self.round_trip("mfs", "macbinary")

    def test_an_appleworks_name_keeps_its_space_or_its_dot(self):
        self.create(image="from.img")
        for name in ("My Letter", "My.Ledger"):
            self.put(name, b"", "--type AWP --aux-type 0x806f", "from.img")
        self.create()
        self.sh("orchardfs get -r from.img / out && orchardfs put -r disk.img out/. /")
        self.assertEqual(list(self.listing()), ["My Letter", "My.Ledger"])

    def test_a_file_that_looks_like_a_wrapper_stays_whole(self):
        self.create()
        self.put("ARCHIVE", wrapped := encode.macbinary(b"inner"), "--raw")
        self.sh("orchardfs get disk.img ARCHIVE && orchardfs put disk.img ARCHIVE AGAIN")
        self.assertEqual(self.get("AGAIN"), wrapped)

    def test_the_same_inputs_give_the_same_image(self):
        images = []
        for order in ("A B C", "C B A"):
            self.sh(f"""export SOURCE_DATE_EPOCH=500000000; rm -rf in; mkdir -p in/D
                for name in {order}; do echo $name > in/D/$name; done
                orchardfs create a.po --name A --force; orchardfs put -r a.po in/. /""")
            images.append(Path("a.po").read_bytes())
        self.assertTrue(images[0] == images[1])
        self.assertEqual(self.listing("a.po")["D/A"]["modified"], "1985-11-04T19:53:00")


class Put(Case):
    def setUp(self):
        super().setUp()
        self.create(size="140K")
        Path("data").write_bytes(noise(1000))

    def test_defaults_are_those_of_a2fuse(self):
        self.sh("orchardfs add disk.img data && orchardfs --debug put disk.img - < data")
        self.assertEqual({path: (e["prodos_type"], e["prodos_aux_type"], e["prodos_access"]) for path, e in self.listing().items()},
                         {"data": ("0x06", "0x0000", "0xe3"), "STDIN": ("0x06", "0x0000", "0xe3")})

    def test_cc65_output_keeps_its_load_address(self):
        self.need("cl65")
        self.sh("echo 'int main(void) { return 0; }' > a.c && cl65 -t apple2 a.c -o PROG && orchardfs put disk.img PROG")
        self.assertEqual(self.listing()["PROG"]["prodos_aux_type"], "0x0803")
        self.assertEqual(self.get("PROG"), encode.applefile_entries(Path("PROG").read_bytes())[1])

    def test_a_sidecar_alone_makes_a_file(self):
        self.sh("mkdir in")
        Path("in/._Lone").write_bytes(encode.applefile({2: b"fork"}))
        self.sh("orchardfs put -r disk.img in")
        self.assertEqual(self.contents(keys=[]), {"in/Lone": (b"", b"fork", {})})

    def test_force_keeps_the_place_in_the_directory(self):
        self.sh("for name in GONE A.SYSTEM B.SYSTEM; do orchardfs put disk.img data $name; done; orchardfs rm disk.img GONE")
        self.put("B.SYSTEM", b"new", "--force")
        self.assertEqual(list(self.listing()), ["A.SYSTEM", "B.SYSTEM"])

    def test_fitted_names_never_take_a_real_one(self):
        self.sh("mkdir in && echo 1 > in/a-b && echo 2 > in/a.b && orchardfs put -r disk.img in/. / --fit-names")
        self.assertEqual((self.get("a.b"), len(self.listing())), (b"2\n", 2))

    def test_bad_input_changes_nothing(self):
        self.put("TAKEN", b"")
        Path("large").write_bytes(noise(300 * 512))
        Path("cut").write_bytes(encode.applefile({1: b"content"}, single=True)[:-1])
        self.sh("mkdir in twins && cp data in/A && cp data in/b_c && touch twins/a twins/A")
        self.refused("put disk.img missing", "missing: No such file")
        self.refused("put disk.img data NO/FILE", "NO: no such")
        self.refused("put disk.img data taken", "--force")
        self.refused("put disk.img data 1st", "a letter.*--fit-names")
        self.refused("put disk.img data --type BOGUS", "not a type")
        self.refused("put disk.img large", "too small by 31 blocks")
        self.refused("put disk.img cut", "AppleSingle file is cut short")
        self.refused("put disk.img in", "-r")
        self.refused("put -r disk.img in", "in/b_c")
        self.refused("put -r disk.img twins --force", "same as A")

    def test_a_host_disk_that_fails_loses_nothing(self):
        before = Path("disk.img").read_bytes()
        self.assertIn("File too large", self.sh("ulimit -f 8; orchardfs put disk.img data", 1))
        self.assertTrue(Path("disk.img").read_bytes() == before)
        self.sh("orchardfs put disk.img data && ! test -e disk.img-journal")


class Get(Case):
    def test_a_trailing_dot_means_the_content(self):
        self.populate("prodos")
        self.sh("mkdir a b && orchardfs get -r from.img sub a && orchardfs get -r from.img sub/. b")
        self.assertEqual((os.listdir("a"), sorted(os.listdir("b"))), (["Sub"], ["._Small.Fork", "Small.Fork"]))

    def test_the_image_is_never_overwritten(self):
        self.create()
        self.put("disk.img", b"x")
        self.refused("get disk.img disk.img", "image itself")

    def test_an_old_sidecar_does_not_outlive_its_fork(self):
        for filesystem in FORKED:
            self.populate(filesystem)
            self.sh("orchardfs get from.img Only.Fork File && rm File && orchardfs get from.img Plain File")
            self.assertEqual(encode.applefile_entries(Path("._File").read_bytes())[2], b"")

    def test_a_hostile_name_stays_inside_and_off_the_terminal(self):
        disk = self.create("pascal")
        self.put("FILE", b"x")
        disk.write_bytes(encode.patched(disk.read_bytes(), 1024 + 32, b"\x07../\x1b[2J"))
        self.assertNotIn("\x1b", self.sh("for c in ls catalog check; do orchardfs $c disk.img; done"))
        self.sh("mkdir in && orchardfs get -r disk.img / in/out")
        self.assertEqual((os.listdir("in"), os.listdir("in/out")), (["out"], ["..:\u241b[2J"]))

    def test_a_large_damaged_file_spoils_no_earlier_copy(self):
        self.create(size="4M")
        self.put("LARGE", noise(3 << 20))
        self.sh("orchardfs get disk.img LARGE && truncate -s 3M disk.img")
        self.sh("orchardfs get disk.img LARGE", 1)
        self.assertTrue(Path("LARGE").read_bytes() == noise(3 << 20))
        self.sh("orchardfs get disk.img LARGE - >piped || orchardfs get disk.img LARGE new", 1)
        self.assertEqual((Path("piped").read_bytes(), Path("new").exists()), (b"", False))

    def test_damage_costs_only_the_damaged_files(self):
        self.create()
        self.put("CUT", noise(9000))
        self.put("EMPTY", b"")
        os.truncate("disk.img", 6000)
        self.refused("get -r disk.img / out", "disk.img: CUT: ")
        self.assertEqual(os.listdir("out"), ["EMPTY"])


class Text(Case):
    def test_basic_goes_both_ways(self):
        self.create()
        Path("in").write_text('10 FOR I=1 TO 3:PRINT CHR$(4);"Hi"\n')
        self.sh("orchardfs basic-put disk.img in HELLO --aux-type 0x4001 && orchardfs basic-get disk.img hello")
        self.assertEqual(Path("HELLO.txt").read_text(), Path("in").read_text())
        self.assertEqual(self.get("HELLO")[1], 0x40)
        shutil.copy("disk.img", "in")
        self.refused("basic-put disk.img in HELLO --force", "line 1")

    def test_an_edited_listing_keeps_the_types_and_fork_of_what_it_replaces(self):
        self.create()
        self.put("P", encode.applefile({1: b"\0\0", 2: b"fork"}, single=True), "--type BAS --aux-type 0x801")
        self.sh("echo '1 END' > P.txt && orchardfs put disk.img P.txt P --convert --force")
        self.assertEqual(self.contents(keys=["prodos_type"]), {"P": (b"\7\x08\1\0\x80\0\0\0", b"fork", {"prodos_type": "0xfc"})})

    def test_convert_types_a_file_by_its_name(self):
        for filesystem, key, kind in zip(FILESYSTEMS, ("prodos_type", "pascal_type", "mac_type"), ("0x04", "text", "TEXT")):
            self.create(filesystem)
            self.put("NOTE.TXT", b"one\r\n  two", "--convert")
            self.assertEqual((self.listing()["NOTE.TXT"][key], self.get("NOTE.TXT", "--convert")), (kind, b"one\n  two\n"))
