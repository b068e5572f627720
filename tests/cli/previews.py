"""Each kind of picture and document, through `show` and `get --previews`."""

import csv
import os
import re
import struct
from pathlib import Path

import documents
import encode
from documents import high, palette
from harness import Case, noise

COLOURS = [0x123 * n % 0x1000 for n in range(1, 17)]


class Previews(Case):
    def setUp(self):
        super().setUp()
        self.create(size="8M")

    def preview(self, data, kind, aux=0, name="FILE"):
        """Returns None if there is none."""
        self.put(name, data,
                 f"--force --raw --type {kind} " + ("--creator MINE" if aux is None else f"--aux-type {aux}"))
        self.sh(f"rm -rf out && mkdir out && orchardfs get disk.img {name} out --previews --metadata=none")
        self.assertTrue(Path("out", name).read_bytes() == data)
        return next((path.read_bytes() for path in Path("out").glob(f"{name}.*")), None)


class Pictures(Previews):
    def expect(self, png, rows, tall=2):
        found = documents.read_png(png)
        self.assertEqual((len(found), len(found[0])), (tall * len(rows), len(rows[0])))
        self.assertEqual([y for y, row in enumerate(found) if row != rows[y // tall]], [])

    def test_hires_has_its_six_colours_on_the_right_rows(self):
        bars = {b"\0\0": 0, b"\x2a\x55": 0x1D0, b"\x55\x2a": 0xD2D, b"\x7f\x7f": 0xFFF, b"\xaa\xd5": 0xF60,
                b"\xd5\xaa": 0x22F, b"\xff\xff": 0xFFF}
        screen = documents.hires(pair * 20 for pair in (list(bars) * 28)[:192])
        for data, kind, aux in ((screen, 6, 0x4000), (screen[:8184], 6, 0x2000),
                                (documents.pack_bytes(screen), 8, 0x4000)):
            rows = documents.read_png(self.preview(data, kind, aux))
            self.assertEqual([set(row[4:556]) for row in rows], [{list(bars.values())[y // 2 % 7]} for y in range(384)])

    def test_double_hires_has_sixteen(self):
        dots = [sum((y >> (x + 1) % 4 & 1) << x for x in range(560)) for y in range(192)]
        screen = b"".join(documents.hires(bytes(row >> 7 * n & 127 for n in range(page, 80, 2)) for row in dots)
                          for page in (0, 1))
        colours = [0, 0xD03, 9, 0xD2D, 0x72, 0x555, 0x22F, 0x6AF, 0x850, 0xF60, 0xAAA, 0xF98, 0x1D0, 0xFF0, 0x4F9,
                   0xFFF]
        self.expect(self.preview(screen, 6, 0x2000), [[colours[y % 16]] * 560 for y in range(192)])
        self.expect(self.preview(screen, 6, 0x4000), [[colours[y % 16]] * 560 for y in range(192)])

    def test_two_hires_pages_are_not_one_double_picture(self):
        green, orange = (documents.hires([pair * 20] * 192) for pair in (b"\x2a\x55", b"\xaa\xd5"))
        for second, colour in ((orange, 0xF60), (green, 0x1D0), (bytes(8184), 0)):
            for address in (0x2000, 0x4000):
                rows = documents.read_png(self.preview(green + second, 6, address))
                self.assertEqual([set(row[4:556]) for row in rows], [{0x1D0}] * 384 + [{colour}] * 384)
        self.assertEqual(len(documents.read_png(self.preview(green + orange, 8))), 384)
        self.assertIsNone(self.preview(noise(16384), 6, 0x4000))

    def test_on_dos_the_size_the_address_and_the_content_decide(self):
        self.create("dos", size="140K")
        program = (b"\xa9\1\x85\6\x20\xed\xfd\xc8\xd0\xf6\x60" * 800)[:8192]
        self.assertEqual([bool(self.preview(data, "B", aux)) for data, aux in (
            (noise(8192), 0x2000), (noise(8192), 0x800), (noise(8000), 0x2000), (program, 0x2000))],
                         [True] + [False] * 3)

    def test_super_hires_in_each_mode(self):
        modes = bytes([0, 1, 0x80, 0x20] * 50).ljust(256, b"\0")
        screen = b"\x1b\x00" * 16000 + modes + (palette(COLOURS) + palette(COLOURS[::-1])).ljust(512, b"\0")
        rows = [[COLOURS[index] for index in indexes] * 80 for indexes in (
            (1, 1, 11, 11, 0, 0, 0, 0), (14, 14, 4, 4, 15, 15, 15, 15), (8, 13, 2, 7, 8, 12, 0, 4),
            (1, 1) + (11,) * 6)] * 50
        for data, kind, aux in ((screen, 0xC1, 0), *((documents.pack_bytes(screen), 0xC0, aux) for aux in (0, 1))):
            self.expect(self.preview(data, kind, aux), rows)

    def test_the_other_formats_of_the_iigs(self):
        lines = [bytes([y % 16 * 17]) * 160 for y in range(396)]
        rows = [[COLOURS[y % 16]] * 640 for y in range(396)]
        self.expect(self.preview(palette(COLOURS) + bytes(514) + documents.pack_bytes(b"".join(lines)), 0xC0), rows)
        wide = documents.preferred(401, [line * 2 for line in lines], palette(COLOURS))
        self.expect(self.preview(wide, 0xC0, 2), [row[:1] * 802 for row in rows])
        self.expect(self.preview(wide[:-30], 0xC0, 2), [row[:1] * 802 for row in rows[:394]] + [
            [COLOURS[10]] * 640 + COLOURS[:1] * 162, COLOURS[:1] * 802])
        palettes = [range(16 * y, 16 * y + 16) for y in range(200)]
        ramp = bytes.fromhex("0123456789abcdef") * 20
        rows = [[colour for colour in line for _ in "ab"] * 20 for line in palettes]
        backwards = b"".join(palette(line[::-1]) for line in palettes)
        self.expect(self.preview(ramp * 200 + backwards, 0xC1, 2), rows)
        self.expect(self.preview(high("APP") + b"\0" + backwards + documents.pack_bytes(ramp * 200), 6, 0, "A.3201"),
                    rows)
        many = documents.preferred(320, [ramp] * 200, b"", line_palettes=b"".join(map(palette, palettes)))
        self.expect(self.preview(many, 0xC0, 2), rows)

    def test_a_huge_picture_is_refused(self):
        self.assertIsNone(self.preview(documents.preferred(2001, [b"x"] * 2000, palette(COLOURS)), 0xC0, 2))
        self.refused("show disk.img FILE out.png", "16 million")

    def test_print_shop(self):
        self.expect(self.preview(b"\xf0" * 576, 6, 0x5800), [([0] * 8 + [0xFFF] * 8) * 11] * 52, 3)
        inks = [colour for colour in (0xFFF, 0xF, 0xF00, 0xC0C, 0xFF0, 0xF0, 0xF60, 0) for _ in "ab"]
        self.expect(self.preview(b"\x0f" * 572 + b"\x33" * 572 + b"\x55" * 572, 0xF8, 0xC323), [inks * 11] * 52, 3)

    def test_macpaint(self):
        self.create("mfs")
        lines = [noise(72), b"\xff" * 72] * 360
        rows = [[0xFFF * (bit == "0") for bit in encode.bits(line)] for line in lines]
        self.expect(self.preview(documents.macpaint(lines), "PNTG", None), rows, 1)
        self.expect(self.preview(documents.macpaint(lines[:9]), "PNTG", None), rows[:9] + [[0xFFF] * 576] * 711, 1)


class Documents(Previews):
    def test_integer_basic(self):
        line = documents.integer_line
        program = (line(10, b"\x55" + high("I2") + b"\x56\xb1\1\0\x57\x2e\x3f\xb2\0\1\x72\3\x61\x28" + high("\4a1")
                        + b"\x29") + line(32767, b"\x5d" + high("1 go")) + line(32767, b"\x51"))
        listing = '   10 FOR I2=1 TO PEEK (256): PRINT "␄a1"\n32767 REM 1 go\n'
        self.assertEqual(self.preview(program, "INT").decode(), listing + "32767 END \n")
        self.assertEqual(self.preview(program[:-1], "INT").decode(), listing)
        for other in (b"\x09\xe8\3LDA #\0" * 9, noise(3000), line(10, b"\xa9\xff") * 9):
            self.assertIsNone(self.preview(other, "INT"))

    def test_merlin(self):
        source = high("* A B\rSTART LDA #' ' ;two") + b" "
        source += high("words\r RTS ;end\r;alone\rVERYLONGLABEL ASC \"a b\"\r")
        self.assertEqual(self.preview(source, "TXT").decode().splitlines(), [
            "* A B", "START    LDA   #' '       ;two words", "         RTS              ;end", " " * 26 + ";alone",
            'VERYLONGLABEL ASC "a b"'])
        self.assertIsNone(self.preview(high("Dear Ann, it is\r a letter and no more.\r" * 9), "TXT", name="NOTE.S"))

    def test_appleworks_and_teach(self):
        for version in (0, 30):
            document = documents.appleworks_document(
                [b"\x0a\xd9", "One \1bold\2 ", "line\x0bwraps.\r", b"\0\xd0", b"\4\0\xff\2==", "\x16\x17\x81\xe2\x1b"],
                version)
            self.assertEqual(self.preview(document, "AWP").decode(), "One bold line wraps.\n\n\tAb\n")
        self.assertIsNone(self.preview(bytes(400), "AWP"))
        self.assertEqual(self.preview(b"Caf\x8e\r\x1b[2J", 0x50, 0x5445).decode(), "Café\n␛[2J\n")

    def test_source_and_read_me_files_are_text_but_are_not_converted(self):
        self.assertEqual(self.preview(high("a\tb\r"), "SRC", 3), b"a\tb\n")
        self.assertIsNone(self.preview(b"not\0text", "SRC", 3))
        for filesystem, kind, aux in (("prodos", "SRC", 8), ("hfs", "ttro", None), ("mfs", "sEXT", None)):
            self.create(filesystem)
            self.assertEqual(self.preview(data := b"Caf\x8e\r\x1b[2J", kind, aux).decode(), "Café\n␛[2J\n")
            self.assertEqual(self.sh("orchardfs show disk.img FILE"), "Café\n␛[2J\n")
            self.sh("rm -f same && orchardfs get disk.img FILE same --convert --metadata=none")
            self.assertEqual(Path("same").read_bytes(), data)

    def test_macwrite(self):
        self.create("hfs")
        paragraphs = [b"Caf\x8e\tone\r", b"the Second, packed\r", b"\r", b"end"]
        for document in (documents.macwrite_2(paragraphs), documents.macwrite_5(paragraphs)):
            self.assertEqual(self.preview(document, "WORD", None).decode(), "Café\tone\nthe Second, packed\n\nend\n")
        letters = b"abcdefghijklmno"
        entries = {1: documents.macwrite_5(paragraphs, letters), 9: b"WORDMACA".ljust(32, b"\0"),
                   2: documents.mac_fork(b"STR ", 700, b"\x0f" + letters)}
        self.put("Other", encode.applefile(entries, single=True))
        self.assertIn("the Second, packed", self.sh("orchardfs show disk.img Other"))

    def table(self, data, kind):
        return list(csv.reader(self.preview(data, kind).decode().splitlines()))

    def test_a_data_base_has_no_cell_that_would_run(self):
        rows = [[b'a,"b"', b"\xc085D 8", b"\xd4N05"], [2, b"=1+1"], [b"-5.5", b" @SUM(A1)", b"-2+cmd"], [b"\t=1"]]
        self.assertEqual(self.table(documents.database([b"Name", b"+When", b"At"], rows), "ADB"), [
            ["Name", "'+When", "At"], ['a,"b"', "8 Apr 85", "1:05 PM"], ["", "", "'=1+1"],
            ["-5.5", "' @SUM(A1)", "'-2+cmd"], ["␉=1", "", ""]])

    def test_a_spreadsheet_has_its_values(self):
        def value(flags, number):
            return flags + struct.pack("<d", number)
        rows = {1: [b"\1Total", 1, value(b"\xa1\0", -2.5)],
                3: [b"\x21=", value(b"\x81\x80", 0.1 + 0.2) + b"\xdc", b"\x81\x88\3yes\xe2", value(b"\x81\xc0", 0)]}
        self.assertEqual(self.table(documents.spreadsheet(rows), "ASP"),
                         [["Total", "", "-2.5", ""], [""] * 4, ["'===", "0.3", "yes", "NA"]])


class Show(Previews):
    def test_a_picture_is_drawn_or_written(self):
        png = self.preview(b"\xff" * 286 + bytes(286), 0xF8, 0xC313)
        lines = [re.findall(r"38;2;(\d+)[^▀]*▀", line) for line in self.sh("orchardfs show disk.img FILE").splitlines()]
        self.assertEqual((len(lines), lines[0], lines[-1]), (35, ["0"] * 80, ["255"] * 80))
        self.sh("orchardfs show disk.img FILE a.png && orchardfs show disk.img FILE .")
        self.sh("orchardfs show disk.img FILE - >b.png")
        self.assertEqual({Path(name).read_bytes() for name in ("a.png", "b.png", "FILE.png")}, {png})
        self.refused("show disk.img FILE disk.img", "the image itself")

    def test_text_stays_text(self):
        self.put("A.TXT", b"one\r\x1b[2J\r")
        self.sh("echo '10 END' | orchardfs basic-put disk.img - B")
        self.assertEqual(self.sh("orchardfs show disk.img A.TXT && orchardfs show disk.img B"), "one\n␛[2J\n10 END\n")

    def test_any_other_file_is_named_and_dumped(self):
        self.assertIsNone(self.preview(high("Hi") + b"\x1b", "SYS", 0x2000))
        self.assertEqual(self.sh("orchardfs show disk.img FILE").splitlines(), [
            "FILE: type SYS, aux type $2000, 3 bytes; it has no preview", "00000000  c8 e9 1b".ljust(59) + "Hi."])
        self.refused("show disk.img FILE out.txt", "no preview")
        self.refused("show disk.img FILE --rsrc", "no resource fork")
        self.refused("show disk.img /", "folder")

    def test_resources_are_listed(self):
        for fork, words in ((documents.mac_fork(b"ICN#", -5, b"body", b"A\x1b"), ["ICN#", "-5", "4", "A␛"]),
                            (documents.iigs_fork(0x8012, 70000, b"abc"), ["$8012", "70000", "3"])):
            self.put("FILE", encode.applefile({1: b"", 2: fork}, single=True), "--force")
            self.assertEqual([line.split() for line in self.sh("orchardfs show disk.img FILE --rsrc").splitlines()[1:]],
                             [words])

    def test_get_lets_a_real_file_win(self):
        self.preview(b"teach", 0x50, 0x5445)
        self.put("file.TXT", b"real")
        self.sh("orchardfs get -r disk.img / all --previews --metadata=none")
        self.assertEqual(sorted(os.listdir("all")), ["FILE", "file.TXT"])
