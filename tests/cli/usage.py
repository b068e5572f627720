import os
import re
from pathlib import Path

from harness import PROJECT, Case


class Usage(Case):
    def commands(self):
        names = re.findall(r"^  ([a-z-]+)  +[A-Z]", self.sh("orchardfs --help"), re.M)
        self.assertEqual(len(names), 18)
        return names

    def test_each_command_has_help_with_an_example(self):
        for command in self.commands():
            self.assertIn("Example:\n  orchardfs ", self.sh(f"orchardfs {command} --help"))
        self.assertRegex(self.sh("orchardfs --version"), r"^orchardfs \d+\.\d+")

    def test_the_manual_and_the_completions_know_every_command_and_option(self):
        share = PROJECT / "src/share"
        files = [PROJECT / "docs/orchardfs.1.scd", *share.glob("completions/*")]
        for command in self.commands():
            words = re.findall(r"^  (?:-\w, )?--([a-z-]+)", self.sh(f"orchardfs {command} --help"), re.M)
            for word in [command, *words]:
                self.assertIn(word, files[0].read_text())
            for word in words:
                completed = self.sh(f". {share}/completions/orchardfs.bash; COMP_WORDS=(orchardfs {command} --{word[:2]});"
                                    "COMP_CWORD=2; _orchardfs; echo ${COMPREPLY[@]}")
                self.assertIn(f"--{word}", completed.split())

    def test_they_know_every_mount_option_too(self):
        lines = self.sh("orchardfs mount --help").split("-o takes:")[1].split("Options:")[0]
        options = re.findall(r"(?:^  |, )([a-z]+=?)(?=[A-Z, ])", re.sub(r"(?m)(?<=\S)  .*", " ", lines), re.M)
        self.assertIn("previews", options)
        for file in PROJECT / "docs/orchardfs.1.scd", *PROJECT.glob("src/share/completions/*"):
            self.assertEqual([option for option in options if not re.search(f"[ *']{option}", file.read_text())], [])

    def test_the_reference_on_the_web_is_the_manual_page(self):
        self.assertEqual(self.sh(f"{PROJECT}/scripts/reference"), (PROJECT / "docs/reference.md").read_text())

    def test_each_link_in_the_manual_leads_somewhere(self):
        for page in PROJECT / "README.md", *PROJECT.glob("docs/**/*.md"):
            for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
                headings = re.findall(r"^#+ (.*)", (page.parent / path if path else page).read_text(), re.M)
                self.assertIn(anchor, ["", *(re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings)])

    def test_slips_get_suggestions(self):
        self.refused("catalgo disk.img", "did you mean 'catalog'", 2)
        self.refused("put disk.img a --froce", "did you mean --force", 2)
        self.refused("disk.img m -o convrt", "did you mean convert", 2)
        self.refused("ls '-?'", "see `orchardfs ls --help`", 2)
        self.refused("ls", "takes IMAGE", 2)
        self.refused("ls disk.img --force", "no option --force", 2)
        self.refused("ls disk.img --recursive", "did you mean -R", 2)
        self.refused("ls disk.img --fs cmp", "rdos or cpm", 2)
        self.refused("create disk.img", "--name", 2)

    def test_other_kinds_of_file_are_named(self):
        vtoc = bytes([4, 17, 15, 3]).ljust(0x27, b"\0") + b"\x7a" + bytes(12) + b"\x23\x10\0\1"
        kinds = {"empty": b"", "ZIP": b"PK\3\4" + bytes(2000), "HFS": (bytes(1024) + b"BD").ljust(819200, b"\0"),
                 "DOS 3.3": (bytes(17 * 4096) + vtoc).ljust(143360, b"\0"), "not a ProDOS": b"x" * 143360}
        for words, content in kinds.items():
            Path("disk.img").write_bytes(content)
            self.refused("ls disk.img", words)
        os.remove("disk.img")
        self.refused("ls disk.img", "No such file")

    def test_output_that_cannot_be_written_is_a_failure(self):
        self.create()
        self.assertIn("standard output", self.sh("orchardfs catalog disk.img >/dev/full", 1))
