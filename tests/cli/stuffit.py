"""StuffIt's archives, in both formats."""

from pathlib import Path

import encode
from formats.stuffit import ENCODERS, File, classic, method13, version5
from harness import Case, noise

FORMATS = (classic, version5)
# It has matches of each kind of length, near and far.
SAMPLE = bytes(70) + noise(900) + b"to be or not to be, " * 9 + b"\x90" * 1500 + noise(900)
TREE = {b"App": File(b"data", SAMPLE, info=b"APPLMINE\x21\0"),
        b"Caf\x8e": {b"Empty": {}, b"Deep": {b"a/b": File(b"deep")}, b"After": File(rsrc=b"fork")},
        b"Last": File()}


def flipped(data, at):
    return encode.patched(data, at, bytes([data[at] ^ 1]))


class StuffIt(Case):
    def open(self, archive):
        Path("disk.img").write_bytes(archive)

    def forks(self, archive):
        self.open(archive)
        return {path: (data, rsrc) for path, (data, rsrc, _) in self.contents().items()}

    def expect_in(self, folder, files):
        wrong = [name for name, file in files.items() if Path(folder, name.decode()).read_bytes() != file.data]
        self.assertEqual(wrong, [])

    def test_folders_forks_and_finder_information(self):
        for archive in (classic(TREE), classic(TREE, b"ST65") + bytes(200), version5(TREE), version5(TREE, b"remark")):
            self.assertEqual(self.forks(archive), {"App": (b"data", SAMPLE), "Café/Deep/a:b": (b"deep", b""),
                                                   "Café/After": (b"", b"fork"), "Last": (b"", b"")})
            listing = self.listing()
            self.assertTrue(listing["Café/Empty"]["directory"])
            self.assertEqual((listing["App"]["created"], listing["App"]["modified"]),
                             ("1989-01-22T22:02:40", "1997-07-26T19:26:56"))
            self.sh("rm -rf out && orchardfs get -r disk.img / out")
            self.assertEqual(encode.applefile_entries(Path("out/._App").read_bytes())[9][:10], b"APPLMINE\x21\0")

    def test_windows_attributes_are_no_type(self):
        self.assertEqual(self.forks(version5({b"D": {b"F": File(b"f")}}, is_from_windows=True)), {"D/F": (b"f", b"")})
        self.sh("orchardfs get -r disk.img / out && test ! -e out/D/._F")

    def every_method(self):
        files = {b"method%d" % method: File(SAMPLE, method=method) for method in ENCODERS}
        files |= {b"preset%d" % preset: File(SAMPLE, packed=method13(SAMPLE, preset)) for preset in range(1, 6)}
        far = noise(300) + b"x" * 65236 + noise(300)
        return files | {b"one code": File(SAMPLE, packed=method13(SAMPLE, has_one_code=True)), b"far": File(far)}

    def test_every_method(self):
        files = self.every_method()
        for pack in FORMATS:
            self.open(pack(files))
            self.sh("rm -rf out && orchardfs get -r disk.img / out")
            self.expect_in("out", files)

    def test_unar_reads_what_our_encoders_write(self):
        self.need("unar")
        files = {name: file for name, file in self.every_method().items() if file.method in (0, 1, 13)}
        for pack in FORMATS:
            self.open(pack({b"D": files}))
            self.sh("rm -rf D && unar -q -k skip disk.img")
            self.expect_in("D", files)

    def test_a_bad_member_is_named_and_the_others_are_read(self):
        bad = {"Secret": (File(b"x", b"y", is_encrypted=True), "encrypted"),
               "Strange": (File(b"x", method=7), "method 7"),
               "Wrong": (File(b"x", method=0, packed=b"y"), "checksum"),
               "Short": (File(SAMPLE, packed=method13(SAMPLE)[:-9]), "damaged"),
               "Boastful": (File(b"x", size=200 << 20), "damaged"),
               "Huge": (File(b"x", size=0xF0000000), "256 MiB")}
        tree = {name.encode(): file for name, (file, _) in bad.items()} | {b"Good": File(b"good")}
        for archive in (classic(tree), classic(tree, encryption_bit=0x10), version5(tree)):
            self.open(archive)
            report = self.sh("orchardfs check disk.img", 4)
            for name, (_, words) in bad.items():
                self.assertRegex(report, f"{name}.*{words}")
            self.assertNotIn("Good", report)
            self.assertNotIn("--repair", report)
            self.assertEqual(self.get("Good"), b"good")
            self.refused("get disk.img Secret -", "encrypted")

    def test_damage_to_a_header_hides_only_what_follows(self):
        for pack in FORMATS:
            whole = pack({b"First": File(b"1"), b"Second": File(b"2", info=b"TYPE"), b"Third": File(b"3")})
            second = whole.index(b"Second")
            for archive in (flipped(whole, second), flipped(whole, whole.index(b"TYPE")), whole[:second]):
                self.open(archive)
                self.assertIn("2 of its records cannot be read", self.sh("orchardfs check disk.img", 4))
                self.assertEqual(self.get("First"), b"1")

            self.open(whole[:-1])
            self.refused("get disk.img Third -", "cut short")
            self.open(flipped(whole, whole.index(b"First")))
            self.refused("ls disk.img", "header .* is damaged")

    def test_a_damaged_count_hides_nothing(self):
        self.assertEqual(len(self.forks(encode.patched(version5(TREE), 92, b"\0\1"))), 4)

    def test_folders_that_are_too_deep_are_refused(self):
        tree = {}
        for _ in range(256):
            tree = {b"D": tree}
        self.open(classic(tree))
        self.refused("ls disk.img", "more than 255 deep")
