import errno
import os
from pathlib import Path

from harness import FILESYSTEMS, MountCase, reads_log

HELLO = b'\x0b\x08\x0a\x00\xba"Hi"\0\0\0'


class Convert(MountCase):
    def test_a_program_can_be_saved_in_every_way(self):
        self.need("vim", "rsync")
        code = b"\xa9\x01\x20\xed\xfd\x60"
        for editor in ("sed -i s/Hi/Ho/ m/P", "echo '10 ?\"Ho\"' > m/P", "echo '10 ?\"Ho\"' >> m/P",
                       "echo '10 ?\"Ho\"' > new && rsync -I new m/P",
                       "vim -Nes -u NONE -i NONE -c 'set backupskip= backupcopy=no' -c s/Hi/Ho/ -c wq m/P"):
            self.create()
            self.put("P", HELLO + code, "--type BAS --aux-type 0x801")
            with self.mounted(options="convert") as root:
                self.assertEqual(os.stat(root / "P").st_size, len('10 PRINT "Hi"\n'))
                self.sh(editor)
                self.assertEqual((root / "P").read_text(), '10 PRINT "Ho"\n', editor)
            self.assertEqual(self.contents(keys=[]), {"P": (HELLO.replace(b"Hi", b"Ho") + code, b"", {})}, editor)

    @reads_log
    def test_a_bad_save_leaves_the_old_file_whole(self):
        self.create()
        self.put("P", HELLO, "--type BAS")
        with self.mounted(options="convert") as root:
            with self.fails(errno.EINVAL):
                (root / "P").write_text("10 END\nPRINT\n")
            self.sh("echo PRINT | cat > m/P", 1)
            self.sh("sed -i s/10// m/P", 4)
        self.assertEqual(self.get("P"), HELLO)
        self.assertIn("P: line 2 has no line number", Path("m.log").read_text())

    def test_new_files_are_typed_by_name(self):
        for filesystem in FILESYSTEMS:
            with self.mounted(self.create(filesystem), "convert"):
                self.sh("{ echo one; /bin/echo two; } > m/A.TEXT; echo three > m/.b; mv m/.b m/B.txt; echo raw > m/C")
                self.assertEqual(self.sh("cat m/A.TEXT m/B.txt m/C"), "one\ntwo\nthree\nraw\n")
            self.assertEqual([self.get(name).strip(b"\0") for name in ("A.TEXT", "B.txt", "C")],
                             [b"one\rtwo\r", b"three\r", b"raw\n"])

    def test_cp_a_between_converting_mounts(self):
        self.create()
        self.put("P", HELLO, "--type BAS --aux-type 0x801")
        self.put("HIGH", HELLO.replace(b"\x08", b"\x40"), "--type BAS --aux-type 0x4001")
        self.put("RECORDS", b"one\ntwo", "--type TXT --aux-type 8")
        self.put("BINARY.TXT", b"bin\n\0\xff", "--type BIN")
        with self.mounted(options="convert"), self.mounted(self.create(image="to.img"), "convert", "n"):
            self.sh("cp -a m/. n/")
        self.assertEqual(self.contents("to.img"), self.contents())

    def test_an_unchanged_save_keeps_the_bytes(self):
        self.create()
        self.put("T", mixed := b"\xc1\xc2 \xc3\x8d\xc4", "--type TXT")
        with self.mounted(options="convert") as root:
            (root / "T").write_text((root / "T").read_text())
            self.sh("sed -i s/x/y/ m/T")
        self.assertEqual(self.get("T"), mixed)

    def test_a_program_that_cannot_round_trip_is_read_only(self):
        self.create()
        self.put("P", b"\x09\x08\1\0END\0\0\0", "--type BAS")
        with self.mounted(options="convert") as root:
            self.assertEqual(os.stat(root / "P").st_mode & 0o777, 0o444)
            with self.fails(errno.EACCES):
                (root / "P").write_text("1 END\n")

    def test_a_bare_truncation_counts_at_the_last_close(self):
        self.create()
        self.put("T", b"old\r", "--type TXT")
        with self.mounted(options="convert"):
            self.sh(": > m/T")
        self.assertEqual(self.get("T"), b"")

    def test_a_small_edit_writes_little(self):
        def written():
            return int(Path(f"/proc/{self.driver.pid}/io").read_text().split("wchar:")[1].split()[0])

        text = b"".join(b"line %d\n" % n for n in range(9000))
        for filesystem in FILESYSTEMS:
            self.create(filesystem)
            self.put("A.TEXT", text, "--convert")
            with self.mounted(options="convert", foreground=True) as root:
                self.sh("echo start > m/B")  # which makes the journal
                before = written()
                self.sh("echo more >> m/A.TEXT && printf L | dd of=m/A.TEXT conv=notrunc")
                self.assertLess(written() - before, len(text) // 4, filesystem)
                self.assertTrue((root / "A.TEXT").read_bytes() == b"L" + text[1:] + b"more\n", filesystem)
                (root / "A.TEXT").write_bytes(text[:text.index(b"line 99\n")])
            self.assertEqual(self.sh("orchardfs get disk.img A.TEXT - --convert").splitlines(),
                             [f"line {n}" for n in range(99)])
