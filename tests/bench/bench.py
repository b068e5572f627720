#!/usr/bin/env python3
"""Time orchardfs against other tools in paired runs, and print the ratios.

Usage: bench.py PROGRAM [--runs N] [WORD...]

Only the rows whose names contain a WORD are run. docs/performance.md gives the method.
"""

import argparse
import contextlib
import functools
import os
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import unittest.mock
from pathlib import Path

import tangled
from drivers import adopt_orphans, mounted, watched

ROWS = []
PROJECT = Path(__file__).resolve().parents[2]
GALLERY = PROJECT / "fixtures/gallery.po"


def row(name, baseline=""):
    def register(function):
        ROWS.append((name, baseline, function))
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


def through(command, work):
    """A job that mounts, works and unmounts. It returns the seconds of the work, and the driver's processor time."""
    def run():
        with mounted(command) as driver:
            seconds = timed(work)
        return seconds, driver.processor_time
    return run


def ours(image):
    return f"orchardfs {image} m"


def squashfuse(image):
    return f"squashfuse_ll {image} m"


FUSE2FS = "fuse2fs blank.ext2 m -o fakeroot"
BLANKS = {"prodos": "--blocks 65535", "pascal": "--fs pascal --size 800K", "mfs": "--fs mfs --size 800K",
          "dos": "--fs dos --size 400K", "hfs": "--fs hfs --size 256M"}
FLOPPIES = ("pascal", "mfs", "dos")


def blank(filesystem="prodos"):
    return f"rm -f blank.img && orchardfs create blank.img --name {254 if filesystem == 'dos' else 'BLANK'} {BLANKS[filesystem]}"


def blank_ext2(size):
    return f"rm -f blank.ext2 && mke2fs -q -t ext2 -N 4096 blank.ext2 {size} >/dev/null"


def timed(work):
    start = time.perf_counter()
    sh(work) if isinstance(work, str) else work()
    return time.perf_counter() - start


def time_once_mounted(job):
    return job()[0]


def processor_time(job):
    return job()[1]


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
    return f"{ratio:.2f}x", f"{statistics.median(a) * 1000:.1f} ms / {statistics.median(b) * 1000:.1f} ms"


@contextlib.contextmanager
def busy_cores():
    """Each loop is the child of a thread of its own, as `mounted` waits for every child of the main one."""
    def keep_busy():
        loop = subprocess.Popen(["sh", "-c", "while :; do :; done"])
        is_over.wait()
        loop.kill()
        loop.wait()

    is_over = threading.Event()
    threads = [threading.Thread(target=keep_busy) for _ in os.sched_getaffinity(0)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        is_over.set()
        for thread in threads:
            thread.join()


@contextlib.contextmanager
def one_core():
    """There the driver cannot wait awake, as it yields to the program that it serves."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def reading(name, work, stem, measure=timed, group="driver"):
    @row(f"{group}, {stem}: {name}", "squashfuse_ll")
    def run(runs):
        return pair(("rm -rf out", through(ours(f"{stem}.img"), work)),
                    ("rm -rf out", through(squashfuse(f"{stem}.sqfs"), work)), runs, measure)


def writing(name, work, filesystem, measure=timed, setting=contextlib.nullcontext, group="driver", driver=ours):
    """A downloaded image has no holes, so nor have these."""
    fill_in = " && cp --sparse=never {0} full && mv full {0}".format
    ext2 = blank_ext2("256M" if filesystem == "hfs" else "40M")

    @row(f"{group}, {filesystem}: {name}", "fuse2fs")
    def run(runs):
        with setting():
            return pair((blank(filesystem) + fill_in("blank.img"), through(driver("blank.img"), work)),
                        (ext2 + fill_in("blank.ext2"), through(FUSE2FS, work)), runs, measure)


TAR = "tar c -C m . | cat >/dev/null"
COPY_IN = "cp -r tree/. m/"
COPY_OUT = "cp -a m out"
CAT = "cat m/LARGE >/dev/null"
for large in ("prodos", "hfs"):
    reading("tar c", TAR, large)
    reading("ls -lR", "ls -lR m >/dev/null", large)
    reading("mount, cat of 15 MB, unmount", CAT, large)
    reading("that cat alone", CAT, large, time_once_mounted)
    reading("cp -a out", COPY_OUT, large)
    writing("cp -r in", COPY_IN, large)
    writing("processor time for that", COPY_IN, large, processor_time)
writing("processor time for cp -r in, on one core", COPY_IN, "prodos", processor_time, one_core, "cores")
writing("cp -r in, with every core busy", COPY_IN, "prodos", setting=busy_cores, group="cores")


def ask_often(folder, count):
    for _ in range(count):
        os.statvfs(folder)


@row("the floor of cp -a out", "squashfuse_ll")
def floor(runs):
    """The same copy from a plain folder, and a request that takes no work for each one that cp waits for."""
    with watched(f"{ours('prodos.img')} -d 2>requests"):
        sh(f"rm -rf out && {COPY_OUT}")
    count = len(re.findall(r"opcode: (?!RELEASE|FORGET)", Path("requests").read_text()))

    def least():
        sh("cp -a typed out")
        ask_often("m", count)
    ratio, medians = pair(("rm -rf out", through(ours("prodos.img"), least)),
                          ("rm -rf out", through(squashfuse("prodos.sqfs"), COPY_OUT)), runs)
    return ratio, f"{medians}; {count:,} requests"


@functools.cache
def least_driver():
    sh(f"cc -O2 -D_GNU_SOURCE -o least '{PROJECT}/tests/bench/least.c' $(pkg-config --cflags --libs fuse3)")
    return "./least"


def against_cat(driver, runs, measure=timed, stem="prodos"):
    return pair((None, through(driver, CAT)), (None, through(squashfuse(f"{stem}.sqfs"), CAT)), runs, measure)


@row("the floor of cat alone", "squashfuse_ll")
def floor_of_cat(runs):
    return against_cat(f"{least_driver()} read prodos.img m", runs, time_once_mounted)


@row("the floor of mount, cat, unmount on prodos", "squashfuse_ll")
def floor_of_prodos_mount(runs):
    """A check must see each file's index block, and each directory block of 13 entries."""
    files = [path for path in Path("tree").rglob("*") if path.is_file()]
    blocks = sum(path.stat().st_size > 512 for path in files) + len(files) // 13
    return against_cat(f"{least_driver()} read prodos.img m {blocks}", runs)


@row("the same by orchardfs with -o ro, which checks nothing", "squashfuse_ll")
def unchecked_prodos_mount(runs):
    return against_cat(ours("prodos.img -o ro"), runs)


def least_writer(image):
    return f"{least_driver()} write {image} m"


writing("cp -r in", COPY_IN, "prodos", group="the floor", driver=least_writer)
writing("processor time for that", COPY_IN, "prodos", processor_time, group="the floor", driver=least_writer)


@functools.cache
def make_full_hfs():
    make_tree("myriad", 100, 100, 12000, 15_000_000)
    make_images("myriad", "hfs", "myriad")


def cat_on_full_hfs(options, runs):
    make_full_hfs()
    return against_cat(ours(f"myriad.img {options}"), runs, stem="myriad")


row("driver, hfs: mount, cat, unmount, with 10,000 files", "squashfuse_ll")(functools.partial(cat_on_full_hfs, ""))
row("the same with -o ro, which checks nothing", "squashfuse_ll")(functools.partial(cat_on_full_hfs, "-o ro"))


@row("get -r", "cp -a on the host")
def get(runs):
    return pair(("rm -rf out", "orchardfs get -r prodos.img / out"), ("rm -rf out", "cp -a typed out"), runs)


@row("put -r", "cp -r and sync")
def put(runs):
    return pair((blank(), "orchardfs put -r blank.img tree/. /"), ("rm -rf out", "cp -r tree out && sync -f out"), runs)


def crowd(count):
    def work():
        os.mkdir("m/D")
        for step in (lambda path: open(path, "x").close(), os.stat, os.unlink):
            for number in range(count):
                step(f"m/D/F{number}")
    return blank(), through(ours("blank.img"), work)


@row("10,000 files in a folder", "1,000 files")
def crowded(runs):
    return pair(crowd(10000), crowd(1000), runs)


def peak_of(driver):
    return int(re.search(r"VmHWM:\s*(\d+)", (driver.proc_folder() / "status").read_text())[1]) / 1024


def peak_of_command(command):
    sh(f"command time -o used -f %M {command}")
    return int(Path("used").read_text()) / 1024


def peak_memory(image, work):
    with mounted(ours(image)) as driver:
        sh(work)
        return peak_of(driver)


@row("peak memory")
def memory(_):
    sh(blank())
    read, written = peak_memory("prodos.img", TAR), peak_memory("blank.img", COPY_IN)
    return f"{max(read, written):.1f} MB", f"{read:.1f} reading, {written:.1f} writing"


@row("syncs in cp -r")
def syncs(_):
    sh(blank())
    with watched(f"strace -f -o syncs -e trace=fsync,fdatasync {ours('blank.img')}"):
        sh(COPY_IN)
    return str(Path("syncs").read_text().count("sync(")), ""


for flat in FLOPPIES:
    reading("tar c", TAR, flat, group="floppy")
    writing("cp -r in", "cp -r flat/. m/", flat, group="floppy")
writing("500 KB in writes of 100 bytes",
        "head -c 500000 tree/LARGE | dd of=m/GROWN bs=100 iflag=fullblock status=none", "pascal", group="floppy")


# hcopy takes the files of one folder at a time.
HCOPY_IN = "hmount blank.img && for d in tree/*/; do hmkdir :${d:5:-1} && hcopy -r $d* :${d:5:-1}:; done"
HCOPY_OUT = "hmount hfs.img && for d in tree/*/; do mkdir -p out/$d && hcopy -r \":${d:5:-1}:*\" out/$d; done"


@row("hfs: put -r", "hcopy and sync")
def put_hfs(runs):
    theirs = f"export HOME=.; ({HCOPY_IN}) >/dev/null && hcopy -r tree/LARGE : && sync blank.img"
    return pair((blank("hfs"), "orchardfs put -r blank.img tree/. /"), (blank("hfs"), theirs), runs)


@row("hfs: get -r --metadata=none", "hcopy")
def get_hfs(runs):
    theirs = f"export HOME=.; ({HCOPY_OUT}) >/dev/null && hcopy -r :LARGE out"
    return pair(("rm -rf out", "orchardfs get -r hfs.img / out --metadata=none"), ("rm -rf out", theirs), runs)


@functools.cache
def stuffit_archive(method, count):
    """Each member is the same 50 KB of our manual, as the encoders are slow."""
    sys.path.insert(0, str(PROJECT / "tests/support"))
    from formats import stuffit

    text = b"".join(page.read_bytes() for page in sorted(PROJECT.glob("docs/*.md")))[:50_000]
    member = stuffit.File(text, method=method, packed=stuffit.ENCODERS[method](text))
    archive = Path(f"method{method}-{count}.sit")
    with unittest.mock.patch.object(stuffit, "crc", functools.cache(stuffit.crc)):
        archive.write_bytes(stuffit.classic({b"File %d" % number: member for number in range(count)}))
    return archive


def unstuff(archive):
    return f"orchardfs get -r {archive} / out"


def unar(archive):
    return f"unar -q -D -o out {archive}"


def unstuffing(method):
    @row(f"StuffIt method {method}: get -r of 200 files", "unar")
    def speed(runs):
        archive = stuffit_archive(method, 200)
        return pair(("rm -rf out", unstuff(archive)), ("rm -rf out", unar(archive)), runs)

    @row(f"StuffIt method {method}: peak memory for 20 and 1,000 files", "unar")
    def memory(_):
        def peaks(command):
            for count in (20, 1000):
                sh("rm -rf out")
                yield f"{peak_of_command(command(stuffit_archive(method, count))):.1f} MB"
        return " and ".join(peaks(unstuff)), "unar: " + " and ".join(peaks(unar))


unstuffing(13)
unstuffing(15)


HUGE = "rm -f huge.img && orchardfs create huge.img --fs hfs --size 2G --name HUGE"


def fill(count):
    """A fifth of the files are in one folder."""
    for number in range(count):
        folder = Path("m", "CROWD" if number % 5 == 0 else f"DIR{number * 50 // count}")
        folder.mkdir(exist_ok=True)
        (folder / f"File {number}").write_bytes(b"x" * 300)


@row("hfs: 50,000 files on 2 GB", "5,000 files")
def many(runs):
    return pair(*((HUGE, through(ours("huge.img"), lambda n=n: fill(n))) for n in (50000, 5000)), min(runs, 3))


@row("hfs: memory for 50,000 files")
def many_memory(_):
    sh(HUGE)
    through(ours("huge.img"), lambda: fill(50000))()
    return f"{peak_memory('huge.img', TAR):.1f} MB", "tar c"


@row("hfs: memory for a file of 1 GB")
def large_memory(_):
    sh(f"{HUGE} && head -c 1G /dev/zero | tr '\\0' x >giant")
    peaks = []
    for command in ("put huge.img giant", "get huge.img giant giant", "rm huge.img giant"):
        peaks.append(peak_of_command(f"orchardfs {command}"))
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


def shelf_at_rest(count):
    """The mount reads an image whole if it has changed in the last two minutes."""
    shelf = make_shelf(count)
    last_change = max(path.stat().st_ctime for path in Path(shelf).rglob("*.dsk"))
    time.sleep(max(0, last_change + 121 - time.time()))
    return shelf


def over_shelf(job, shelf, runs):
    return pair((None, through(ours(shelf(5000)), job)), (None, through(squashfuse("shelf5000.sqfs"), job)), min(runs, 5))


FIND = "find m >/dev/null"
GREP = "! grep -r 'not to be found' m"
row("shelf: find, 5,000 floppies just copied", "squashfuse_ll")(functools.partial(over_shelf, FIND, make_shelf))
row("shelf: find, 5,000 floppies", "squashfuse_ll")(functools.partial(over_shelf, FIND, shelf_at_rest))
row("shelf: grep -r, 5,000 floppies", "squashfuse_ll")(functools.partial(over_shelf, GREP, shelf_at_rest))


@row("shelf: mounting 5,000 floppies", "500 floppies")
def shelf_mount(runs):
    return pair(*((None, through(ours(make_shelf(count)), ":")) for count in (5000, 500)), runs)


@row("shelf: memory and open files")
def shelf_memory(_):
    with mounted(ours(shelf_at_rest(5000))) as driver:
        sh(GREP)
        return f"{peak_of(driver):.1f} MB, {len(os.listdir(driver.proc_folder() / 'fd'))}", "5,000 floppies"


@row("previews: ls -l, for each picture")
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


@row("check")
def check(runs):
    sh("orchardfs create floppy.po --name F --size 800K --force && orchardfs put -r floppy.po flat FLAT")
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        subprocess.run(["orchardfs", "check"] + ["floppy.po"] * 1000, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return f"{1000 / statistics.median(times):.0f}/s", "800K, 70 files"


@row("ls -R --deleted, on the slowest kind of floppy", "check")
def deleted(runs):
    def often(command):
        return None, f"for _ in {{1..50}}; do orchardfs {command} floppy.img >/dev/null; done"

    results = {}
    for filesystem, options in (("prodos", "A --size 800K"), ("dos", "254 --size 400K"), ("pascal", "A --size 800K"),
                                ("hfs", "A --size 800K")):
        sh(f"orchardfs create floppy.img --force --fs {filesystem} --name {options} && "
           "orchardfs put floppy.img flat/FILE{0..49} / && orchardfs rm floppy.img FILE{0..9}")
        results[filesystem] = pair(often("ls -R --deleted"), often("check"), runs)[0]
    return max(results.values(), key=lambda ratio: float(ratio[:-1])), "; ".join(map(" ".join, results.items()))


@row("the worst of the tangled images")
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


def make_images(stem, filesystem, tree):
    """The squashfs image is made from our mount, so that it has the same attributes."""
    sh(f"{blank(filesystem)} && orchardfs put -r blank.img {tree}/. / && mv blank.img {stem}.img")
    through(ours(f"{stem}.img"), f"mksquashfs m {stem}.sqfs -noI -noD -noF -noX -quiet -no-progress")()


def prepare():
    os.mkdir("m")
    make_tree("tree", 20, 100, 12000, 15_000_000)
    make_tree("flat", 1, 70, 9000)
    for filesystem in BLANKS:
        make_images(filesystem, filesystem, "flat" if filesystem in FLOPPIES else "tree")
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
        adopt_orphans()
        prepare()
        print("| Work | Baseline | Result | Medians |\n| --- | --- | --- | --- |")
        for name, baseline, function in ROWS:
            if not arguments.words or any(word in name for word in arguments.words):
                result, detail = function(arguments.runs)
                print(f"| {name} | {baseline} | {result} | {detail} |", flush=True)
    finally:
        shutil.rmtree(scratch)


if __name__ == "__main__":
    main()
