import errno
import mmap
import os
import subprocess
import sys
from pathlib import Path

from harness import FILESYSTEMS, MountCase, noise, wait_for


class Files(MountCase):
    def test_each_change_is_in_the_image_when_its_call_returns(self):
        for filesystem in FILESYSTEMS:
            with self.mounted(self.create(filesystem)) as root:
                (root / "A").write_bytes(noise(3000))
                self.sh("printf end >> m/A && printf mid | dd of=m/A bs=1 seek=600 conv=notrunc && truncate -s 9 m/B")
                with open(root / "B", "r+b") as file, mmap.mmap(file.fileno(), 0) as pages:
                    pages[:3] = b"map"
                self.assertEqual(self.get("A"), noise(3000)[:600] + b"mid" + noise(3000)[603:] + b"end")
                self.assertEqual(self.get("B"), b"map" + bytes(6))

    def test_a_write_to_a_new_file_is_seen_at_once_while_others_read_it(self):
        reading = "import os\nfile = os.open('m/NEW', os.O_RDONLY)\nprint(flush=True)\nwhile True: os.pread(file, 8, 0)"
        self.create()
        with self.mounted(), open("m/NEW", "wb", 0) as writer, open("m/NEW", "rb", 0) as reader, \
                subprocess.Popen([sys.executable, "-c", reading], stdout=subprocess.PIPE) as other:
            try:
                other.stdout.readline()
                for number in range(5000):
                    os.pwrite(writer.fileno(), b"%8d" % number, 0)
                    self.assertEqual(os.pread(reader.fileno(), 8, 0), b"%8d" % number)
            finally:
                other.kill()

    def test_a_file_outlives_its_name_while_it_is_open(self):
        for filesystem in FILESYSTEMS:
            with self.mounted(self.create(filesystem)) as root:
                free = os.statvfs(root).f_bfree
                for name in "AB":
                    (root / name).write_bytes(noise(90000))
                with open(root / "A", "r+b", 0) as replaced, open(root / "B", "rb") as unlinked:
                    self.sh("mv m/B m/A && rm m/A")
                    replaced.write(b"new")
                    self.assertEqual((replaced.read(), unlinked.read()), (noise(90000)[3:], noise(90000)))
                self.assertEqual((os.statvfs(root).f_bfree, self.contents()), (free, {}))

    def test_a_failed_rename_leaves_an_open_file_on_the_disk(self):
        with self.mounted(self.create()) as root, open(root / "LOG", "wb", 0) as file:
            with self.fails(errno.EINVAL):
                file.write(b"one")
                os.rename(root / "LOG", root / "._Z")
            file.write(b"two")
            self.assertEqual(self.get("LOG"), b"onetwo")

    def test_a_full_disk_stays_clean(self):
        for filesystem in FILESYSTEMS:
            with self.mounted(self.create(filesystem)) as root:
                (root / "KEEP").write_bytes(noise(5000))
                with self.fails(errno.ENOSPC):
                    (root / "LARGE").write_bytes(noise(900000))
                (root / "LARGE").unlink()
                with self.fails(errno.ENOSPC):
                    for number in range(999):
                        (root / f"N{number}").touch()
                self.sh("rm m/N*")
            self.assertEqual(self.contents(keys=[]), {"KEEP": (noise(5000), b"", {})})

    def test_what_a_format_cannot_do_gets_the_errno_of_vfat(self):
        with self.mounted(self.create("pascal")) as root:
            (root / "A").touch()
            for code, action in ((errno.EPERM, (root / "D").mkdir), (errno.EPERM, lambda: os.symlink("A", root / "S")),
                                 (errno.EPERM, lambda: os.link(root / "A", root / "L")),
                                 (errno.EPERM, lambda: os.mkfifo(root / "F")),
                                 (errno.EPERM, lambda: os.chown(root / "A", 1234, -1)),
                                 (errno.ENOTSUP, (root / "A#rsrc").touch), (errno.EINVAL, (root / "A=B").touch),
                                 (errno.ENAMETOOLONG, (root / ("A" * 16)).touch)):
                with self.fails(code):
                    action()

    def test_several_writers_at_once(self):
        for filesystem in FILESYSTEMS:
            with self.mounted(self.create(filesystem)):
                Path("data").write_bytes(noise(60000))
                writers = [subprocess.Popen(f"dd if=data of=m/T{n} bs=700 status=none && mv m/T{n} m/F{n}", shell=True)
                           for n in range(6)]
                self.assertEqual([writer.wait() for writer in writers], [0] * 6)
            self.assertEqual(self.contents(keys=[]), {f"F{n}": (noise(60000), b"", {}) for n in range(6)})


class Names(MountCase):
    def test_no_spelling_outlives_its_file(self):
        with self.mounted(self.create()):
            self.sh("echo > m/Name; cat m/NAME; rm m/Name; test ! -e m/NAME")
            self.sh("echo > m/Name; cat m/Name; rm m/NAME; test ! -e m/Name")
            self.sh("echo > m/Name; cat m/Name; mv m/NAME m/Other")
            wait_for(lambda: not os.path.exists("m/Name"))

    def test_nor_does_the_name_of_one_that_was_replaced(self):
        with self.mounted(self.create()) as root:
            (root / "README").write_text("old")
            with open(root / "README"):
                self.sh("printf new > m/t && mv m/t m/readme")
                wait_for(lambda: (root / "README").read_text() == "new")

    def test_a_name_with_another_type_is_the_same_file(self):
        with self.mounted(self.create(), for_user=True):
            self.sh("echo keep > m/X && touch 'm/X#fc0801' && chmod a-w m/X", as_user=True)
            self.assertIn("Permission denied", self.sh("echo > 'm/X#040000'", 1, as_user=True))
            self.assertEqual(self.get("X"), b"keep\n")
            self.sh("echo new > 'X#040000' && tar c X#* | tar x --no-same-owner -C m")
        self.assertEqual(self.get("X"), b"new\n")

    def test_renames_keep_inodes_and_respect_noreplace(self):
        with self.mounted(self.create()) as root:
            self.sh("mkdir -p m/A/B m/C && echo 1 > m/A/B/F && echo 2 > m/G")
            inode = os.stat(root / "A/B/F").st_ino
            self.sh("mv m/A/B m/C/D; mv -n m/G m/C/D/f || true")
            self.assertEqual((os.stat(root / "C/D/F").st_ino, self.get("C/D/F")), (inode, b"1\n"))
            with self.fails(errno.ENOTEMPTY):
                os.rename(root / "A", root / "C")

    def test_a_listing_skips_nothing_while_files_go(self):
        with self.mounted(self.create(size="2M")) as root:
            self.sh("mkdir m/D && touch m/D/F{1..2500}")
            for entry in os.scandir(root / "D"):
                os.unlink(entry)
            os.rmdir(root / "D")

    def test_a_dot_file_survives_under_a_legal_name(self):
        with self.mounted(self.create()) as root:
            self.sh("echo 1 > m/.notes && echo 2 > m/notes")
            self.assertEqual(os.listdir(root), [".notes", "notes"])
        self.assertEqual([file[0] for file in self.contents().values()], [b"1\n", b"2\n"])

    def test_fitnames_never_merges_two_files(self):
        self.sh("mkdir in && for name in a_b a.b a-b 'é, a very long name.txt'; do echo $name > \"in/$name\"; done")
        with self.mounted(self.create(), "fitnames"):
            self.sh("cp in/a_b in/a.b in/a-b in/é* m/")
        self.assertEqual((self.get("a.b"), len(self.listing())), (b"a.b\n", 4))

    def test_uppercase_and_nosparse(self):
        with self.mounted(self.create(), "uppercase,nosparse") as root:
            (root / "Zeros").write_bytes(bytes(2048))
            self.assertEqual((os.listdir(root), os.stat(root / "Zeros").st_blocks), (["ZEROS"], 5))

    def test_a_name_gives_a_type(self):
        with self.mounted(self.create()):
            self.sh("touch m/A.SYSTEM m/b.txt 'm/C#fc0801' m/.tmp && mv m/.tmp m/d.txt")
        self.assertEqual({path: entry["prodos_type"] for path, entry in self.listing().items()},
                         {"A.SYSTEM": "0xff", "b.txt": "0x04", "C": "0xfc", "d.txt": "0x04"})
        with self.mounted(options="metadata=naps"):
            self.sh("mv 'm/C#fc0801' 'm/C#062000'")
        self.assertEqual(self.listing()["C"]["prodos_aux_type"], "0x2000")


class Properties(MountCase):
    def test_attributes_modes_and_times(self):
        self.need("setfattr")
        with self.mounted(self.create()) as root:
            self.sh("""touch -d '2099-01-01' m/A; touch -d @0 m/B; cd m
                setfattr -n user.prodos.type -v 0xb3 A; setfattr -n user.prodos.aux_type -v '$1234' A
                setfattr -n user.orchardfs.created -v 1985-04-08T18:01:00 A; setfattr -n user.prodos.storage_type -v 9 A
                setfattr -n user.prodos.access -v 0xc7 B; chmod 600 B; setfattr -n user.prodos.access -v 1 A""")
            self.assertEqual(os.stat(root / "A").st_mode & 0o777, 0o444)
            for code, name in ((errno.EINVAL, "user.prodos.type"), (errno.ENOTSUP, "user.other")):
                with self.fails(code):
                    os.setxattr(root / "B", name, b"0x100")
        a, b = self.listing().values()
        self.assertEqual((a["prodos_type"], a["prodos_aux_type"], a["created"], a["modified"][:4]),
                         ("0xb3", "0x1234", "1985-04-08T18:01:00", "2039"))
        self.assertEqual((b["prodos_access"], b["modified"]), ("0xc7", None))

    def test_a_lock_stops_an_ordinary_user(self):
        with self.mounted(self.populate("mfs"), for_user=True):
            for name in ("Locked", "Locked#rsrc", "._Locked"):
                self.assertIn("Permission denied", self.sh(f"echo > 'm/{name}'", 1, as_user=True))
