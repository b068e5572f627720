"""DART, MFM tracks, a zip of one image, and ShrinkIt archives of files."""

import gzip
import json
from pathlib import Path

import archives
import encode
from harness import Case, noise

PROSE = b"".join(b"line %d\r" % (n * n % 5000) for n in range(3000))


class Images(Case):
    def volume(self, filesystem="hfs", size="800K"):
        image = self.create(filesystem, "bare.img", size)
        self.put("NOISE", noise(45000), image=image)
        self.put("PROSE", PROSE, image=image)
        return image.read_bytes()

    def expect_copy(self, wrapped, wanted, copy="copy.po"):
        Path("disk.img").write_bytes(wrapped)
        self.assertEqual(self.sh(f"orchardfs check disk.img && orchardfs copy disk.img {copy} --force"),
                         "disk.img: clean\n")
        self.assertTrue(Path(copy).read_bytes().endswith(wanted), wrapped[:8])
        self.refused("mkdir disk.img NEW", "orchardfs copy")

    def test_dart(self):
        for method, size in ((0, "1440K"), (1, "400K"), (2, "800K")):
            volume = self.volume(size=size)
            self.expect_copy(archives.dart(volume, method), volume)
        packed = archives.dart(volume, 0, noise(19200))
        self.expect_copy(encode.macbinary(packed), volume + noise(19200), "copy.dc42")
        for wrecked, words in ((packed[:-9], "DART.*cut short"), (encode.patched(packed, 84, b"\x7f"), "chunk 1 ")):
            Path("disk.img").write_bytes(wrecked)
            self.refused("ls disk.img", words)

    def test_mfm_tracks(self):
        for size, sectors in (("1440K", 18), ("720K", 9)):
            volume = self.volume("prodos", size)
            self.expect_copy(archives.mfm_moof(volume, sectors, as_flux=(1, 2)), volume)
        Path("disk.img").write_bytes(archives.mfm_moof(volume, 9, spoil=20))
        self.refused("get disk.img NOISE -", "block 20")
        self.assertEqual(self.get("PROSE"), PROSE)

    def test_a_zip_of_one_image_is_that_image(self):
        volume = self.volume("prodos", "140K")
        for members in ({"a.po": volume}, {"a/": b"", "a/b.do.gz": gzip.compress(encode.dos_order(volume))},
                        {"a.sdk": encode.shrinkit(volume, 3), "__MACOSX/._a.sdk": b"x", ".DS_Store": b"y"},
                        {"in.zip": archives.zipped({"a.po": volume})}):
            self.expect_copy(archives.zipped(members), volume)
            self.assertEqual(self.sh("orchardfs ls disk.img"), "NOISE\nPROSE\n")

    def test_a_zip_that_cannot_be_opened_says_why(self):
        good = deep = archives.zipped({"a.po": self.volume("prodos", "140K")})
        for _ in range(3):
            deep = archives.zipped({"in.zip": deep})
        Path("disk.img").write_bytes(deep)
        self.sh("orchardfs info disk.img")
        for archive, words in ((archives.zip_with_field(good, 8, b"\1"), "encrypted"),
                               (archives.zip_with_field(good, 24, b"\1\0\0\x10"), "256 MiB"),
                               (archives.zip_with_field(good, 10, b"\x0e"), "method 14"),
                               (encode.patched(good, 900, b"\0\0"), "corrupt"), (good[:-30], "cut short"),
                               (archives.zipped({"in.zip": deep}), "4 deep")):
            Path("disk.img").write_bytes(archive)
            self.refused("info disk.img", words)


class ShrinkIt(Case):
    def archive(self, *records, before=b""):
        Path("disk.img").write_bytes(before + encode.nufx(records))

    def test_files_have_their_folders_types_dates_and_forks(self):
        for method, before in ((0, b""), (2, b""), (3, encode.pad(b"\nGL", 128)), (6, b"")):
            self.archive(encode.nufx_record(b"Game:Data:Notes", {0: PROSE}, method, 4, 0),
                         encode.nufx_record(b"Game/Start\xaa", {0: noise(700), 2: noise(9000)}, method, 0xB3, 0xDB07,
                                            0x21, options=b"\6\0" + b"APPLMINE".ljust(32, b"\0"), separator=b"/"),
                         encode.nufx_record(b"game:Empty", {}, storage=13), before=before)
            keys = ["prodos_type", "prodos_aux_type", "locked", "modified", "mac_creator"]
            self.assertEqual({path: (*file[:2], *file[2].values()) for path, file in self.contents(keys=keys).items()},
                             {
                "Game/Data/Notes": (PROSE, b"", "0x04", "0x0000", False, "1989-11-05T09:30:07", None),
                "Game/Start™": (noise(700), noise(9000), "0xb3", "0xdb07", True, "1989-11-05T09:30:07", "MINE")})
            self.assertTrue(self.listing()["Game/Empty"]["directory"])

    def test_no_name_leads_outside(self):
        self.archive(*(encode.nufx_record(path, {0: b"x"}, 0)
                       for path in (b"..:..:up", b":root", b"../a\x1b", b"root", b"")))
        self.sh("mkdir in && orchardfs get -r disk.img / in/out --metadata=none")
        self.assertEqual(sorted(self.sh("find in -type f").splitlines()),
                         ["in/out/..:a␛", "in/out/UNKNOWN", "in/out/root", "in/out/root~2", "in/out/․./․./up"])

    def test_a_bad_member_spoils_only_itself(self):
        good, spoiled = (encode.nufx_record(name, {0: PROSE}) for name in (b"GOOD", b"BAD"))
        self.archive(encode.patched(spoiled, 900, b"\0\0"), encode.nufx_record(b"ODD", {0: b"x"}, 1), good, good[:20])
        self.assertEqual(self.get("GOOD"), PROSE)
        self.refused("get disk.img BAD -", "(CRC|corrupt)")
        self.refused("get disk.img ODD -", "Squeeze")
        findings = json.loads(self.sh("orchardfs check disk.img --json", 4))["findings"]
        self.assertEqual([finding["path"] for finding in findings], ["/", "BAD", "ODD"])

    def test_it_is_no_disk(self):
        self.archive(encode.nufx_record(b"A", {0: b"a"}))
        self.assertIn("BIN  $2000", self.sh("orchardfs info disk.img --map && orchardfs catalog disk.img"))
        for command in ("rm disk.img A", "mkdir disk.img D", "set disk.img / --name N", "set disk.img A --lock",
                        "mv disk.img A B", "put disk.img disk.img", "copy disk.img a.po",
                        "create a.po --name A --boot-from disk.img"):
            self.refused(command, "archive")

    def test_several_disks_are_files(self):
        self.archive(*(encode.nufx_record(name, {1: noise(1024)}, 0, 0, 2, storage=512) for name in (b"ONE", b"TWO")))
        self.assertEqual(self.get("TWO"), noise(1024))
