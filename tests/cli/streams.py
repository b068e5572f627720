"""A closed standard stream must never become the image."""

from pathlib import Path

from harness import Case


class ClosedStreams(Case):
    def test_a_refusal_is_not_written_into_the_image(self):
        before = self.create(image="disk.2mg").read_bytes()
        for closed in ("2>&-", ">&- 2>&-", "<&- >&- 2>&-"):
            for command in ("rm disk.2mg MISSING", "mkdir disk.2mg no_good", "put disk.2mg missing"):
                self.sh(f"orchardfs {command} {closed}", 1)
                self.assertTrue(Path("disk.2mg").read_bytes() == before, f"{command} {closed}")

    def test_using_a_closed_stream_is_an_error(self):
        self.create()
        self.refused("put disk.img - A <&-", "Bad file descriptor")
        self.refused("catalog disk.img >&-", "standard output")
