"""Runs a FUSE driver as users do, in the background, and still waits for its exit."""

import contextlib
import ctypes
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

PR_SET_CHILD_SUBREAPER = 36
WNOTHREAD = 0x20000000  # Linux's __WNOTHREAD: wait only for the children of this thread


def adopt_orphans():
    """A driver that goes into the background then becomes our child, and not init's."""
    if ctypes.CDLL(None, use_errno=True).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) != 0:
        raise OSError(ctypes.get_errno(), "cannot adopt the drivers")


@dataclass
class Driver:
    processor_time: float = 0  # of all its processes, once it is unmounted

    def wait_for(self, pid):
        _, _, usage = os.wait4(pid, WNOTHREAD)
        self.processor_time += usage.ru_utime + usage.ru_stime

    def wait_for_exit(self):
        """Waits for every child of the main thread, which adopts the orphans."""
        with contextlib.suppress(ChildProcessError):
            while True:
                self.wait_for(-1)

    @staticmethod
    def proc_folder():
        """That of the process in the background, which is our only child between jobs."""
        for folder in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                state, parent = (folder / "stat").read_text().rpartition(")")[2].split()[:2]
                if int(parent) == os.getpid() and state != "Z":
                    return folder
        raise RuntimeError("the driver has gone")


@contextlib.contextmanager
def mounted(command):
    """The command mounts on `m`. On leaving, the driver has exited, so its last writes count."""
    driver, words = Driver(), command.split()
    silent = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
    driver.wait_for(os.posix_spawnp(words[0], words, os.environ, file_actions=silent))
    if not os.path.ismount("m"):
        raise RuntimeError(f"`{command}` did not mount")

    try:
        yield driver
    finally:
        subprocess.run(["fusermount3", "-u", "m"], check=True)
        driver.wait_for_exit()


@contextlib.contextmanager
def watched(command):
    """As `mounted`, for a shell command that lasts as long as the mount does, such as strace. It is never timed."""
    watcher = subprocess.Popen(command, shell=True, stdout=subprocess.DEVNULL)
    while not os.path.ismount("m"):
        if watcher.poll() is not None:
            raise RuntimeError(f"`{command}` did not mount")
        time.sleep(0.01)

    try:
        yield
    finally:
        subprocess.run(["fusermount3", "-u", "m"], check=True)
        watcher.wait()
        Driver().wait_for_exit()
