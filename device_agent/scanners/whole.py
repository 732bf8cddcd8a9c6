"""Tells a clip's file from others, and whether it has been written to its end, by its structure.

Nothing is decoded, so no name is read, and a hostile file meets no decoder in the agent.
"""

import os
import struct
from typing import BinaryIO

_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free")
_DIRECTORY_CLASS = b"1.2.840.10008.1.3.10"
_UNDEFINED = 0xFFFFFFFF
_PIXELS, _ITEM_END, _SEQUENCE_END = (0x7FE0, 0x0010), (0xFFFE, 0xE00D), (0xFFFE, 0xE0DD)
_LONG_VRS = b"OB OD OF OL OV OW SQ SV UC UN UR UT UV".split()
_UNWALKED_SYNTAXES = (b"1.2.840.10008.1.2.2", b"1.2.840.10008.1.2.1.99")
_IMPLICIT_SYNTAX = b"1.2.840.10008.1.2"


def is_whole(file: BinaryIO) -> bool | None:
    """None for a file that is no DICOM picture, MP4, MOV or AVI."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(512)
    try:
        if head[128:132] == b"DICM":
            return None if _DIRECTORY_CLASS in head else _dicom_is_whole(file, size)
        if head[4:8] in _BOXES:
            return _boxes_are_whole(file, size)
        if head[:4] == b"RIFF" and head[8:12] == b"AVI ":
            # A writer fills in the length last.
            return 12 < int.from_bytes(head[4:8], "little") + 8 <= size
    except struct.error:
        return False
    return None


def _boxes_are_whole(file: BinaryIO, size: int) -> bool:
    at, kinds = 0, set()
    while at < size:
        file.seek(at)
        length, kind = struct.unpack(">I4s", file.read(8))
        if length == 1:
            (length,) = struct.unpack(">Q", file.read(8))
        kinds.add(kind)
        at += max(length, 8) if length else size - at
    return at == size and {b"moov", b"mdat"} <= kinds


def _dicom_is_whole(file: BinaryIO, size: int) -> bool:
    """Its elements end where the file does, with the pixels among them and no sequence open."""
    at, depth, syntax, has_pixels = 132, 0, b"", False
    while at < size:
        file.seek(at)
        group, element, rest = struct.unpack("<HH4s", file.read(8))
        if group != 2 and syntax in _UNWALKED_SYNTAXES:
            return True
        states_vr = group == 2 or (group != 0xFFFE and syntax != _IMPLICIT_SYNTAX)
        # Inside a sequence of unknown VR, elements state none.
        if not (states_vr and rest[:2].isalpha() and rest[:2].isupper()):
            (length,) = struct.unpack("<I", rest)
        elif rest[:2] in _LONG_VRS:
            (length,) = struct.unpack("<I", file.read(4))
        else:
            (length,) = struct.unpack("<H", rest[2:])
        at, tag = file.tell(), (group, element)
        if tag == (2, 0x0010):
            syntax = file.read(min(length, 64)).rstrip(b"\0 ")
        has_pixels |= tag == _PIXELS and depth == 0
        if tag in (_ITEM_END, _SEQUENCE_END):
            # Some scanners close a sequence twice.
            depth = max(depth - 1, 0)
        elif length == _UNDEFINED:
            depth += 1
        elif tag == (0, 0):
            return False  # Room that a copy has reserved, and not yet filled.
        else:
            at += length
    return at == size and depth == 0 and has_pixels
