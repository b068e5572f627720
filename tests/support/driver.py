"""Starts a mount, and keeps hold of its process even when that goes to the background."""

import contextlib
import ctypes
import os
import signal
import subprocess
import time

PR_SET_CHILD_SUBREAPER = 36


class Adopted:
    """As much of a Popen as the tests use, for a child that another process started."""

    def __init__(self, pid):
        self.pid = pid
        self.returncode = None

    def poll(self):
        if self.returncode is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            if pid:
                self.returncode = os.waitstatus_to_exitcode(status)
        return self.returncode

    def wait(self, timeout=60):
        deadline = time.monotonic() + timeout
        while self.poll() is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired("orchardfs", timeout)
            time.sleep(0.001)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


@contextlib.contextmanager
def adopting_orphans():
    def adopt(wanted):
        assert ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (wanted, 0, 0, 0))) == 0

    adopt(True)
    try:
        yield
    finally:
        adopt(False)


def detached_children():
    """The children of this process that lead a session of their own."""
    found = set()
    for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
        with contextlib.suppress(OSError):
            if os.getsid(pid) == pid:
                os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
                found.add(pid)
    return found


def start(command, log, foreground):
    """Returns the driver, or the command's own process if that failed."""
    with open(log, "w") as stream:
        if foreground:
            return subprocess.Popen([*command, "-f"], stderr=stream)

        # In the background there is no standard error for a sanitizer to report to.
        sanitizers = {name: f"{os.environ.get(name, '')}:log_path='{log}'"
                      for name in ("ASAN_OPTIONS", "UBSAN_OPTIONS")}
        earlier = detached_children()
        with adopting_orphans():
            launcher = subprocess.Popen(command, stderr=stream, env=os.environ | sanitizers)
            if launcher.wait() != 0:
                return launcher
    (pid,) = detached_children() - earlier
    return Adopted(pid)


def said(log):
    """What the driver printed, and the sanitizers' reports."""
    return "".join(path.read_text(errors="replace") for path in sorted(log.parent.glob(f"{log.name}*")))
