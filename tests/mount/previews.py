"""Previews beside their files, in a mount."""

import errno
import os
import shutil
from pathlib import Path

import collection
from harness import PROJECT, MountCase, wait_for


class Previews(MountCase):
    def setUp(self):
        super().setUp()
        os.mkdir("shelf")
        shutil.copy(PROJECT / "fixtures/gallery.po", "shelf/a.po")

    def test_a_mount_and_a_shelf_show_what_get_writes(self):
        self.put("Apple.PNG", b"real", image="shelf/a.po")
        self.sh("orchardfs get -r shelf/a.po / out --previews --metadata=none")
        wanted = collection.files_in("out")
        self.assertEqual({name for name in wanted if name.endswith((".png", ".txt"))},
                         {"Orchard.png", "Orchard.HR.png", "Letter.txt", "Beep.S.txt", "Hello.txt"})
        for source, inside in (("shelf/a.po", "m"), ("shelf", "m/a.po")):
            with self.mounted(source, "previews,bundle"):
                self.assertEqual(Path(inside, "Apple.png").read_bytes(), b"real")
                self.assertEqual({entry.name: entry.stat().st_size for entry in os.scandir(inside)},
                                 {name: len(content) for name, content in wanted.items()})
                self.assertEqual(collection.files_in(inside), wanted)
                self.assertEqual(self.sh("grep -rl '“Bramleys”' m"), f"{inside}/Letter.txt\n")
                self.assertFalse(Path(inside, "Letter.png").exists())
                with self.fails(errno.EROFS):
                    Path(inside, "NEW").touch()
        self.refused("shelf/a.po m -o previews,rw", "read-only", 2)

    def test_a_preview_follows_its_file(self):
        with self.mounted("shelf/a.po", "previews") as root:
            collection.files_in(root)
            self.put("Letter", b"new", "--force --type 0x50 --aux-type 0x5445", "shelf/a.po")
            self.sh("orchardfs set shelf/a.po Apple --type BIN")
            wait_for(lambda: "Apple.png" not in os.listdir(root) and not (root / "Apple.png").exists())
            wait_for(lambda: (root / "Letter.txt").read_text() == "new\n")
