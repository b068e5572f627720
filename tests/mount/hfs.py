"""HFS through a mount."""

import os

from harness import MountCase, noise

FINDER_INFO = "user.com.apple.FinderInfo"


class Hfs(MountCase):
    def test_a_copy_keeps_finder_information_of_files_and_folders(self):
        self.populate("hfs")
        self.create("hfs", size="5M")
        with self.mounted("from.img") as source, self.mounted(at="n"):
            self.sh("mkdir m/Sub && mv m/Small.Fork m/Sub")
            for path in ("Sub", "Plain"):
                os.setxattr(source / path, FINDER_INFO, noise(32))
            self.sh("cp -a m/. n/")
        self.assertEqual(self.contents(), self.contents("from.img"))
        with self.mounted() as root:
            self.assertEqual([os.getxattr(root / path, FINDER_INFO) for path in ("Sub", "Plain")], [noise(32)] * 2)
            self.assertNotIn("user.mac.type", os.listxattr(root / "Sub"))

    def test_a_large_fork_goes_through_its_sidecar(self):
        self.create("hfs", size="100M")
        with self.mounted() as root:
            (root / "A").touch()
            (root / "A#rsrc").write_bytes(noise(20 << 20))
            self.sh("cp m/._A m/._B && cp m/A m/B")
        self.assertTrue(self.get("B", "--rsrc") == noise(20 << 20))
        self.sh("orchardfs check disk.img")
