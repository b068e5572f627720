"""`put` from one image to another."""

import itertools
import shutil
import zipfile
from pathlib import Path

import encode
from harness import EVERY_FILESYSTEM, EVERY_FORKED, Case, noise


class Between(Case):
    def blank(self, filesystem, image="disk.img"):
        return self.create(filesystem, image, "140K" if filesystem == "dos" else "800K")

    def mac_file(self, name, info, fork=b"", image="from.img"):
        self.put(name, encode.applefile({1: b"", 2: fork, 9: info.ljust(32, b"\0")}, single=True), image=image)

    def finder_info(self, name):
        wrapped = self.get(name, "--metadata=applesingle")
        return wrapped[wrapped.index(b"APPLMINE"):][:16]

    def test_every_file_system_to_every_other(self):
        Path("CODE").write_bytes(noise(700))
        Path("NOTE.TEXT").write_text("one\n  two\n")
        for filesystem in EVERY_FILESYSTEM:
            self.blank(filesystem, f"{filesystem}.img")
            self.sh(f"orchardfs put {filesystem}.img NOTE.TEXT --convert && orchardfs put {filesystem}.img CODE")
            self.blank(filesystem, f"{filesystem}-new.img")
        for source, target in itertools.product(EVERY_FILESYSTEM, repeat=2):
            with self.subTest(f"{source} to {target}"):
                said = self.sh(f"""cp {target}-new.img disk.img; orchardfs put -r disk.img {source}.img/. / --convert
                    orchardfs check disk.img >/dev/null; orchardfs get disk.img CODE - | cmp - CODE
                    orchardfs get disk.img NOTE.TEXT - --convert""")
                self.assertEqual(said, "one\n  two\n")

    def test_a_copy_to_the_same_file_system_loses_nothing(self):
        for filesystem in (*EVERY_FORKED, "pascal"):
            self.populate(filesystem)
            self.create(filesystem)
            self.sh("orchardfs put -r disk.img from.img/")
            self.assertEqual(self.contents(), self.contents("from.img"), filesystem)

    def test_forks_types_dates_and_locks_cross_over(self):
        self.populate("prodos")
        self.create("hfs", "mac.img")
        self.create()
        self.sh("orchardfs put -r mac.img from.img/. OLD && orchardfs put -r disk.img mac.img/OLD/.")
        keys = ["locked", "modified", "created", "mac_type"]
        self.assertEqual(self.contents(keys=keys), self.contents("from.img", keys))
        self.assertEqual(self.listing()["Plain"]["prodos_type"], self.listing("from.img")["Plain"]["prodos_type"])

    def test_a_path_goes_on_and_one_that_ends_at_an_image_means_it(self):
        inner = self.blank("dos", "inner.do")
        self.put("DEEP", b"deep", image="inner.do")
        with zipfile.ZipFile("all.zip", "w") as archive:
            archive.write(inner)
            archive.writestr("GAME#062000", b"game")
            archive.writestr("x.bin", encode.macbinary(b"inner"))
        self.create()
        self.sh("orchardfs put disk.img all.zip/inner.do/deep all.zip/inner.do all.zip/GAME#062000 /")
        self.sh("orchardfs put disk.img all.zip/x.bin X")
        self.assertEqual([self.get(name) for name in ("DEEP", "inner.do", "GAME", "X")],
                         [b"deep", inner.read_bytes(), b"game", b"inner"])
        self.assertIsNone(self.listing()["DEEP"]["modified"])
        self.refused("put disk.img inner.do/.", "-r copies")
        self.refused("put disk.img inner.do/NONE", "no such file")

    def test_a_zip_of_what_get_wrote_is_read_as_the_folder_would_be(self):
        self.populate("prodos")
        for mode in ("appledouble", "naps"):
            self.create()
            self.sh(f"orchardfs get -r from.img / {mode} --metadata={mode}")
            shutil.make_archive(mode, "zip", mode)
            self.sh(f"orchardfs put -r disk.img {mode}.zip/.")
            self.assertEqual(self.contents(keys=["prodos_type"]), self.contents("from.img", ["prodos_type"]), mode)

    def test_the_image_itself_is_refused_by_any_name(self):
        self.create()
        self.put("A", b"a")
        self.sh("ln -s disk.img link")
        self.refused("put disk.img link/A B", "being written")

    def test_a_damaged_file_fails_the_whole_put(self):
        source = self.create(image="from.img")
        self.put("GOOD", b"good", image="from.img")
        self.put("LOST", noise(90000), image="from.img")
        source.write_bytes(source.read_bytes()[:20480])
        self.create()
        self.refused("put -r disk.img from.img/.", "LOST")

    def test_names_and_forks_that_the_disk_cannot_hold(self):
        self.create("hfs", "from.img")
        self.mac_file("Read Me?", b"TEXTttxt", b"styles")
        self.create()
        self.refused("put -r disk.img from.img/.", "--fit-names")
        self.sh("orchardfs put -r disk.img from.img/. --fit-names")
        self.assertEqual([fork for _, fork, _ in self.contents().values()], [b"styles"])
        self.blank("dos")
        self.refused("put -r disk.img from.img/.", "no resource forks; --raw")
        self.sh("orchardfs put -r disk.img from.img/. --raw")
        self.assertEqual(len(self.listing()), 1)

    def test_a_finder_folder_goes_only_with_its_desktop_file(self):
        placed = b"APPLMINE\x21\0\0\5\0\6\0\7"
        self.create("mfs", "from.img")
        self.mac_file("Desktop", b"FNDRERIK", b"theirs")
        self.mac_file("Tool", placed)
        self.create("mfs")
        self.sh("orchardfs put -r disk.img from.img/.")
        self.assertEqual(self.finder_info("Tool"), placed)

        self.create("mfs")
        self.mac_file("Desktop", b"FNDRERIK", b"ours", "disk.img")
        self.assertIn("Desktop: left behind", self.sh("orchardfs put -r disk.img from.img/. --force"))
        self.assertEqual(self.get("Desktop", "--rsrc"), b"ours")
        self.assertEqual(self.finder_info("Tool"), b"APPLMINE\x20".ljust(16, b"\0"))

    def test_sectors_past_a_length_are_told_of_or_copied(self):
        self.blank("dos", "from.img")
        self.put("GAME", sectors := b"\0\x20\1\0" + noise(508), "--sectors --type B", "from.img")
        self.blank("dos")
        self.assertIn("1 more sector past", self.sh("orchardfs put disk.img from.img/GAME"))
        self.assertEqual(self.sh("orchardfs put disk.img from.img/GAME --sectors --force"), "")
        self.assertEqual(self.get("GAME", "--sectors"), sectors)
        self.refused("put disk.img from.img/GAME NEW --sectors --convert", "not both", 2)

    def test_a_program_stays_one_where_it_can_run(self):
        self.blank("dos", "from.img")
        self.put("HELLO", b"10 PRINT 1\n", "--type A --convert", "from.img")
        self.put("CODE", b"\xff", image="from.img")
        self.create()
        self.create("hfs", "mac.img")
        self.sh("""orchardfs put disk.img from.img/HELLO --convert; orchardfs put mac.img from.img/HELLO --convert
            orchardfs basic-put disk.img mac.img/HELLO AGAIN""")
        self.assertRegex(self.get("HELLO", image="mac.img"), rb"10 +PRINT 1\r")
        self.assertEqual([self.get("HELLO"), self.get("AGAIN")], [self.get("HELLO", image="from.img")] * 2)
        self.refused("basic-put disk.img from.img/CODE CODE", "not a text file")
