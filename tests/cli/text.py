"""Text as real programs wrote it, and as people paste it."""

from pathlib import Path

import encode
from harness import Case


def merlin(text):
    """An underscore is a plain space, as in a comment."""
    return bytes(0x20 if c == "_" else ord(c) | 0x80 for c in text)


class Text(Case):
    def edited(self, filesystem, kind, stored, script):
        self.create(filesystem)
        self.put("A", stored, f"--type {kind}")
        self.sh(f"orchardfs get disk.img A - --convert | sed '{script}' > a")
        self.sh("orchardfs put disk.img a A --convert --force")
        return self.get("A")

    def test_other_lines_of_merlin_source_keep_their_bytes(self):
        source = "*_a_b\r LDA #1 ;x_y\r* a b\r RTS ;at_last\r*_a_b"
        for script, wanted in (("s/RTS/RTI/", source.replace("RTS", "RTI")), ("1d", source[6:]),
                               ("s/LDA/LDX/;$aEND", source.replace("LDA", "LDX") + "\rEND\r"),
                               ("2iNEW", source.replace("\r", "\rNEW\r", 1))):
            self.assertEqual(self.edited("prodos", "TXT", merlin(source), script), merlin(wanted), script)

    def test_other_lines_keep_their_endings(self):
        for filesystem, kind in (("prodos", "TXT"), ("mfs", "TEXT")):
            self.assertEqual(self.edited(filesystem, kind, b"a\r\nb\nc\rd", "s/c/C/"), b"a\r\nb\nC\rd")

    def test_a_pascal_program_s_output_is_converted_and_keeps_its_indents(self):
        stored = bytes(1024) + b"\x10\x20one\r   two\r\x10\x22three\r"
        self.assertEqual(self.edited("pascal", "text", stored, "s/three/3/"),
                         encode.pad(stored.replace(b"three", b"3"), 1024))

    def test_a_text_file_that_stays_as_it_is_is_named(self):
        self.create()
        self.put("RECORDS", b"a\r\0\0b\r", "--type TXT --aux-type 4")
        self.put("CODE", b"\0\1")
        self.assertRegex(self.sh("orchardfs get -r disk.img / out --convert"), r"\A.*RECORDS: copied as it is.*\n\Z")

    def test_a_pasted_listing_is_stored_as_ascii(self):
        Path("fancy").write_text("10\u00a0PRINT\u00a0\u201cIT\u2019S\u00a0\u2026\u201d;5\u20131\u200b\n")
        Path("plain").write_text('10 PRINT "IT\'S ...";5-1\n')
        for filesystem, name in (("prodos", "A.BAS"), ("prodos", "A.TXT"), ("pascal", "A.TEXT")):
            self.create(filesystem)
            self.sh(f"orchardfs put disk.img fancy {name} --convert && orchardfs put disk.img plain B{name} --convert")
            self.assertEqual(self.get(name), self.get(f"B{name}"))
