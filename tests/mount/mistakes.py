"""What a new user types to mount and unmount, and whether the answer names the real mistake."""

from harness import MountCase


class Mistakes(MountCase):
    def setUp(self):
        super().setUp()
        self.create(size="140K")
        self.sh("mkdir -p m")

    def test_swapped_operands(self):
        for line in "m disk.img", "mount m disk.img -o ro", "./unmade disk.img":
            self.refused(line, "The order is `orchardfs IMAGE DIR`")

    def test_an_image_may_have_the_name_of_a_habit(self):
        self.sh("cp disk.img cat && orchardfs ls cat")
        self.refused("cat unmade", "no such folder")

    def test_unmount_of_an_image(self):
        self.refused("unmount disk.img", "give the folder")
