"""What a Mac, or Samba on its behalf, wants of a mount."""

import os
import struct

from harness import MountCase

INFO = "user.com.apple.FinderInfo"


class ForMacs(MountCase):
    def test_the_roots_window_travels(self):
        window = struct.pack(">4H", 40, 50, 300, 400).ljust(32, b"\0")
        for image in ("disk.img", "direct.img", "by_host.img"):
            self.create("hfs", image)
        with self.mounted() as root:
            os.setxattr(root, INFO, window)

        self.sh("orchardfs get -r disk.img / out; orchardfs put -r by_host.img out/.")
        self.sh("orchardfs put -r direct.img disk.img/; orchardfs check direct.img")
        for image in ("direct.img", "by_host.img"):
            with self.mounted(image) as root:
                self.assertEqual(os.getxattr(root, INFO), window)

    def test_an_ending_and_sambas_attributes(self):
        self.create("hfs")
        with self.mounted(options="metadata=macos") as root:
            file = root / "A.sit"
            file.write_bytes(b"data")
            value = os.getxattr(file, "user.org.netatalk.Metadata")
            self.assertEqual((len(value), value[122:130]), (402, b"SIT!SIT!"))

            os.setxattr(file, "user.org.netatalk.Metadata", value.replace(b"SIT!SIT!", b"APPLMINE"))
            os.setxattr(file, "user.DOSATTRIB", struct.pack("<2xHH2xII8x", 5, 5, 0x11, 0x21))
            self.assertEqual(os.getxattr(file, "user.mac.type"), b"APPL")
            self.assertEqual(file.stat().st_mode & 0o222, 0)
