"""Zips that have lost their ends."""

import io
import zipfile


class Pipe(io.BytesIO):
    def seek(self, *_):
        raise OSError("a pipe cannot seek")


def streamed(members, method=zipfile.ZIP_DEFLATED, is_wide=False):
    """A zip as it is written to a pipe: each member's CRC and sizes follow its bytes."""
    pipe = Pipe()
    with zipfile.ZipFile(pipe, "w", method) as writer:
        for name, content in members.items():
            with writer.open(name, "w", force_zip64=is_wide) as member:
                member.write(content)
    return pipe.getvalue()


def without_directory(archive):
    return archive[:archive.index(b"PK\1\2")]


def corpora(_volume):
    members = {"a/b": b"text" * 9, "a/._b": b"\0\5\x16\7\0\2" + bytes(20), "c": b"", "d": bytes(range(99))}
    return {"cut": ("zip", [without_directory(streamed(members, method, is_wide))[:-40]
                            for method in (0, 8) for is_wide in (False, True)])}
