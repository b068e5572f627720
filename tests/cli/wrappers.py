"""BinHex, MacBinary and AppleSingle, around plain files, disks and archives."""

import gzip
from pathlib import Path

import encode
from archives import zipped
from formats.binhex import NOTICE, binhex, lines
from formats.stuffit import File, classic
from harness import Case, noise

DATA = noise(40000) + b"\x90" * 600 + bytes(70000)
FORK = noise(3001)


def applesingle(data, fork=b""):
    return encode.applefile({3: b"Wrapped", 9: b"APPLMINE".ljust(32, b"\0"), 2: fork, 1: data}, single=True)


def macbinary(data, fork=b""):
    return encode.macbinary(data, fork, codes=b"APPLMINE")


WRAPPERS = (binhex, macbinary, applesingle)


class Wrappers(Case):
    def expect_forks(self, wrapped, data=DATA, fork=FORK):
        Path("in").write_bytes(wrapped)
        self.sh("rm -f data fork && orchardfs get in Wrapped data --metadata=none")
        self.sh("orchardfs get in Wrapped fork --rsrc")
        self.assertEqual((Path("data").read_bytes(), Path("fork").read_bytes()), (data, fork))

    def refusal(self, command):
        return self.sh(f"! orchardfs {command} 2>&1")

    def disk(self):
        self.sh("orchardfs create made.po --force --name W --size 140K && echo hi | orchardfs put made.po - NOTE")
        return Path("made.po").read_bytes()

    def test_a_plain_file_is_a_volume_of_one(self):
        for wrap in WRAPPERS:
            self.expect_forks(wrap(DATA, FORK))
            self.assertRegex(self.sh("orchardfs catalog in"), r"APPL +MINE .* Wrapped")
            self.assertIn("no disk", self.refusal("copy in out.po"))
            self.expect_forks(wrap(b"", FORK), b"")
            self.expect_forks(wrap(packed := gzip.compress(b"text"), FORK), packed)

    def test_binhex_as_mail_delivers_it(self):
        body = lines(DATA, FORK)
        letter = [b"From: someone", b":-) hello", *[b"a long description"] * 900, b"", NOTICE, b""]
        junk = [b"---", b"--- end of part 1 ---", b"", b"Jim", b"Cc:", b"-" * 64, b"", b"---"]
        for end in (b"\n", b"\r", b"\r\n", b" \n", b"\n\n"):
            self.expect_forks(end.join(letter + body[:9] + junk + body[9:-1] + junk[:3] + body[-1:]))
        for width in (30, 76, 1 << 20):
            self.expect_forks(b"\n".join(lines(DATA, FORK, width=width)))

    def test_damage_in_binhex_is_named_and_spares_the_other_fork(self):
        body = lines(DATA, FORK)
        body[-9] = body[-10]
        Path("in").write_bytes(b"\n".join(body))
        self.assertIn("Wrapped", self.refusal("check in"))
        self.sh("orchardfs get in Wrapped data --metadata=none")
        self.assertEqual(Path("data").read_bytes(), DATA)
        Path("in").write_bytes(binhex(DATA)[:9000])
        self.assertIn("cut short", self.refusal("get in Wrapped -"))
        Path("in").write_bytes(NOTICE + b"\n:abcdef:\n")
        self.assertIn("header is damaged", self.refusal("ls in"))

    def test_they_are_peeled_off_disks_and_archives(self):
        disk = self.disk()
        for wrap in WRAPPERS:
            Path("in").write_bytes(wrap(disk, FORK))
            self.sh("orchardfs copy --force in out.po && cmp out.po made.po")
            Path("in").write_bytes(wrap(zipped({"a": b"a", "b": b"b"})))
            self.assertEqual(self.sh("orchardfs ls in").split(), ["a", "b"])

    def test_a_disk_that_does_not_open_says_why(self):
        for wrap in WRAPPERS:
            Path("in").write_bytes(wrap(bytes(819200)))
            self.assertIn("blank", self.refusal("info in"))

    def test_a_plain_file_stays_one_on_a_shelf(self):
        Path("a.zip").write_bytes(zipped({"file.hqx": binhex(DATA), "disk.hqx": binhex(self.disk())}))
        self.sh("orchardfs get -r a.zip / out")
        self.assertEqual(Path("out/file.hqx").read_bytes(), binhex(DATA))
        self.assertIn("1 other file passed over", self.sh("orchardfs check -r a.zip"))
        self.assertEqual(self.sh("orchardfs ls a.zip/file.hqx/").split(), ["Wrapped"])

    def test_a_command_that_needs_a_disk_takes_the_one_in_an_archive(self):
        disk = File(self.disk(), method=0)
        note = File(b"read me", method=0)
        inner = classic({b"Folder": {b"Disk": disk, b"ReadMe": note}})
        Path("in").write_bytes(binhex(classic({b"Inner.sit": File(inner, method=0), b"Note": note}), FORK))
        for choice in ("", "--fs prodos"):
            self.sh(f"orchardfs copy --force in out.po {choice} && cmp out.po made.po")
        self.assertIn("no HFS volume", self.refusal("copy in other.po --fs hfs"))

        Path("in").write_bytes(classic({b"One": disk, b"Two": disk}))
        self.assertIn("2 disk images", self.refusal("copy in other.po"))
        Path("in").write_bytes(classic({b"Blank.image": File(bytes(143360), method=0)}))
        self.assertIn("Blank.image: ", self.refusal("copy in other.po"))
