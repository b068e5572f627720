"""One input of every kind: each file system, container and drive, an archive, zips and a folder.

Every volume holds the same files, as far as its file system can.
"""

import gzip
import os
import re
import struct
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import archives
import encode
import formats
from formats import binary2, compact_pro, maps
from harness import PROJECT, noise

PAGE = 4096
RESTORED_AT = 1_000_000_000
FORK = encode.desktop([(1, 0, b"Folder")])
SIZES = {"prodos": "140K", "dos": "140K", "pascal": "140K", "mfs": "400K", "hfs": "400K"}


@dataclass(frozen=True)
class Kind:
    name: str
    files: dict  # what is on the host. The input is `in`
    filesystem: str = "prodos"
    is_writable: bool = True
    inside: str = ""  # the path from the input to a volume's root
    partitions: int = 0
    is_shelf: bool = False  # it holds more than one image
    is_flawed: bool = False  # --repair has something to do
    lacks_tracks: bool = False  # but none that a file uses

    @property
    def is_archive(self):
        return self.filesystem in ("shrinkit", "stuffit", "compactpro", "binary2")

    @property
    def has_folders(self):
        return self.filesystem in ("prodos", "hfs") or self.is_archive

    @property
    def has_forks(self):
        return self.filesystem not in ("dos", "pascal", "binary2")


def program(*words, data=b""):
    return subprocess.run(["orchardfs", *words], input=data, stdout=subprocess.PIPE, check=True).stdout


def filesystems():
    """As the program's own help lists them."""
    return re.split(", | or ", re.search(r"--fs KIND +(.*);", program("ls", "--help").decode())[1])


def wrappers():
    """The name of each container and partition scheme, from the program's source."""
    text = "".join(path.read_text() for folder in ("block", "archive")
                   for path in PROJECT.glob(f"src/{folder}/**/*.c"))
    places = (r'^const struct container \w+ =\s*\{\s*(?:\.name = )?"(.+?)"', r'^    \.name = "(.+?)",',
              r'^    \{"(.+?)", \w+_read\},', r'(?:->container =|->scheme =|_read\(top.*\n +return) "(.+?)"')
    return {name for place in places for name in re.findall(place, text, re.M)}


def volume(filesystem, size=None):
    def put(name, data, *options):
        program("put", "made.img", "-", name, *options, data=data)

    program("create", "made.img", "--force", "--fs", filesystem, "--size", size or SIZES[filesystem],
            "--name", "254" if filesystem == "dos" else "TEST")
    is_apple_ii = filesystem in ("prodos", "dos")
    put("NOTE.TEXT", b"a note\n", "--convert")
    put("LOCKED", b"locked")
    put("PICTURE", bytes(8192), *(("--type", "BIN", "--aux-type", "0x2000") if is_apple_ii else ()))
    put("FORKED", encode.applefile({1: b"data"} | ({} if filesystem in ("dos", "pascal") else {2: FORK}), single=True))
    if filesystem != "pascal":
        program("set", "made.img", "LOCKED", "--lock")
    if is_apple_ii:
        program("basic-put", "made.img", "-", "HELLO", data=b"10 END\n")
    if filesystem == "prodos":
        for name in ("PRODOS", "BASIC.SYSTEM"):
            put(name, b"a stand-in", "--type", "SYS")
    if filesystem in ("prodos", "hfs"):
        program("mkdir", "made.img", "SUB")
        put("SUB/INNER", b"inner")
    image = Path("made.img").read_bytes()
    return encode.patched(image, 0, b"\1boot") if filesystem == "prodos" else image


def archive_of_files():
    record = encode.nufx_record
    return encode.nufx([record(b"NOTE.TEXT", {0: b"a note\r"}, kind=4, aux=0),
                        record(b"LOCKED", {0: b"locked"}, access=1),
                        record(b"PICTURE", {0: bytes(8192)}), record(b"FORKED", {0: b"data", 2: FORK}, storage=5),
                        record(b"HELLO", {0: b"\x07\x08\x0a\0\x80\0\0\0"}, kind=0xFC, aux=0x801),
                        record(b"SUB:INNER", {0: b"inner"})])


def compact_pro_of_files():
    def file(data, fork=b"", types=bytes(8)):
        return compact_pro.file(data, fork, types)

    return compact_pro.archive({b"NOTE.TEXT": file(b"a note\r", types=b"TEXTttxt"), b"LOCKED": file(b"locked"),
                                b"PICTURE": file(bytes(8192)), b"FORKED": file(b"data", FORK),
                                b"SUB": {b"INNER": file(b"inner")}})


def binary2_of_files():
    member = binary2.member
    return binary2.archive(member(b"NOTE.TEXT", b"a note\r", kind=4, aux=0), member(b"LOCKED", b"locked", access=1),
                           member(b"PICTURE", bytes(8192)), member(b"FORKED", b"data"),
                           member(b"SUB", kind=15), member(b"SUB/INNER", b"inner"))


def every_kind():
    bare = {filesystem: volume(filesystem) for filesystem in filesystems()}
    prodos, mac, wide_dos = bare["prodos"], bare["mfs"], volume("dos", "400K")
    large = volume("prodos", "400K")
    rotten = encode.patched(encode.diskcopy(encode.patched(large, 6 * 512 + 99, b"\0")), 72, struct.pack(">I", 1))
    interleaved = b"".join(2 * sector for sector in encode.pieces(wide_dos, 256))
    drive = encode.apm([prodos, bare["pascal"]])

    def kind(name, data, filesystem="prodos", **traits):
        return Kind(name, {"in": data}, filesystem, **traits)

    def packed(name, data, filesystem="prodos", **traits):
        return kind(name, data, filesystem, is_writable=False, **traits)

    def two(name, data, filesystem="prodos", volume_name="TEST"):
        return kind(name, data, filesystem, inside=f"1-{volume_name}/", partitions=2)

    shelved = {"a.po": prodos, "b.img": mac, "ReadMe": noise(99)}
    shelf = packed("zip of images", archives.zipped(shelved), inside="a.po/", is_shelf=True)
    return [
        *(kind(filesystem, data, filesystem) for filesystem, data in bare.items()),
        kind("DOS order", encode.dos_order(prodos)),
        kind("2MG", encode.twoimg(prodos, comment=b"comment")),
        packed("locked 2MG", encode.twoimg(prodos, flags=1 << 31)),
        kind("DiskCopy", encode.diskcopy(mac, noise(9600)), "mfs"),
        kind("rotten DiskCopy", rotten, is_flawed=True),
        kind("MacBinary", encode.macbinary(prodos, b"fork")),
        packed("gzip", gzip.compress(prodos)),
        # Each command decodes every track that is there, and whole disks would take a third of the time.
        packed("WOZ", encode.woz(prodos, most_tracks=8), lacks_tracks=True),
        packed("MOOF", encode.woz(mac, b"MOOF", most_tracks=6), "mfs", lacks_tracks=True),
        packed("NIB", encode.nib(bare["dos"]), "dos"),
        packed("DART", archives.dart(mac, 2), "mfs"),
        packed("ShrinkIt disk", encode.shrinkit(prodos, 0)),
        packed("ShrinkIt files", archive_of_files(), "shrinkit"),
        packed("Binary II", binary2_of_files(), "binary2"),
        packed("Compact Pro", compact_pro_of_files(), "compactpro"),
        two("APM", drive),
        kind("Macintosh Plus", maps.mac_plus([bare["hfs"]]), "hfs", partitions=1),
        two("MicroDrive", encode.microdrive([prodos, prodos])),
        two("FocusDrive", encode.focusdrive([prodos, prodos])),
        two("CFFA", encode.cffa([prodos, prodos])),
        two("UniDOS", 2 * wide_dos, "dos", "254"),
        two("OzDOS", interleaved, "dos", "254"),
        kind("drive of one volume", encode.apm([bare["hfs"]]), "hfs", partitions=1),
        packed("zip of an image", archives.zipped({"a.po": prodos})),
        packed("zip of an image and a note", archives.zipped({"a.po": prodos, "ReadMe": b"read me"})),
        replace(two("zip of a drive", archives.zipped({"drive.hda": drive})), is_writable=False),
        shelf,
        replace(shelf, name="folder", files={f"in/{name}": data for name, data in shelved.items()}),
        *(kind for some in formats.gather("kinds", bare) for kind in some),
    ]


def pages_of(path):
    """A file's size and those of its pages that are not zeros. This is quick for a sparse drive."""
    with open(path, "rb") as file:
        size, pages, at = os.fstat(file.fileno()).st_size, {}, 0
        while at < size:
            try:
                at = os.lseek(file.fileno(), at, os.SEEK_DATA) // PAGE * PAGE
            except OSError:
                break
            run = os.pread(file.fileno(), 256 * PAGE, at)
            numbered = enumerate(encode.pieces(run, PAGE))
            pages |= {at + index * PAGE: page for index, page in numbered if page != bytes(PAGE)}
            at += len(run)
    return size, pages


def snapshot(root, restored=()):
    """All that is under a folder: for each file its attributes, size and pages, and for a folder None.

    A file that nothing has written since restore() gave it its state in `restored` is not read again.
    """
    found = {}
    for folder, folders, names in os.walk(root):
        prefix = f"{folder}/"[len(root) + 1:]
        found |= {prefix + name: None for name in folders}
        for name in names:
            path = f"{folder}/{name}"
            is_untouched = prefix + name in restored and os.stat(path).st_mtime == RESTORED_AT
            content = restored[prefix + name][1:] if is_untouched else pages_of(path)
            found[prefix + name] = ({key: os.getxattr(path, key) for key in os.listxattr(path)}, *content)
    return found


def restore(root, wanted, present):
    """Takes a folder from one snapshot back to an earlier one."""
    for name in sorted(present.keys() - wanted.keys(), reverse=True):
        (os.unlink if present[name] else os.rmdir)(f"{root}/{name}")
    for name, state in wanted.items():
        if state and state != present.get(name):
            with open(f"{root}/{name}", "wb") as file:
                file.truncate(state[1])
                for at, page in state[2].items():
                    os.pwrite(file.fileno(), page, at)
            os.utime(f"{root}/{name}", (RESTORED_AT, RESTORED_AT))


def lay_out(root, files):
    """Makes a folder of sparse files, and returns its snapshot."""
    for name, data in files.items():
        Path(root, name).parent.mkdir(parents=True, exist_ok=True)
        Path(root, name).write_bytes(data)
    state = snapshot(root)
    restore(root, state, {})
    return state
