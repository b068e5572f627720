"""A small shelf, for the tests of mounts and of commands."""

import gzip
import os
from pathlib import Path

import archives
import encode


def disk(case, files, filesystem="prodos"):
    case.create(filesystem, "made.img", "140K" if filesystem in ("prodos", "dos") else "400K")
    for name, data in files.items():
        case.put(name, data, image="made.img")
    return Path("made.img").read_bytes()


def build(case):
    """Returns the bytes of each file that the shelf shows."""
    one, two = disk(case, {"ONE.TXT": b"needle\r"}), disk(case, {"TWO": b"2"}, "hfs")
    inner = archives.zipped({"one.do.gz": gzip.compress(encode.dos_order(one)), "ReadMe": b"read me"})
    stored = {"a.po": one, "deep/b.dsk": two, "alone.zip": archives.zipped({"x/b.dsk": two}), "notes.txt": b"plain\n",
              "empty": b"", "junk.dsk": b"x" * 143360,
              "c.shk": encode.nufx([encode.nufx_record(b"Dir:FILE", {0: b"packed"})]),
              "many.zip": archives.zipped({"disks/a.po": one, "disks/in.zip": inner, "__MACOSX/._a.po": b"x"})}
    os.makedirs("shelf/deep")
    for name, content in stored.items():
        Path("shelf", name).write_bytes(content)
    return {"a.po/ONE.TXT": b"needle\r", "deep/b.dsk/TWO": b"2", "alone.zip/TWO": b"2", "c.shk/Dir/FILE": b"packed",
            "many.zip/disks/a.po/ONE.TXT": b"needle\r", "many.zip/disks/in.zip/one.do.gz/ONE.TXT": b"needle\r",
            "many.zip/disks/in.zip/ReadMe": b"read me"} | {name: stored[name]
                                                           for name in ("notes.txt", "empty", "junk.dsk")}


def files_in(root):
    return {os.path.relpath(path, root): path.read_bytes() for folder, _, names in os.walk(root)
            for path in (Path(folder, name) for name in names) if path.is_file() and not path.is_symlink()}
