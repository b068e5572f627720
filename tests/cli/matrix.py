"""Each command and option, on each kind of input.

Nothing crashes, a failure says why and changes nothing, and an option either changes the outcome or has a row here that
says on which kinds it has no meaning. The commands, options, file systems, containers and partition schemes are read
from the program, so a new one fails this test until it has a row.
"""

import json
import os
import re
import shutil
import subprocess
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import encode
import kinds
from harness import Case
from scsi import drive_with_driver

PROGRAM = shutil.which("orchardfs")
HOST_FILES = {"NEW": b"new\n", "zeros": bytes(4096), "tree/LEAF": b"leaf", "new.bas": b"20 END\n", "old.po": b"old",
              "driver.hda": drive_with_driver(),
              "WRAPPED": encode.applefile({1: b"inside"}, single=True), "BINARY": b"\0\x20\4\0data".ljust(256, b"\1")}

Outcome = namedtuple("Outcome", "status output errors files")

# A command's usual operands, and the kinds on which that must work. @ is the path to a volume's root.
Command = namedtuple("Command", "operands works")

# An option's words, the operands that give it something to do, and the kinds on which it has no meaning.
Option = namedtuple("Option", "words operands is_idle", defaults=(None, lambda kind: False))


def always(_):
    return True


def is_one_image(kind):
    return not kind.is_shelf


def is_writable(kind):
    return kind.is_writable


def is_one_volume(kind):
    return not kind.is_shelf and not kind.partitions and not kind.is_archive


def has_basic(kind):
    return kind.filesystem in ("prodos", "dos", "shrinkit")


def is_not_dos(kind):
    return kind.filesystem != "dos"


def is_sound(kind):
    return not kind.is_flawed


COMMANDS = {
    "info": Command("in", is_one_image),
    "ls": Command("in", always),
    "catalog": Command("in", is_one_image),
    "show": Command("in @FORKED", always),
    "get": Command("in @FORKED out", always),
    "put": Command("in NEW @NEW", is_writable),
    "mkdir": Command("in @NEW", lambda kind: kind.is_writable and kind.has_folders),
    "rm": Command("in @FORKED", is_writable),
    "mv": Command("in @FORKED @MOVED", is_writable),
    "set": Command("in @FORKED --lock", lambda kind: kind.is_writable and kind.filesystem != "pascal"),
    "basic-get": Command("in @HELLO -", lambda kind: has_basic(kind) and not kind.is_shelf),
    "basic-put": Command("in new.bas @NEW", lambda kind: has_basic(kind) and kind.is_writable),
    "create": Command("new.po --name {name} --boot-from in",
                      lambda kind: is_one_volume(kind) and kind.filesystem == "prodos"),
    "copy": Command("in new.po", lambda kind: is_one_volume(kind) and not kind.lacks_tracks),
    "check": Command("in", is_one_image),
}

# These take no image, or need a mount: mount/matrix.py crosses that with the same kinds.
ELSEWHERE = {"fetch-prodos", "mount", "unmount"}

# Every command that has these must refuse a false one, and with a true one must work as well as without.
CHOICES = {"--fs", "--partition"}

# This changes only names and text that are not ASCII, which no kind has. mount/scripts.py tries it.
SCRIPTS = {command: {"--encoding"} for command in COMMANDS}

OPTIONS = {
    "info": [Option("--recursive", is_idle=is_one_image), Option("--map"), Option("--json")],
    "ls": [Option("--long"), Option("-R", is_idle=lambda kind: not kind.has_folders), Option("--json"),
           Option("--sectors", "in @FORKED -l", is_not_dos), Option("--deleted", "in -R")],
    "show": [Option("--rsrc")],
    "get": [Option("--recursive", "in @. out"), Option("--rsrc"), Option("--metadata applesingle"),
            Option("--convert", "in @NOTE.TEXT out"), Option("--sectors", is_idle=is_not_dos),
            Option("--previews", "in @PICTURE out", lambda kind: not has_basic(kind)),
            Option("--deleted", "in @. out -r")],
    "put": [Option("--recursive", "in tree/. @."), Option("--type {type}"), Option("--aux-type 0x1234"),
            Option("--creator ABCD"), Option("--convert"), Option("--fit-names", f"in NEW @{'N' * 80}"),
            Option("--no-sparse", "in zeros @NEW", lambda kind: kind.filesystem != "prodos"),
            Option("--raw", "in WRAPPED @NEW"), Option("--sectors", "in BINARY @NEW", is_not_dos),
            Option("--force", "in NEW @FORKED")],
    "mkdir": [Option("--parents", "in @NEW/DEEP")],
    "rm": [Option("--recursive", "in @SUB"), Option("--force", "in @LOCKED @MISSING")],
    "set": [Option("--type {type}", "in @LOCKED --unlock"), Option("--aux-type 0x1234"), Option("--creator ABCD"),
            Option("--lock", "in @FORKED --type {type}"), Option("--unlock", "in @LOCKED --type {type}"),
            Option("--first"), Option("--bless", "in @SUB"), Option("--name {name}", "in @."),
            Option("--sectors", "in @FORKED --type S", is_not_dos)],
    "basic-put": [Option("--aux-type 0x4001"), Option("--force", "in new.bas @HELLO")],
    "create": [Option("--boot-from in", "new.po --name NEW")],
    "copy": [Option("--force", "in old.po"), Option("--size 2M"), Option("--blocks 4000"), Option("--map apm"),
             Option("--driver-from driver.hda", "in new.hda")],
    "check": [Option("--recursive", is_idle=is_one_image), Option("--repair", is_idle=is_sound), Option("--json"),
              Option("--free-unowned", "in --repair", is_sound)],
}

# These concern only the new image, so they are tried once, and not on each kind.
CREATE_OPTIONS = [Option("--name NEW", "new.po --name OLD"), Option("--blocks 300", "new.po --name NEW"),
                  Option("--size 800K", "new.po --name NEW"), Option("--force", "old.po --name NEW"),
                  Option("--map apm", "new.po --name NEW --size 800K"),
                  Option("--driver-from driver.hda", "new.hda --name NEW --size 800K"),
                  Option("--bootable", "new.po --name NEW"), Option("--cache-dir tree", "new.po --name NEW --bootable")]


def listed(pattern, *words):
    return set(re.findall(pattern, kinds.program(*words, "--help").decode(), re.M))


def options_of(command):
    return listed(r"^  (?:-\w, )?(--[\w-]+|-\w)", command)


class Trial:
    """Runs commands on one kind, each from the same start, and gathers what is wrong."""

    def __init__(self, kind):
        self.kind, self.faults, self.effective, self.known = kind, [], set(), {}
        self.start = kinds.lay_out(kind.name, HOST_FILES | kind.files)

    def expect(self, condition, line, fault):
        if not condition:
            self.faults.append(f"{self.kind.name}: `{line}` {fault}")

    def run(self, line):
        line = line.replace("@", self.kind.inside)
        if line not in self.known:
            self.known[line] = self.run_afresh(line)
        return self.known[line]

    def run_afresh(self, line):
        kind = self.kind
        words = line.format(
            name="7" if kind.filesystem == "dos" else "OTHER",
            type={"dos": "R", "pascal": "code", "mfs": "APPL", "hfs": "APPL"}.get(kind.filesystem, "SYS"))
        done = subprocess.run([PROGRAM, *words.split()], cwd=kind.name, stdin=subprocess.DEVNULL,
                              capture_output=True, timeout=60, check=False)
        files = kinds.snapshot(kind.name, self.start)
        kinds.restore(kind.name, self.start, files)

        is_check = line.startswith("check")
        has_failed = done.returncode not in ((0, 1) if is_check else (0,))
        has_crashed = done.returncode not in ((0, 1, 4, 8) if is_check else (0, 1, 2))
        self.expect(not has_crashed and not re.search(b"Sanitizer|runtime error", done.stderr), line, "crashed")
        if has_failed:
            self.expect(done.stderr.startswith(b"orchardfs: "), line, "failed, and did not say why")
            self.expect(files == self.start, line, "failed, and changed something")
        return Outcome(done.returncode if has_failed else 0, done.stdout, done.stderr, files)

    def try_option(self, command, option):
        line = f"{command} {option.operands or COMMANDS[command].operands}"
        given = self.run(f"{line} {option.words}")
        if given.status:
            return
        if given != self.run(line):
            self.effective.add((command, option.words))
        else:
            self.expect(option.is_idle(self.kind), line, f"ignores {option.words}")

    def try_choices(self, command):
        kind = self.kind
        line = f"{command} {COMMANDS[command].operands}"
        for choice in ("--partition 9", "--fs " + ("prodos" if kind.filesystem == "hfs" else "hfs")):
            self.expect(self.run(f"{line} {choice}").status, line, f"ignores {choice}")

        if not COMMANDS[command].works(kind) or kind.is_archive:
            return
        self.expect(not self.run(f"{line} --fs {kind.filesystem}").status, line, "refuses its own --fs")
        if kind.partitions:
            self.expect(not self.run(f"{line.replace('@', '')} --partition 1").status, line, "refuses --partition 1")

    def try_the_root(self, command):
        """The root of a drive or a shelf is no volume's."""
        operands = COMMANDS[command].operands
        self.run(f"{command} {operands.replace('@', '')}")
        self.run(f"{command} {re.sub(r'@[A-Z]+', '/', operands)}")

    def try_all(self):
        for command, row in COMMANDS.items():
            usual = self.run(f"{command} {row.operands}")
            self.expect(not usual.status or not row.works(self.kind), command, f"fails: {usual.errors}")
            if not usual.status:
                self.try_choices(command)
            self.try_the_root(command)
            for option in OPTIONS.get(command, ()):
                self.try_option(command, option)


class Matrix(Case):
    def setUp(self):
        super().setUp()
        os.environ["SOURCE_DATE_EPOCH"] = "500000000"
        self.addCleanup(os.environ.pop, "SOURCE_DATE_EPOCH")

    def test_each_command_and_option_has_a_row(self):
        self.assertEqual(listed(r"^  ([a-z-]+)  "), COMMANDS.keys() | ELSEWHERE)
        for command in COMMANDS:
            rows = OPTIONS.get(command, []) + (CREATE_OPTIONS if command == "create" else [])
            self.assertEqual(options_of(command), {row.words.split()[0] for row in rows} | CHOICES | SCRIPTS[command],
                             command)

    def test_the_options_of_create(self):
        trial = Trial(kinds.Kind("nothing", {"tree/ProDOS_2_4_3.po": b"not a disk"}))
        for option in CREATE_OPTIONS:
            line = f"create {option.operands}"
            trial.expect(trial.run(line) != trial.run(f"{line} {option.words}"), line, f"ignores {option.words}")
        self.assertEqual(trial.faults, [])

    def test_each_on_each_kind(self):
        every = kinds.every_kind()
        with ThreadPoolExecutor(min(os.cpu_count(), 4)) as pool:
            trials = list(pool.map(Trial, every))
            list(pool.map(Trial.try_all, trials))
        faults = [fault for trial in trials for fault in trial.faults]
        self.assertEqual(len(faults), 0, "\n" + "\n".join(faults))

        rows = {(command, option.words) for command, options in OPTIONS.items() for option in options}
        unseen = rows.difference(*(trial.effective for trial in trials))
        self.assertEqual(unseen, set(), "these did nothing on any kind")

        described = [json.loads(line) for trial in trials for line in trial.run("info in --json").output.splitlines()]
        met = {name for each in described for name in each["container"].split(", ")}
        self.assertEqual(met - {"raw"}, kinds.wrappers(), "each container and scheme needs a kind")
