#!/usr/bin/env python3
"""Seed and run the fuzz targets: fuzz.py PROGRAM TARGET_FOLDER [--seconds N] [CORPUS...]

Without --seconds, each corpus gets a short pass that is the same every time. An input that fails
is saved in TARGET_FOLDER.
"""

import argparse
import gzip
import os
import random
import struct
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "support"))
import archives
import documents
import dos_disk
import encode
import formats
import scsi

# A seed is not enough. libFuzzer also feeds on the values that a target compares, among them addresses,
# which differ from run to run, and it reads its corpus again by the clock.
SHORT_PASS = ["-runs=3000", "-seed=1", "-use_cmp=0", "-reload=0"]

PROGRAM_TEXT = b'10 PRINT "HI";: FOR A = 1 TO 3\n20 DATA a,"b:c": REM end\n'
SIDECAR = {9: b"TEXTttxt" + bytes(24), 8: bytes(16), 11: b"\0\xc3\0\4\0\0\0\0", 2: b"fork" * 200}


def volume(program, filesystem, blocks, fill=True):
    with tempfile.TemporaryDirectory() as folder:
        def run(*words, content=b""):
            subprocess.run([program, *words], input=content, cwd=folder, check=True, env={"SOURCE_DATE_EPOCH": "1"})
        run("create", "v.img", "--name", "SEED", "--fs", filesystem, "--blocks", str(blocks))
        files = {"A": b"one", "B": random.Random(1).randbytes(1100), "C.TEXT": b"x" * 600, "D": b"two"} if fill else {}
        if fill and filesystem in ("prodos", "hfs"):
            run("mkdir", "-p", "v.img", "Dir/Sub")
            files |= {"Dir/Sparse": b"x" + bytes(140000 * (filesystem == "prodos")) + b"y", "Dir/Sub/Leaf": b"leaf"}
        if fill and filesystem != "pascal":
            fork = encode.desktop([(5, 0, b"Folder"), (6, 5, b"Inner")])
            files["Desktop"] = encode.applefile({9: b"FNDRERIK" + bytes(6) + b"\0\6", 2: fork}, single=True)
        for name, content in files.items():
            run("put", "v.img", "-", name, content=content)
        return Path(folder, "v.img").read_bytes()


def journal():
    def record(kind, argument, offset, content):
        return struct.pack("<4x4sQQI", kind, argument, offset, len(content)) + content + bytes(16)
    return (encode.pad(b"orchardfs journal\n\1\0", 64) + record(b"BASE", 0, 512, b"a" * 512)
            + record(b"CHNG", 32768, 1024, b"b" * 1024) + record(b"CHNG", 65536, 512, bytes(512))
            + record(b"SUMS", 0, 2048, bytes(8)))


def specimens():
    """In the order of the kinds in preview.c."""
    packed, row = documents.pack_bytes(bytes(range(40)) + b"abcd" * 14 + bytes(64)), [b"a,b", 2, b"\xc085D 8"]
    files = [b"\x2a\x55", b"\x08\x11", packed, packed, b"\x1b", b"\x1b", b"\xc1\xd0\xd0\0" + packed, bytes(546) + packed,
             b"\xff\1" * 128, documents.preferred(9, [b"abcde"] * 3, bytes(32), line_palettes=bytes(64)), b"\x0f",
             documents.macpaint([bytes(72), bytes(range(72))]), documents.integer_line(1, b"\x61\xb1\1\0\x47\xc1"),
             documents.high("A LDA #' ' ;x\r RTS\r"), documents.appleworks_document(["one\r", b"\0\xd0"]),
             documents.database([b"A", b"B"], [row]), documents.spreadsheet({1: row + [b"\x81\x80" + bytes(8)]}), b"a\r"]
    files += [documents.macwrite_2([b"a"]), documents.macwrite_5([b"a", b"the"]), documents.iigs_fork(1, 1, b"a"),
              documents.mac_fork(b"STR ", 700, bytes(16))]
    return [bytes([min(kind, 18)]) + content for kind, content in enumerate(files)]


def corpora(program):
    prodos, pascal = volume(program, "prodos", 40), volume(program, "pascal", 24)
    mfs = volume(program, "mfs", 800)
    hfs = volume(program, "hfs", 800)
    area = encode.pascal_area(volume(program, "prodos", 40, fill=False), pascal)
    dos = [bytes(dos_disk.Disk(18, sectors, first_track=16).add(b"A", "B", dos_disk.binary(b"x" * 300))
                 .add(b"T", "T", b"\xc1" + bytes(32000) + b"\xc2").add(b"P", "A", b"\1\0p").entry(b"TITLE", (99, 9)))
           .ljust(35 * sectors * 256, b"\0") for sectors in (16, 13)]
    return {
        "hfs": ("image", [hfs[:16384], hfs[:12001]]),
        "dos": ("image", dos),
        "prodos": ("image", [prodos, area, encode.dos_order(prodos), prodos[:12000]]),
        "pascal": ("image", [pascal, encode.dos_order(pascal), pascal[:4200]]),
        "mfs": ("image", [mfs[:16384], mfs[:10001]]),
        "containers": ("image", [
            encode.twoimg(pascal, comment=b"note"), encode.macbinary(encode.diskcopy(pascal)), gzip.compress(prodos, mtime=0),
            *(encode.shrinkit(prodos, method) for method in (0, 2, 3)),
            *(drive([pascal, prodos]) for drive in (encode.apm, encode.microdrive, encode.focusdrive))]),
        "tracks": ("image", [encode.woz(pascal[:4096]), encode.woz(pascal[:4096], b"WOZ1"),
                             encode.woz(mfs, b"MOOF")[:11000], encode.twoimg(encode.nib(pascal[:4096]), 2),
                             encode.woz(pascal[:4096], as_flux=[0]), dos_disk.old_nib(pascal[:3328])]),
        "packed": ("image", [
            encode.nufx([encode.nufx_record(b"A:B", {0: pascal[:1500], 2: b"fork"}, method) for method in (0, 2, 3, 6)]),
            archives.zipped({"a.po": pascal}), archives.dart(mfs, 0), archives.dart(mfs, 1),
            archives.mfm_moof(pascal[:4608], 9), archives.mfm_moof(pascal[:2048], as_flux=[0])]),
        "zip": ("zip", [archives.zipped({"a/b": b"text", "../c/": b"", "a.zip": archives.zipped({"é": b"x", "y": b""}, 0)},
                                        method) for method in (0, 8)]),
        "preview": ("preview", specimens()),
        "wrapper": ("wrapper", [encode.applefile(SIDECAR), encode.macbinary(b"data", b"fork"), b"\1NAME#062000r",
                                encode.applefile({3: b"N", 7: bytes(16), 1: b"d"}, True, 1, b"ProDOS")]),
        "drivers": ("drivers", [scsi.drive_with_driver()]),
        "journal": ("journal", [journal()]),
        "convert": ("convert", [bytes([kind]) + text for kind in range(4) for text in (
            PROGRAM_TEXT, PROGRAM_TEXT.decode().encode("utf-16"), b'\x0b\x08\x0a\0\xba"Hi"\0\0\0\xa9\1\x60\xea\xea',
            bytes(1024) + encode.pad(b"\x10\x22BEGIN\r", 1024))]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("targets", type=Path)
    parser.add_argument("--seconds", type=int)
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_intermixed_args()
    length = [f"-max_total_time={arguments.seconds}"] if arguments.seconds else SHORT_PASS
    failed = False
    program = arguments.program.resolve()
    every_corpus = corpora(program)
    for more in formats.gather("corpora", lambda filesystem, blocks: volume(program, filesystem, blocks)):
        every_corpus |= more

    def fuzz(name):
        target, seeds = every_corpus[name]
        with tempfile.TemporaryDirectory() as corpus:
            for number, seed in enumerate(seeds):
                Path(corpus, f"seed{number}").write_bytes(seed)
            return subprocess.run([arguments.targets / f"fuzz_{target}", corpus, "-timeout=30", *length,
                                   f"-artifact_prefix={arguments.targets}/{name}-"],
                                  capture_output=True, text=True, errors="replace", check=False)

    names = [name for name in every_corpus if not arguments.names or name in arguments.names]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for name, done in zip(names, pool.map(fuzz, names)):
            lines = done.stderr.splitlines()
            print(name, *(lines[-60:] if done.returncode else lines[-1:]), sep="\n  ", flush=True)
            failed |= done.returncode != 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
