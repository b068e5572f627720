"""Names and text in other scripts, through the commands and through mounts."""

import errno
import os
from pathlib import Path

import encode
from formats import stuffit
from harness import MountCase

SAMPLES = {"japanese": ("shift_jis", "ソフト表示", 1), "cyrillic": ("mac_cyrillic", "Документ", 7),
           "central-european": ("mac_latin2", "Łódź Příliš", 29), "korean": ("euc_kr", "문서", 3),
           "simplified-chinese": ("gb2312", "说明", 25), "traditional-chinese": ("big5", "功能", 2)}
SOFT = "ソフト".encode("shift_jis")  # its second byte is a backslash


def finder_info(script=0):
    return b"TEXTttxt".ljust(24, b"\0") + bytes([script]).ljust(8, b"\0")


class Encodings(MountCase):
    def plant(self, name, script=0, data=b"data\r", image="disk.img"):
        """Stores a file with just these bytes for its name."""
        wrapped = encode.applefile({1: data, 9: finder_info(script)}, single=True)
        Path(spelling := name.decode("mac_roman")).write_bytes(wrapped)
        self.sh(f"orchardfs put {image} './{spelling}' / --encoding roman && rm './{spelling}'")

    def names(self, options="", image="disk.img"):
        return sorted(self.sh(f"orchardfs ls {image} {options}").split("\n")[:-1])

    def stored(self, image="disk.img"):
        return sorted(name.encode("mac_roman") for name in self.names("--encoding roman", image))

    def script_of(self, name):
        return self.get(name, "--metadata macbinary --encoding roman")[0x6A]

    def test_each_script_is_written_and_read(self):
        for filesystem in ("hfs", "mfs"):
            for encoding, (codec, word, script) in SAMPLES.items():
                option = f"--encoding {encoding}"
                self.create(filesystem)
                self.put(word, f"{word}\n".encode(), f"--convert {option}")
                self.assertEqual(self.stored(), [word.encode(codec)])
                self.assertEqual(self.get(word, option), f"{word}\r".encode(codec))

                unasked = option if filesystem == "mfs" else ""
                self.assertEqual(self.sh(f"orchardfs show disk.img '{word}' {unasked}"), f"{word}\n")
                if filesystem == "hfs":
                    self.assertEqual(self.script_of(word.encode(codec).decode("mac_roman")), 0x80 | script)

    def test_commands_take_names(self):
        self.create("hfs")
        self.sh("o() { orchardfs \"$@\" --encoding japanese; }; o set disk.img --name 起動; o mkdir -p disk.img 書類/表; "
                "echo x | o put disk.img - 書類/一; o mv disk.img 書類/一 書類/表/二; o info disk.img | grep 起動; "
                "o catalog disk.img | grep 起動; o check disk.img")
        self.assertEqual(list(self.listing()), ["書類", "書類/表", "書類/表/二"])
        self.sh("orchardfs mv disk.img 書類/表/二 café && orchardfs rm -r disk.img 書類")
        self.assertEqual((self.names(), self.script_of("café")), (["café"], 0))

    def test_refusals(self):
        self.create("hfs")
        Path("text").write_text("one\ncafé\n")
        self.refused("ls disk.img --encoding klingon", "no encoding 'klingon'.*japanese", 2)
        self.refused("mkdir disk.img 書類", "illegal")
        self.refused("mkdir disk.img café --encoding japanese", "japanese encoding lacks")
        self.refused(f"mkdir disk.img {'書' * 16} --encoding japanese", "more than 31 bytes")
        self.refused("put disk.img text --convert --encoding japanese", "line 2 .*japanese encoding")

        self.put("書" * 16 + ".txt", b"", "--encoding japanese --fit-names")
        self.assertEqual(self.names(), ["書" * 13 + ".txt"])

    def test_names_that_only_the_disk_confuses(self):
        Path("ヂ").write_text("second")  # 83 61, as ア is 83 41
        for filesystem in ("hfs", "mfs"):
            self.create(filesystem)
            self.put("ア", b"first", "--encoding japanese")
            self.refused("put disk.img ヂ --force --encoding japanese", "the same as ア")
            with self.mounted(options="encoding=japanese") as root, self.fails(errno.EEXIST):
                (root / "ヂ").write_text("second")

            self.sh("orchardfs put disk.img ヂ --fit-names --encoding japanese && orchardfs check disk.img")
            self.assertEqual(self.names("--encoding japanese"), ["ア", "ヂ2"])
            self.assertEqual(self.get("ア", "--encoding japanese"), b"first")

    def test_names_that_only_the_host_confuses(self):
        self.create("hfs")
        self.plant("Да".encode("mac_cyrillic"), 0x87)
        self.plant("Да".encode("shift_jis"), 0x81)
        self.assertEqual(len(set(self.names())), 2)

        self.create("hfs", "to.img")
        self.sh("orchardfs check disk.img && orchardfs put -r to.img disk.img/. /")
        self.assertEqual(self.stored("to.img"), self.stored())

    def test_every_way_out_and_back_keeps_the_bytes(self):
        self.create("hfs")
        names = sorted([SOFT, b"caf\x8e", b"\x85\x5c\x85\x81\x40", b"\x81\xf0\xfd\x80", SOFT + b"\x83"])
        for name in names:
            self.plant(name, data=name + b"\r")

        for way in ("appledouble", "macbinary", "applesingle", "appledouble --convert"):
            self.create("hfs", "to.img")
            self.sh(f"rm -rf out; orchardfs get -r disk.img / out --metadata {way} --encoding japanese; "
                    f"orchardfs put -r to.img out/. / --encoding japanese {way.partition(' ')[2]}")
            self.assertEqual(self.stored("to.img"), names, way)
            for name in names:
                self.assertEqual(self.get(name.decode("mac_roman"), "--encoding roman", "to.img"), name + b"\r", way)

    def test_a_named_script_travels_unasked(self):
        self.create("hfs")
        self.plant(SOFT, 0x81)
        for way in ("appledouble", "macbinary", "applesingle"):
            self.create("hfs", "to.img")
            self.sh(f"rm -rf out; orchardfs get -r disk.img / out --metadata {way}; orchardfs put -r to.img out/. /")
            self.assertEqual(self.names(image="to.img"), ["ソフト"], way)

        self.create("mfs", "to.img")
        self.sh("orchardfs put to.img disk.img/ソフト / && orchardfs put --force to.img disk.img/ソフト /")
        self.assertEqual(self.stored("to.img"), [SOFT])

        self.create("hfs", "to.img")
        self.sh("orchardfs put to.img disk.img/ソフト été")
        self.assertEqual(self.names(image="to.img"), ["été"])

    def test_a_file_that_shows_unasked_can_be_edited(self):
        self.create("hfs")
        self.plant(SOFT, 0x81, SOFT + b"\r")
        with self.mounted(options="convert") as root:
            self.sh("sed -i s/ト/ァ/ m/ソフト && cp -a m/ソフト m/写し && mv m/ソフト m/表")
            os.setxattr(root / "表", "user.com.apple.FinderInfo", finder_info())
        self.assertEqual(self.names(), ["写し", "表"])
        self.assertEqual({self.get("表"), self.get("写し")}, {"ソファ\r".encode("shift_jis")})

    def test_an_archive(self):
        Path("a.sit").write_bytes(stuffit.classic({SOFT: {SOFT: stuffit.File(SOFT + b"\r")}}))
        self.assertEqual(self.sh("orchardfs show a.sit ソフト/ソフト --encoding japanese"), "ソフト\n")

        self.create("hfs")
        self.sh("orchardfs put -r disk.img a.sit/. / --encoding japanese")
        self.assertEqual(list(self.listing()), ["ソフト", "ソフト/ソフト"])

    def test_a_shelf(self):
        os.mkdir("shelf")
        self.create("mfs", "shelf/a.dsk")
        self.plant(SOFT, data=SOFT + b"\r", image="shelf/a.dsk")
        with self.mounted("shelf", "encoding=japanese,convert") as root:
            self.assertEqual((root / "a.dsk/ソフト").read_text(), "ソフト\n")

    def test_mac_text_on_prodos(self):
        self.create()
        self.put("MAC", "Привет\n".encode(), "--convert --encoding cyrillic")
        self.put("HIGH", b"\xc8\xc9\x8d", "--type TXT")
        self.assertEqual(self.get("MAC"), "Привет\r".encode("mac_cyrillic"))
        self.assertEqual(self.get("MAC", "--convert --encoding cyrillic").decode(), "Привет\n")
        self.assertEqual(self.get("HIGH", "--convert --encoding cyrillic"), b"HI\n")
