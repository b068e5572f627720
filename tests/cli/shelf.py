"""Commands on folders and zips of images."""

import json
import os
import zipfile
from pathlib import Path

import archives
import collection
import encode
from harness import Case


class Shelf(Case):
    def setUp(self):
        super().setUp()
        self.shown = collection.build(self)

    def test_a_path_leads_through_archives_however_it_is_split(self):
        parts = "shelf/many.zip/disks/in.zip/one.do.gz/ONE.TXT".split("/")
        for cut in range(1, len(parts) + 1):
            first, rest = "/".join(parts[:cut]), "/".join(parts[cut:])
            self.assertEqual(self.sh(f"orchardfs get {first} {rest} - --convert"), "needle\n")
            self.assertEqual(self.sh(f"orchardfs ls {first} {rest}"), "ONE.TXT\n")
        self.assertEqual(self.sh("orchardfs ls shelf/many.zip disks"), "a.po\nin.zip\n")
        self.assertIn("ONE.TXT", self.sh("orchardfs catalog shelf/many.zip/disks/a.po"))
        self.refused("ls shelf/many.zip disks/none", "none: No such")
        self.refused("ls shelf/junk.dsk/A", "not a ProDOS")
        self.refused("info shelf/many.zip/disks", "does not end at one disk")
        self.refused("mkdir shelf/many.zip/disks/a.po D", "read-only", image="shelf/many.zip")

    def test_ls_and_get_go_through_it_all(self):
        self.assertEqual({path for path, entry in self.listing("shelf").items() if not entry["directory"]},
                         set(self.shown))
        os.symlink("notes.txt", "shelf/link")
        self.sh("orchardfs get -r shelf / out")
        self.assertEqual((collection.files_in("out"), os.readlink("out/link")), (self.shown, "notes.txt"))
        self.sh("orchardfs get -r shelf/many.zip disks/a.po . && orchardfs get shelf/many.zip disks/a.po copy.po")
        self.assertEqual((os.listdir("a.po"), Path("copy.po").read_bytes()),
                         (["ONE.TXT"], Path("shelf/a.po").read_bytes()))

    def test_get_never_writes_over_its_source(self):
        before = collection.files_in("shelf")
        for command in ("-r shelf / shelf", "shelf notes.txt shelf", "shelf/many.zip disks/a.po shelf/many.zip",
                        "shelf/many.zip/disks/a.po ONE.TXT shelf/many.zip"):
            self.refused(f"get {command}", "another destination")
        self.assertEqual(collection.files_in("shelf"), before)
        self.sh("orchardfs get -r shelf / shelf/deep/out")
        self.assertEqual(collection.files_in("shelf/deep/out"), self.shown)

    def test_no_name_in_a_zip_leads_outside(self):
        names = ["../../up", "/root", "a/./b//c", "a\\..\\d", "bell\a", "x" * 400, "f", "f/g", "root"]
        Path("odd.zip").write_bytes(archives.zipped({name: b"x" for name in names}))
        self.sh("mkdir -p in/side && orchardfs get -r odd.zip / in/side/out")
        self.assertEqual(set(collection.files_in("in")), {f"side/out/{name}" for name in (
            "․./․./up", "root", "a/b/c", "a\\..\\d", "bell␇", "x" * 243, "f", "f~2/g", "root~2")})

    def test_a_zip_with_one_image_and_a_note_is_both(self):
        Path("z.zip").write_bytes(archives.zipped({"a.po": Path("shelf/a.po").read_bytes(), "ReadMe": b"x"}))
        said = self.sh("orchardfs ls z.zip && orchardfs get z.zip ONE.TXT - --convert && orchardfs check z.zip")
        self.assertEqual(said, "ReadMe\na.po\nneedle\nz.zip: clean\n")
        self.refused("check shelf/many.zip", "2 files.*-r", 8)

    def test_the_zips_of_other_programs(self):
        self.need("zip")
        self.sh("cd shelf; ln -s a.po L.po; zip -qy -fz ../wide.zip a.po L.po notes.txt;"
                "zip -q0 -fz ../stored.zip a.po; zip -q ../one.zip deep/b.dsk; cp many.zip book.docx")
        self.assertEqual(self.sh("orchardfs check -r wide.zip stored.zip").splitlines()[-1],
                         "2 images, 2 clean; 2 other files passed over")
        self.assertEqual(self.sh("orchardfs get wide.zip L.po - && orchardfs ls one.zip/deep/b.dsk"), "a.poTWO\n")
        self.assertFalse(self.listing("shelf")["book.docx"]["directory"])

    def test_a_member_past_four_gigabytes(self):
        with zipfile.ZipFile("far.zip", "w") as writer:
            writer.writestr("first", "first")
            writer.start_dir += 5 << 30
            writer.writestr("last", "last")
        self.assertEqual(self.get("last", image="far.zip"), b"last")

    def test_check_and_info_pass_over_what_is_no_image(self):
        Path("shelf/a.po").write_bytes(encode.patched(Path("shelf/a.po").read_bytes(), 6 * 512, b"\1"))
        said = self.sh("orchardfs check -r shelf --json 2>said", 12)
        self.assertEqual({line["path"]: line["status"] for line in map(json.loads, said.splitlines())}, {
            "shelf/a.po": "damaged", "shelf/junk.dsk": "unreadable"} | {f"shelf/{path}": "clean" for path in (
                "alone.zip", "c.shk", "deep/b.dsk", "many.zip/disks/a.po", "many.zip/disks/in.zip/one.do.gz")})
        self.assertIn("7 images, 5 clean, 1 damaged, 1 unreadable; 3 other files passed over\n",
                      Path("said").read_text())
        self.assertIn("7 images, 1 unreadable; 3 other files passed over\n", self.sh("orchardfs info -r shelf/", 1))
        self.sh("rm shelf/junk.dsk; orchardfs check -r shelf --repair", 1)
        backup = Path("shelf/a.po.bak").read_bytes()
        self.sh("orchardfs check -r shelf --repair")
        self.assertTrue(Path("shelf/a.po.bak").read_bytes() == backup)
