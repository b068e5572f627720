"""What the tests of the program share. Each test runs in an empty folder of its own."""

import contextlib
import functools
import json
import os
import random
import shutil
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

import driver
import encode

PROJECT = Path(__file__).resolve().parents[2]
FILESYSTEMS = ("prodos", "pascal", "mfs")
FORKED = ("prodos", "mfs")
EVERY_FILESYSTEM = (*FILESYSTEMS, "hfs", "dos")
EVERY_FORKED = (*FORKED, "hfs")
NOBODY = 65534
IS_POSIX = os.environ.get("ORCHARDFS_POSIX") == "1"  # the program has that layer, which can tell less


def noise(size):
    return random.Random(size).randbytes(size)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


class Case(unittest.TestCase):
    maxDiff = 2000

    def setUp(self):
        self.folder = tempfile.mkdtemp(prefix="orchardfs-")
        self.addCleanup(subprocess.run, f"chmod -R u+w {self.folder}; rm -rf {self.folder}", shell=True)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.folder)
        os.chmod(".", 0o777)
        # No test may reach the network.
        os.environ.update(XDG_CACHE_HOME=f"{self.folder}/cache", XDG_STATE_HOME=f"{self.folder}/state",
                          XDG_DATA_HOME=f"{self.folder}/share",
                          ORCHARDFS_PRODOS_URL=f"file://{self.folder}/mirror.po")

    def need(self, *programs):
        for program in programs:
            if not shutil.which(program):
                self.skipTest(f"{program} is not installed")

    def need_root(self):
        if os.geteuid() != 0:
            self.skipTest("this needs root")

    def sh(self, command, status=0, as_user=False):
        """Returns all that it printed. `as_user` gives up root, which passes every permission check."""
        who = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if as_user and os.geteuid() == 0 else {}
        done = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", command], stdin=subprocess.DEVNULL,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", errors="replace",
                              timeout=120, check=False, **who)
        self.assertEqual(done.returncode, status, f"`{command}` said: {done.stdout[-3000:]}")
        return done.stdout

    def refused(self, arguments, words, status=1, image="disk.img"):
        """The command must say why in one line, and leave the image as it was."""
        before = Path(image).exists() and Path(image).read_bytes()
        self.assertRegex(self.sh(f"orchardfs {arguments}", status), rf"\Aorchardfs: [^\n]*{words}[^\n]*\n\Z")
        self.assertTrue(before == (Path(image).exists() and Path(image).read_bytes()), "the image changed")

    @contextlib.contextmanager
    def fails(self, code):
        with self.assertRaises(OSError) as caught:
            yield
        self.assertEqual(os.strerror(caught.exception.errno), os.strerror(code))

    def create(self, filesystem="prodos", image="disk.img", size="800K"):
        name = "254" if filesystem == "dos" else "TEST"
        self.sh(f"orchardfs create {image} --name {name} --fs {filesystem} --size {size} --force")
        return Path(image)

    def put(self, path, data, options="", image="disk.img"):
        subprocess.run(f"orchardfs put {image} - '{path}' {options}", shell=True, input=data, check=True)

    def get(self, path, options="", image="disk.img"):
        return subprocess.check_output(f"orchardfs get {image} '{path}' - {options}", shell=True)

    def listing(self, image="disk.img"):
        lines = self.sh(f"orchardfs ls {image} -R --json").splitlines()
        return {entry.pop("path"): entry for entry in map(json.loads, lines)}

    def contents(self, image="disk.img", keys=None):
        """Each file's forks and its listing, or the given keys of that, from an image with no damage."""
        self.sh(f"orchardfs check {image}")
        return {path: (self.get(path, image=image), self.get(path, "--rsrc", image),
                       {key: entry.get(key) for key in (entry if keys is None else keys)})
                for path, entry in self.listing(image).items() if not entry["directory"]}

    def populate(self, filesystem, image="from.img"):
        """Makes a disk with files of every kind that its file system has."""
        self.create(filesystem, image)
        dates = b"\xe4\x47\xe4\x8c" + b"\xe4\x50\x00\xc0" + b"\x80\0\0\0" * 2
        files = {"Plain": (700, 0), "Empty": (0, 0), "Small.Fork": (10, 900), "Only.Fork": (0, 70000), "Locked": (5, 5)}
        for name, (size, fork) in files.items():
            entries = {1: noise(size), 8: dates, 11: bytes([0, 0x21 if name == "Locked" else 0xC3, 0, 0xB3, 0, 0, 1, 2])}
            if fork and filesystem != "pascal":
                entries |= {2: noise(fork), 9: b"APPLMINE\x21\0\0\5".ljust(32, b"\0")}
            self.put(name, encode.applefile(entries, single=True), image=image)
        if filesystem == "prodos":
            self.sh(f"orchardfs mkdir {image} Sub && orchardfs mv {image} Small.Fork Sub")
        if filesystem == "pascal":
            self.sh(f"orchardfs set {image} Plain --type graf")
        return Path(image)


def reads_log(test):
    """For a test that reads a mount's log, which in the background would go to syslog."""
    @functools.wraps(test)
    def in_foreground(self):
        self.foreground = True
        test(self)
    return in_foreground


class MountCase(Case):
    foreground = False

    def setUp(self):
        super().setUp()
        self.need("fusermount3")
        if not os.access("/dev/fuse", os.R_OK | os.W_OK):
            self.skipTest("/dev/fuse cannot be opened")

    @contextlib.contextmanager
    def mounted(self, image="disk.img", options="", at="m", for_user=False, foreground=False):
        """Mounts in the background, as users do, unless the test asks for the foreground or `reads_log`.
        Either way the process is `self.driver`, and its crash or a sanitizer's report fails the test."""
        if for_user and os.geteuid() == 0:
            options += f",allow_other,uid={NOBODY},gid={NOBODY}"
        foreground = foreground or self.foreground
        Path(at).mkdir(exist_ok=True)
        log = Path(f"{at}.log").absolute()
        self.driver = process = driver.start(["orchardfs", str(image), at, "-o", options], log, foreground)
        try:
            wait_for(lambda: os.path.ismount(at) or process.poll() is not None)
            self.assertIsNone(process.poll(), driver.said(log))
            yield Path(at)
        finally:
            subprocess.run(["fusermount3", "-uzq", at], check=False)
            self.assertIn(process.wait(timeout=60), (0, -9), driver.said(log))
