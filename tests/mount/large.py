"""A large volume is served before its tree has been read or scanned. Nobody may notice."""

import errno
import os
from pathlib import Path

from harness import MountCase, noise, reads_log, wait_for

FILES = {"TOP": noise(70000), "A/B/DEEP": noise(900), "A/NEXT": noise(5000)}


class Large(MountCase):
    def each_disk(self):
        for filesystem in ("prodos", "hfs"):
            self.create(filesystem, size="4M")
            self.sh("orchardfs mkdir disk.img A && orchardfs mkdir disk.img A/B")
            for path, data in FILES.items():
                self.put(path, data)
            yield filesystem

    def test_a_file_opened_before_the_first_listing_is_the_same_file_after_it(self):
        for _ in self.each_disk():
            for options in ("", "ro"):
                with self.mounted(options=options) as root, open(root / "A/B/DEEP", "rb", 0) as file:
                    inode = os.fstat(file.fileno()).st_ino
                    self.assertEqual({entry.name: entry.inode() for entry in os.scandir(root / "A/B")}, {"DEEP": inode})
                    self.assertEqual(sorted(os.listdir(root / "A")), ["B", "NEXT"])
                    self.assertEqual(file.read(), FILES["A/B/DEEP"])

    def test_the_first_request_may_be_anything(self):
        for _ in self.each_disk():
            original = Path("disk.img").read_bytes()
            for command, outcome in (("! test -e m/MISSING", FILES), ("test -f m/a/b/deep", FILES),
                                     ("! rmdir m/A/B", FILES), ("! mkdir m/top", FILES),
                                     ("rm m/TOP", {"A/B/DEEP": FILES["A/B/DEEP"], "A/NEXT": FILES["A/NEXT"]}),
                                     ("printf x >>m/A/NEXT", FILES | {"A/NEXT": FILES["A/NEXT"] + b"x"}),
                                     ("printf x >m/A/NEW", FILES | {"A/NEW": b"x"})):
                Path("disk.img").write_bytes(original)
                with self.mounted():
                    self.sh(f"{command} || false")
                self.assertEqual({path: file[0] for path, file in self.contents().items()}, outcome, command)

    def test_a_folder_has_the_same_status_before_and_after(self):
        for _ in self.each_disk():
            with self.mounted():
                before = self.sh("stat -c '%h %s %b %i' m m/A m/A/B")
                self.assertEqual(self.sh("ls -R m >/dev/null; stat --cached=never -c '%h %s %b %i' m m/A m/A/B"),
                                 before)

    def test_an_image_that_changes_before_the_first_listing_is_followed(self):
        for _ in self.each_disk():
            with self.mounted(options="ro") as root, open(root / "A/NEXT", "rb", 0) as file:
                self.sh("orchardfs rm disk.img TOP")
                self.put("A/NEW", noise(60000))
                wait_for(lambda: sorted(os.listdir(root / "A")) == ["B", "NEW", "NEXT"])
                self.assertEqual(file.read(), FILES["A/NEXT"])

    @reads_log
    def test_damage_is_found_before_the_first_write(self):
        for filesystem in self.each_disk():
            with open("disk.img", "r+b") as image:
                image.seek({"prodos": 6, "hfs": 3}[filesystem] * 512)
                image.write({"prodos": b"\xff", "hfs": b"\0"}[filesystem] * 512)
            damaged = Path("disk.img").read_bytes()
            for change in (lambda: Path("m/NEW").write_bytes(b"x"), lambda: open("m/TOP", "r+b"),
                           lambda: os.unlink("m/TOP"), lambda: os.setxattr("m/TOP", "user.prodos.type", b"04")):
                with self.mounted() as root:
                    with self.fails(errno.EROFS):
                        change()
                    self.assertEqual((root / "TOP").read_bytes(), FILES["TOP"])
                self.assertIn("mounted read-only", Path("m.log").read_text())
            with self.mounted():
                wait_for(lambda: "mounted read-only" in Path("m.log").read_text())
            self.assertTrue(Path("disk.img").read_bytes() == damaged)
