#!/usr/bin/env python3
"""Time orchardfs against other tools in paired runs, and print the ratios.

Usage: bench.py PROGRAM [--runs N] [WORD...]

Only the rows whose names contain a WORD are run. docs/performance.md gives the method.
"""

import argparse
import contextlib
import os
import random
import re
import resource
import select
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import tangled

ROWS = []
GALLERY = Path(__file__).resolve().parents[2] / "fixtures/gallery.po"


def row(name, baseline, limit):
    def register(function):
        ROWS.append((name, baseline, limit, function))
    return register


def sh(command):
    subprocess.run(["bash", "-o", "pipefail", "-c", command], check=True)


def make_tree(root, folders, files, largest, large_file=0):
    generator = random.Random(1)
    for folder in range(folders):
        path = Path(root, f"DIR{folder}" if folders > 1 else "")
        path.mkdir(parents=True)
        for file in range(files):
            (path / f"FILE{file}").write_bytes(generator.randbytes(generator.randint(200, largest)))
    if large_file:
        Path(root, "LARGE").write_bytes(generator.randbytes(large_file))


@contextlib.contextmanager
def mounted(command, log=None):
    """Every driver is run in the foreground and waited for, so that its last writes count."""
    with open("/proc/self/mounts") as mounts:
        changes = select.poll()
        changes.register(mounts, select.POLLPRI)
        driver = subprocess.Popen(command.split(), stdout=subprocess.DEVNULL, stderr=log)
        while not os.path.ismount("m"):
            if driver.poll() is not None:
                raise RuntimeError(f"`{command}` did not mount")
            changes.poll(100)
    try:
        yield driver
    finally:
        subprocess.run(["fusermount3", "-u", "m"], check=True)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        driver.wait()
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        driver.processor_time = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def through(driver, work):
    def run():
        with mounted(driver) as process:
            sh(work) if isinstance(work, str) else work()
        return process.processor_time
    return run


def ours(image):
    return f"orchardfs -f {image} m"


def squashfuse(image):
    return f"squashfuse_ll -f {image} m"


FUSE2FS = "fuse2fs blank.ext2 m -f -o fakeroot"
BLANKS = {"prodos": "--blocks 65535", "pascal": "--fs pascal --size 800K", "mfs": "--fs mfs --size 800K",
          "dos": "--fs dos --size 400K", "hfs": "--fs hfs --size 256M"}
FLOPPIES = ("pascal", "mfs", "dos")


def blank(filesystem="prodos"):
    return f"rm -f blank.img && orchardfs create blank.img --name {254 if filesystem == 'dos' else 'BLANK'} {BLANKS[filesystem]}"


def blank_ext2(size="40M"):
    return f"rm -f blank.ext2 && mke2fs -q -t ext2 -N 4096 blank.ext2 {size} >/dev/null"


def timed(work):
    start = time.perf_counter()
    sh(work) if isinstance(work, str) else work()
    return time.perf_counter() - start


def processor_time(work):
    return work()


def pair(first, second, runs, measure=timed):
    """Each side is (untimed preparation, timed work). Returns the medians of the ratio and both times."""
    times = ([], [])
    for run in range(runs + 1):
        for side in (0, 1) if run % 2 else (1, 0):
            prepare, work = (first, second)[side]
            sh(f"{prepare or ':'} && sync -f .")
            times[side].append(measure(work))
    a, b = times[0][1:], times[1][1:]  # the first pair only warms the caches
    ratio = statistics.median(x / y for x, y in zip(a, b))
    return f"{ratio:.2f}x", f"{statistics.median(a) * 1000:.0f} ms / {statistics.median(b) * 1000:.0f} ms"


@contextlib.contextmanager
def busy_cores():
    loops = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in os.sched_getaffinity(0)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


@contextlib.contextmanager
def one_core():
    """There the driver cannot wait awake, as it yields to the program that it serves."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def reading(name, work, limit, stem):
    row(f"{stem}: {name}", "squashfuse_ll", limit)(lambda runs: pair(
        ("rm -rf out", through(ours(f"{stem}.img"), work)), ("rm -rf out", through(squashfuse(f"{stem}.sqfs"), work)), runs))


def writing(name, work, limit, filesystem, measure=timed, setting=contextlib.nullcontext):
    """A downloaded image has no holes, so nor have these."""
    fill_in = " && cp --sparse=never {0} full && mv full {0}".format

    @row(f"{filesystem}: {name}", "fuse2fs", limit)
    def run(runs):
        with setting():
            return pair((blank(filesystem) + fill_in("blank.img"), through(ours("blank.img"), work)),
                        (blank_ext2() + fill_in("blank.ext2"), through(FUSE2FS, work)), runs, measure)


TAR = "tar c -C m . | cat >/dev/null"
COPY_IN = "cp -r tree/. m/"
COPY_OUT = "cp -a m out"
for large in ("prodos", "hfs"):
    reading("tar c", TAR, "0.5x", large)
    reading("ls -lR", "ls -lR m >/dev/null", "0.3x", large)
    reading("cat of 15 MB", "cat m/LARGE >/dev/null", "1.0x", large)
    reading("cp -a out", COPY_OUT, "0.6x", large)
    writing("cp -r in", COPY_IN, "0.8x", large)
    writing("processor time for that", COPY_IN, "1.0x", large, processor_time)
writing("processor time for that, on one core", COPY_IN, "", "prodos", processor_time, one_core)
writing("cp -r in, with every core busy", COPY_IN, "", "prodos", setting=busy_cores)


def ask_often(folder, count):
    for _ in range(count):
        os.statvfs(folder)


@row("the floor of cp -a out", "squashfuse_ll", "")
def floor(runs):
    """The same copy from a plain folder, and a request that takes no work for each one that cp waits for."""
    with open("requests", "w") as log, mounted(ours("prodos.img") + " -d", log):
        sh(f"rm -rf out && {COPY_OUT}")
    count = len(re.findall(r"opcode: (?!RELEASE|FORGET)", Path("requests").read_text()))

    def least():
        sh("cp -a typed out")
        ask_often("m", count)
    ratio, medians = pair(("rm -rf out", through(ours("prodos.img"), least)),
                          ("rm -rf out", through(squashfuse("prodos.sqfs"), COPY_OUT)), runs)
    return ratio, f"{medians}; {count:,} requests"


@row("get -r", "cp -a on the host", "0.8x")
def get(runs):
    return pair(("rm -rf out", "orchardfs get -r prodos.img / out"), ("rm -rf out", "cp -a typed out"), runs)


@row("put -r", "cp -r and sync", "1.0x")
def put(runs):
    return pair((blank(), "orchardfs put -r blank.img tree/. /"), ("rm -rf out", "cp -r tree out && sync -f out"), runs)


def crowd(count):
    def work():
        os.mkdir("m/D")
        for step in (lambda path: open(path, "x").close(), os.stat, os.unlink):
            for number in range(count):
                step(f"m/D/F{number}")
    return blank(), through(ours("blank.img"), work)


@row("10,000 files in a folder", "1,000 files", "12x")
def crowded(runs):
    return pair(crowd(10000), crowd(1000), runs)


def peak_of(driver):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{driver.pid}/status").read_text())[1]) / 1024


def peak_memory(image, work):
    with mounted(ours(image)) as driver:
        sh(work)
        return peak_of(driver)


@row("peak memory", "", "16 MB")
def memory(_):
    sh(blank())
    read, written = peak_memory("prodos.img", TAR), peak_memory("blank.img", COPY_IN)
    return f"{max(read, written):.1f} MB", f"{read:.1f} reading, {written:.1f} writing"


@row("syncs in cp -r", "", "49")
def syncs(_):
    sh(blank())
    through(f"strace -f -o syncs -e trace=fsync,fdatasync {ours('blank.img')}", COPY_IN)()
    return str(Path("syncs").read_text().count("sync(")), ""


for flat in FLOPPIES:
    reading("tar c", TAR, "", flat)
    writing("cp -r in", "cp -r flat/. m/", "", flat)
writing("500 KB in writes of 100 bytes",
        "head -c 500000 tree/LARGE | dd of=m/GROWN bs=100 iflag=fullblock status=none", "", "pascal")


# hcopy takes the files of one folder at a time.
HCOPY_IN = "hmount blank.img && for d in tree/*/; do hmkdir :${d:5:-1} && hcopy -r $d* :${d:5:-1}:; done"
HCOPY_OUT = "hmount hfs.img && for d in tree/*/; do mkdir -p out/$d && hcopy -r \":${d:5:-1}:*\" out/$d; done"


@row("hfs: put -r", "hcopy and sync", "")
def put_hfs(runs):
    theirs = f"export HOME=.; ({HCOPY_IN}) >/dev/null && hcopy -r tree/LARGE : && sync blank.img"
    return pair((blank("hfs"), "orchardfs put -r blank.img tree/. /"), (blank("hfs"), theirs), runs)


@row("hfs: get -r --metadata=none", "hcopy", "")
def get_hfs(runs):
    theirs = f"export HOME=.; ({HCOPY_OUT}) >/dev/null && hcopy -r :LARGE out"
    return pair(("rm -rf out", "orchardfs get -r hfs.img / out --metadata=none"), ("rm -rf out", theirs), runs)


HUGE = "rm -f huge.img && orchardfs create huge.img --fs hfs --size 2G --name HUGE"


def fill(count):
    """A fifth of the files are in one folder."""
    for number in range(count):
        folder = Path("m", "CROWD" if number % 5 == 0 else f"DIR{number * 50 // count}")
        folder.mkdir(exist_ok=True)
        (folder / f"File {number}").write_bytes(b"x" * 300)


@row("hfs: 50,000 files on 2 GB", "5,000 files", "12x")
def many(runs):
    return pair(*((HUGE, through(ours("huge.img"), lambda n=n: fill(n))) for n in (50000, 5000)), min(runs, 3))


@row("hfs: memory for 50,000 files", "", "35 MB")
def many_memory(_):
    sh(HUGE)
    through(ours("huge.img"), lambda: fill(50000))()
    return f"{peak_memory('huge.img', TAR):.1f} MB", "tar c"


@row("hfs: memory for a file of 1 GB", "", "64 MB")
def large_memory(_):
    sh(f"{HUGE} && head -c 1G /dev/zero | tr '\\0' x >giant")
    peaks = []
    for command in ("put huge.img giant", "get huge.img giant giant", "rm huge.img giant"):
        sh(f"command time -o used -f %M orchardfs {command}")
        peaks.append(int(Path("used").read_text()) / 1024)
    peaks[2] = peak_memory("huge.img", "cp giant m/ && cmp giant m/giant && rm giant")
    return f"{max(peaks):.1f} MB", "{:.1f} put, {:.1f} get, {:.1f} mounted".format(*peaks)


def make_shelf(count):
    """Floppies of 12 files each, and their files in a squashfs image."""
    if not os.path.exists("floppy0.dsk"):
        make_tree("twelve", 1, 12, 9000)
        for number, options in enumerate(("A", "254 --fs dos", "A --fs pascal", "A --fs mfs", "A --fs hfs")):
            sh(f"orchardfs create floppy{number}.dsk --name {options} && orchardfs put -r floppy{number}.dsk twelve/. /")
    if not os.path.exists(f"shelf{count}"):
        for number in range(count):
            path = f"{number // 100}/disk{number}.dsk"
            os.makedirs(f"shelf{count}/{number // 100}", exist_ok=True)
            shutil.copy(f"floppy{number % 5}.dsk", f"shelf{count}/{path}")
            shutil.copytree("twelve", f"trees/{path}", copy_function=shutil.copyfile)
        sh(f"mksquashfs trees shelf{count}.sqfs -noI -noD -noF -noX -no-duplicates -quiet -no-progress && rm -r trees")
    return f"shelf{count}"


GREP = "! grep -r 'not to be found' m"
for title, job in (("find", "find m >/dev/null"), ("grep -r", GREP)):
    row(f"shelf: {title}, 5,000 floppies", "squashfuse_ll", "1.0x")(lambda runs, job=job: pair(
        (None, through(ours(make_shelf(5000)), job)), (None, through(squashfuse("shelf5000.sqfs"), job)), min(runs, 5)))


@row("shelf: mounting 5,000 floppies", "500 floppies", "1x")
def shelf_mount(runs):
    return pair(*((None, through(ours(make_shelf(count)), ":")) for count in (5000, 500)), runs)


@row("shelf: memory and open files", "", "128 MB, 256")
def shelf_memory(_):
    results = []
    for count in (5000, 500):
        with mounted(ours(make_shelf(count))) as driver:
            sh(GREP)
            results.append(f"{peak_of(driver):.1f} MB, {len(os.listdir(f'/proc/{driver.pid}/fd'))}")
    return results[0], f"for 500 floppies: {results[1]}"


@row("previews: ls -l, for each picture", "", "5 ms")
def previews(runs):
    """The gallery's pictures, and the worst there are: screens of noise."""
    sh(f"rm -rf art && orchardfs get -r '{GALLERY}' / art --metadata=none")
    pictures = {"hi-res": ("062000", Path("art/Orchard.HR").read_bytes()), "IIgs": ("c10000", Path("art/Orchard").read_bytes()),
                "hi-res noise": ("062000", random.Random(1).randbytes(8192)),
                "IIgs noise": ("c10000", random.Random(1).randbytes(32768)),
                "3,200 colours of noise": ("c10002", random.Random(1).randbytes(38400))}
    results = {}
    for name, (suffix, content) in pictures.items():
        sh("rm -r art && mkdir art")
        for number in range(200):
            Path(f"art/P{number}#{suffix}").write_bytes(content)
        sh(f"{blank()} && orchardfs put -r blank.img art ART")
        results[name] = statistics.median(timed(through(ours("blank.img -o previews"), "ls -l m/ART >/dev/null"))
                                          for _ in range(min(runs, 5))) * 1000 / 200
    return f"{max(results.values()):.1f} ms", "; ".join(f"{name} {ms:.1f}" for name, ms in results.items())


@row("check", "", "1,000 images/s")
def check(runs):
    sh("orchardfs create floppy.po --name F --size 800K --force && orchardfs put -r floppy.po flat FLAT")
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        subprocess.run(["orchardfs", "check"] + ["floppy.po"] * 1000, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return f"{1000 / statistics.median(times):.0f}/s", "800K, 70 files"


@row("the worst of the tangled images", "", "2 s, 256 MB")
def worst_case(_):
    results = []
    for name, make in tangled.IMAGES.items():
        Path("tangled.img").write_bytes(make())
        for command in ("check", "ls -R"):
            sh(f"command time -o used -f '%e %M' orchardfs {command} tangled.img >/dev/null 2>&1 || true")
            seconds, kilobytes = Path("used").read_text().split()[-2:]
            results.append((float(seconds), int(kilobytes) // 1024, f"{command}, {name}"))
    slowest, largest = max(results), max(results, key=lambda result: result[1])
    return f"{slowest[0]:.1f} s, {largest[1]} MB", f"{slowest[2]}; {largest[2]}"


def prepare():
    os.mkdir("m")
    make_tree("tree", 20, 100, 12000, 15_000_000)
    make_tree("flat", 1, 70, 9000)
    for filesystem in BLANKS:
        tree = "flat" if filesystem in FLOPPIES else "tree"
        sh(f"{blank(filesystem)} && orchardfs put -r blank.img {tree}/. / && mv blank.img {filesystem}.img")
        # Made from our mount, so that it has the same attributes.
        through(ours(f"{filesystem}.img"), f"mksquashfs m {filesystem}.sqfs -noI -noD -noF -noX -quiet -no-progress")()
    through(ours("prodos.img"), "cp -a m typed")()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--runs", type=int, default=11)
    parser.add_argument("words", nargs="*")
    arguments = parser.parse_intermixed_args()
    folder = arguments.program.resolve().parent
    os.environ["PATH"] = f"{folder}:{os.environ['PATH']}:/usr/sbin:/sbin"
    scratch = tempfile.mkdtemp(prefix="bench-", dir=folder)  # not /tmp, which may be in memory
    os.environ.update(XDG_DATA_HOME=f"{scratch}/share", XDG_STATE_HOME=f"{scratch}/state")
    try:
        os.chdir(scratch)
        prepare()
        print("| Work | Baseline | Result | Aim | Medians |\n| --- | --- | --- | --- | --- |")
        for name, baseline, limit, function in ROWS:
            if not arguments.words or any(word in name for word in arguments.words):
                result, detail = function(arguments.runs)
                print(f"| {name} | {baseline} | {result} | {limit} | {detail} |", flush=True)
    finally:
        shutil.rmtree(scratch)


if __name__ == "__main__":
    main()
