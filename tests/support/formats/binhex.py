"""BinHex 4, and a disk in each wrapper that is only read."""

import base64
import binascii
import re
import struct

import encode

NOTICE = b"(This file must be converted with BinHex 4.0)"
DIGITS = bytes.maketrans(b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/",
                         b"!\"#$%&'()*+,-012345689@ABCDEFGHIJKLMNPQRSTUVXYZ[`abcdefhijklmpqr")


def with_crc(data):
    return data + struct.pack(">H", binascii.crc_hqx(data, 0))


def run_length_coded(data):
    def code(run):
        first = b"\x90\0" if run[0][0] == 0x90 else run[0][:1]
        return first + (bytes([0x90, len(run[0])]) if len(run[0]) > 1 else b"")
    return re.sub(rb"(?s)(.)\1{2,254}|\x90", code, data)


def lines(data, fork=b"", name=b"Wrapped", codes=b"APPLMINE", width=64):
    header = bytes([len(name)]) + name + struct.pack(">x8sHII", codes, 0, len(data), len(fork))
    coded = run_length_coded(with_crc(header) + with_crc(data) + with_crc(fork))
    text = b":" + base64.b64encode(coded).rstrip(b"=").translate(DIGITS) + b":"
    return [text[at:at + width] for at in range(0, len(text), width)]


def binhex(*arguments, **options):
    return b"\n".join([NOTICE, *lines(*arguments, **options), b""])


def kinds(bare):
    from kinds import Kind
    return [Kind("BinHex", {"in": binhex(bare["prodos"])}, is_writable=False),
            Kind("AppleSingle", {"in": encode.applefile({1: bare["prodos"]}, single=True)}, is_writable=False)]


def corpora(_volume):
    data, fork = b"data \x90\x90\x90\x90" * 20, bytes(300)
    parts = lines(data, fork)
    return {"wrapped": ("image", [binhex(data, fork), b"\r".join([*parts[:2], b"--- end ---", b"---", *parts[2:]]),
                                  encode.macbinary(data, fork),
                                  encode.applefile({3: b"Name", 1: data, 2: fork}, single=True)])}
