"""A file's two names must act as two files do in a plain folder, though each step is a process of its own.

ORCHARDFS_SEEDS=100 makes a longer run.
"""

import os
import random
import shutil
import subprocess
from pathlib import Path

import encode
from harness import MountCase, noise

MODES = ("xattr", "appledouble", "naps", "filename")
SEEDS = int(os.environ.get("ORCHARDFS_SEEDS", 1))
ROUNDS, STEPS = 6, 12
# Each fork of a round has its own multiple of this size, which is more than a sidecar's header. So `stat` tells
# which fork a sidecar holds, where reading it would excuse its loss.
UNIT = 300


class Names:
    """How one mode spells the two halves of a file."""

    def __init__(self, filesystem, mode):
        self.raw = mode == "naps"
        self.suffix = {("prodos", "naps"): "#062000", ("mfs", "naps"): "#" + b"APPLMINE".hex(),
                       ("prodos", "filename"): ",t$06,a$2000",
                       ("mfs", "filename"): ",t$00,a$0000"}.get((filesystem.replace("hfs", "mfs"), mode), "")
        self.types = {11: bytes([0, 0xC3, 0, 6, 0, 0, 0x20, 0])} if filesystem == "prodos" else \
            {9: b"APPLMINE".ljust(32, b"\0")}

    def data(self, name):
        return name + self.suffix

    def sidecar(self, name):
        return self.data(name) + "r" if self.raw else "._" + self.data(name)

    def wrap(self, fork):
        return fork if self.raw else encode.applefile(self.types | {2: fork})

    def files(self, folder, names):
        """The data and the fork of each file of which either half is there."""
        found = {}
        for name in names:
            data, sidecar = (path.read_bytes() if path.exists() else None
                             for path in (folder / self.data(name), folder / self.sidecar(name)))
            if data is not None or sidecar is not None:
                fork = sidecar if self.raw or not sidecar else encode.applefile_entries(sidecar).get(2)
                found[name] = (data or b"", fork or b"")
        return found


class Round:
    """Random steps on three files, each taken in the folders `m` and `plain`."""

    def __init__(self, case, spelling, seed, number, careless):
        self.case, self.spelling, self.careless = case, spelling, careless
        self.random = random.Random(f"{seed} {number}")
        self.names = [f"{letter}{number}" for letter in "ABC"]
        self.sidecars = [spelling.sidecar(name) for name in self.names]
        self.history, self.excused = [], set()
        moves = [self.write_data, self.write_sidecar, self.write_pair, self.rename_pair]
        moves += [self.rename_half, self.rename_half, self.remove_half] if careless else []
        for self.step in range(1, STEPS + 1):
            self.random.choice(moves)(*self.random.sample(self.names, 2))

    def __str__(self):
        return "; ".join(self.history)

    def fork_size(self, sidecar):
        return os.path.exists(f"m/{sidecar}") and os.path.getsize(f"m/{sidecar}") // UNIT * UNIT

    def run(self, *command, gives_up=None, may_be_gone=False):
        """`gives_up` is the sidecar whose fork this command is meant to destroy."""
        size = gives_up and self.fork_size(gives_up)
        done = subprocess.run(command, cwd="m", stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60)
        self.history.append(" ".join(command) + (" (failed)" if done.returncode else ""))
        if done.returncode == 0:
            self.excused.add(size)
        elif not (may_be_gone and "No such file" in done.stderr):
            self.case.fail(f"{self}: {done.stderr}")

    def write(self, name, content):
        """In place, or by way of a temporary, as rsync does."""
        target = self.random.choice([name, name, f".{name}.Xq3z9k"])
        source = f"{len(content)}.bytes"
        Path(source).write_bytes(content)
        Path("plain", target).write_bytes(content)
        self.run("cp", f"../{source}", target, gives_up=target if target in self.sidecars else None)
        if target != name:
            self.rename(target, name, may_be_gone=False)

    def rename(self, old, new, may_be_gone):
        if Path("plain", old).exists():
            Path("plain", old).rename(Path("plain", new))
            self.run("mv", old, new, gives_up=new if new in self.sidecars else None, may_be_gone=may_be_gone)

    def write_data(self, name, _):
        self.write(self.spelling.data(name), noise(self.random.choice([0, self.step, 600 + self.step])))

    def write_sidecar(self, name, _):
        fork = random.Random(f"{name} {self.step}").randbytes(self.step * UNIT)
        self.write(self.spelling.sidecar(name), self.spelling.wrap(fork))

    def write_pair(self, name, other):
        for write in self.random.sample([self.write_data, self.write_sidecar], 2):
            write(name, other)

    def rename_pair(self, old, new):
        for half in self.random.sample([self.spelling.data, self.spelling.sidecar], 2):
            self.rename(half(old), half(new), self.careless)

    def rename_half(self, old, new):
        half = self.random.choice([self.spelling.data, self.spelling.sidecar])
        self.rename(half(old), half(new), True)

    def remove_half(self, name, _):
        half = self.random.choice([self.spelling.data(name), self.spelling.sidecar(name)])
        if Path("plain", half).exists():
            Path("plain", half).unlink()
            orphan = Path("plain", self.spelling.sidecar(name))
            if orphan.exists():
                self.excused.add(orphan.stat().st_size // UNIT * UNIT)
            self.run("rm", half, gives_up=None if half in self.sidecars else self.spelling.sidecar(name),
                     may_be_gone=True)


class Differential(MountCase):
    def each_disk(self, check):
        for filesystem in ("prodos", "mfs", "hfs"):
            for mode in MODES:
                for seed in range(SEEDS):
                    with self.subTest(filesystem=filesystem, mode=mode, seed=seed):
                        for folder in ("plain", "disk.img-rescued"):
                            shutil.rmtree(folder, ignore_errors=True)
                        os.mkdir("plain")
                        self.create(filesystem)
                        check(mode, Names(filesystem, mode), f"{filesystem} {mode} {seed}")

    def stored(self):
        self.sh("orchardfs check disk.img")
        with self.mounted(options="ro,nosidecars") as root:
            return {path.name: (path.read_bytes(), Path(f"{path}#rsrc").read_bytes()) for path in root.iterdir()}

    def assert_same(self, found, wanted, story):
        sizes = [{name: tuple(map(len, forks)) for name, forks in files.items()} for files in (found, wanted)]
        self.assertEqual(*sizes, story)
        self.assertTrue(found == wanted, story)

    def test_writes_and_renames_of_both_names_end_as_in_a_plain_folder(self):
        def check(mode, spelling, seed):
            wanted = {}
            with self.mounted(options=f"metadata={mode}") as root:
                for number in range(ROUNDS):
                    played = Round(self, spelling, seed, number, careless=False)
                    wanted |= spelling.files(Path("plain"), played.names)
                    listed, plain = set(os.listdir(root)), set(os.listdir("plain"))
                    if mode == "appledouble":
                        plain |= {spelling.sidecar(name) for name in wanted}
                    self.assertEqual(listed, plain, played)
                    self.assert_same(spelling.files(root, wanted), wanted, played)
            self.assert_same(self.stored(), wanted, "after unmounting")
        self.each_disk(check)

    def test_removals_and_renames_of_one_name_lose_no_fork(self):
        def check(mode, spelling, seed):
            with self.mounted(options=f"metadata={mode}"):
                rounds = [Round(self, spelling, seed, number, careless=True) for number in range(ROUNDS)]
            kept = {fork for _, fork in self.stored().values()}
            kept |= {encode.applefile_entries(path.read_bytes())[2]
                     for path in Path("disk.img-rescued").rglob("*") if path.is_file()}
            for played in rounds:
                for name, (_, fork) in spelling.files(Path("plain"), played.names).items():
                    self.assertTrue(not fork or fork in kept or len(fork) in played.excused,
                                    f"the fork of {name}, of {len(fork)} bytes, is lost: {played}")
        self.each_disk(check)
