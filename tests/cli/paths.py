"""Paths that go on through zips, disks and archives."""

import os
from pathlib import Path

import archives
import collection
import encode
from harness import Case

INNER = "out.zip/outer.po/inner.po"


class Paths(Case):
    def setUp(self):
        """out.zip holds a disk, which holds another disk, a ShrinkIt archive and a zip."""
        super().setUp()
        self.create(image="inner.po", size="140K")
        self.put("NOTE", b"needle\r", "--type TXT", "inner.po")
        self.sh("echo '10 HOME' | orchardfs basic-put inner.po - HELLO")
        Path("a.shk").write_bytes(encode.nufx([encode.nufx_record(b"Dir:FILE", {0: b"packed"})]))
        Path("b.zip").write_bytes(archives.zipped({"inner.po": Path("inner.po").read_bytes(), "ReadMe": b"read"}))
        self.create(image="outer.po")
        self.sh("orchardfs put --raw outer.po inner.po a.shk b.zip / && echo x | orchardfs put outer.po - PLAIN")
        Path("out.zip").write_bytes(archives.zipped({"outer.po": Path("outer.po").read_bytes(), "note": b"plain"}))

    def test_every_reading_command_goes_through(self):
        for command in ("ls -lR {}/", "ls {} NOTE", "catalog {}", "catalog {} NOTE", "show {}/ NOTE", "show {}/NOTE -",
                        "get {} NOTE - --convert", "get {}/note -", "get {} 'N*' -", "basic-get {} HELLO -",
                        "basic-get {}/HELLO -", "copy --force {} copy.po && cksum <copy.po",
                        "get -r {} / out && ls out && rm -r out"):
            expected = self.sh("orchardfs " + command.format("inner.po"))
            for path in INNER, "outer.po/inner.po", "out.zip/inner.po", "out.zip/outer.po/b.zip/inner.po":
                self.assertEqual(self.sh("orchardfs " + command.format(path)), expected, (command, path))
        self.assertEqual(self.sh(f"orchardfs check {INNER}"), f"{INNER}: clean\n")
        self.assertIn("TEST", self.sh(f"orchardfs info {INNER}"))
        self.assertEqual(self.get("outer.po/a.shk/Dir/FILE", image="out.zip"), b"packed")

    def test_a_slash_means_what_a_file_holds(self):
        self.assertEqual(self.sh("orchardfs ls outer.po a.shk"), "a.shk\n")
        self.assertEqual(self.sh("orchardfs ls -R outer.po a.shk/"), "Dir\nDir/FILE\n")
        self.assertEqual(self.sh("orchardfs ls -R outer.po/b.zip/"),
                         "b.zip/ReadMe\nb.zip/inner.po\nb.zip/inner.po/NOTE\nb.zip/inner.po/HELLO\n")
        self.sh("orchardfs get -r outer.po inner.po file && cmp file inner.po")
        self.sh(f"orchardfs get {INNER} second && cmp second inner.po")
        self.sh("orchardfs get -r outer.po inner.po/ folder")
        self.assertEqual(sorted(collection.files_in("folder")), ["HELLO", "NOTE"])
        self.refused("get outer.po inner.po/ x", "-r copies folders")

    def test_a_path_that_leads_nowhere_says_where(self):
        self.refused(f"ls {INNER}/NONE", f"{INNER}: NONE: no such file")
        self.refused("ls outer.po PLAIN/X", "PLAIN is not a folder")
        self.refused("check outer.po/PLAIN", "not a ProDOS", 8)

    def test_nothing_nested_is_written(self):
        for path in INNER, "outer.po/inner.po":
            for command in "mkdir {} D", "put {} b.zip", "rm {} NOTE", "mv {} NOTE NEW", "set {} NOTE --lock":
                self.refused(command.format(path), "read-only", image=path.split("/")[0])

    def test_a_plain_member_stays_plain(self):
        for mode in "xattr", "appledouble", "naps", "filename", "applesingle", "macbinary", "none":
            self.sh(f"mkdir {mode} && orchardfs get out.zip note {mode} --metadata {mode}")
            self.assertEqual((collection.files_in(mode), os.listxattr(f"{mode}/note")), ({"note": b"plain"}, []))
        self.sh("orchardfs get -r --rsrc out.zip / forks")
        self.assertEqual(Path("forks/note").read_bytes(), b"plain")

    def test_commands_for_disks_look_on_the_disk_first(self):
        Path("z.zip").write_bytes(archives.zipped({"inner.po": Path("inner.po").read_bytes(), "HELLO": b"member"}))
        self.assertIn("HOME", self.sh("orchardfs basic-get z.zip HELLO -"))
        self.assertIn("BAS", self.sh("orchardfs catalog z.zip HELLO"))
        self.assertEqual(self.get("HELLO", image="z.zip"), b"member")

    def test_a_link_is_no_file_to_get(self):
        os.symlink("inner.po", "link")
        self.refused("get . link a.shk", "not a file", image="a.shk")

    def test_nesting_has_a_depth(self):
        archive = encode.nufx([encode.nufx_record(b"END", {0: b"end"})])
        for _ in range(9):
            archive = encode.nufx([encode.nufx_record(b"A", {0: archive}, method=0)])
        Path("deep.shk").write_bytes(archive)
        self.assertEqual(self.sh(f"orchardfs ls deep.shk {'A/' * 8}"), "A\n")
        self.refused(f"ls deep.shk {'A/' * 9}", "at most 8 deep")

    def test_zips_that_multiply_run_out_of_budget(self):
        """There are a million zips in this one."""
        bomb = archives.zipped({"a": b"", "b": b""})
        for _ in range(3):
            bomb = archives.zipped({f"{number}.zip": bomb for number in range(100)})
        Path("bomb.zip").write_bytes(bomb)
        self.sh("orchardfs ls -R bomb.zip >listed 2>said", 1)
        self.assertIn("unpack to over", Path("said").read_text())
        self.assertLess(len(Path("listed").read_text().splitlines()), 100000)
