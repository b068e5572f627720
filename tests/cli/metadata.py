"""What goes with a file or a disk besides its bytes."""

from pathlib import Path

import encode
from harness import Case, noise


class Metadata(Case):
    def test_a_renamed_appleworks_file_has_the_new_name_s_case(self):
        self.create()
        self.put("My Letter", b"x", "--type AWP --aux-type 0x806f")
        for name, aux_type in (("ACCOUNTS", "0x0000"), ("A b", "0x0060")):
            self.sh(f"orchardfs mv disk.img \"$(orchardfs ls disk.img)\" '{name}'")
            self.assertEqual(self.listing()[name]["prodos_aux_type"], aux_type)

    def test_tags_are_kept_or_their_loss_is_told(self):
        tags = noise(9600)
        Path("from.image").write_bytes(encode.diskcopy(self.create("mfs", size="400K").read_bytes(), tags))
        self.assertEqual(self.sh("orchardfs copy from.image to.dc42 && orchardfs check to.dc42"), "to.dc42: clean\n")
        self.assertTrue(Path("to.dc42").read_bytes().endswith(tags))
        self.assertIn("tag", self.sh("orchardfs copy from.image to.dsk"))

    def test_a_wrapped_name_outside_mac_os_roman_is_refused_or_fitted(self):
        self.create("mfs")
        Path("a.as").write_bytes(encode.applefile({3: "caf\u00e9\u2192".encode(), 1: b"x"}, single=True))
        self.refused("put disk.img a.as", "--fit-names")
        self.sh("orchardfs put disk.img a.as --fit-names")
        self.assertEqual(list(self.listing()), ["caf\u00e9."])

    def test_boot_from_takes_the_folders_of_gs_os_alone(self):
        self.create(image="from.po")
        self.sh("for name in System Icons Games; do orchardfs mkdir from.po $name; done")
        self.put("ProDOS", b"loader", image="from.po")
        self.sh("orchardfs create disk.img --name NEW --boot-from from.po")
        self.assertEqual(list(self.listing()), ["ProDOS"])
        self.put("System/Start.GS.OS", b"system", image="from.po")
        self.sh("orchardfs create disk.img --name NEW --boot-from from.po --force")
        self.assertEqual(list(self.listing()), ["ProDOS", "System", "System/Start.GS.OS", "Icons"])

    def test_boot_from_leaves_the_finder_s_folder_behind(self):
        info = b"ZSYSMACS".ljust(14, b"\0")
        self.create("mfs", "from.dsk")
        self.put("System", encode.applefile({1: b"x", 9: info + b"\x12\x34"}, single=True), image="from.dsk")
        self.sh("orchardfs create disk.img --name NEW --boot-from from.dsk")
        entries = encode.applefile_entries(self.get("System", "--metadata applesingle"))
        self.assertEqual(entries[9], encode.pad(info, 32))
