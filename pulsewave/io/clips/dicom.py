"""DICOM, as ultrasound scanners write it.

Pixels may be raw, deflated, RLE, JPEG, lossless JPEG, JPEG-LS, JPEG 2000, MPEG-2, H.264 or HEVC, in
grey, RGB, YBR or a palette. A tint such as sepia counts as grey. On a split screen, the largest
picture that moves is measured. A deflated file is unpacked whole.
"""

import re
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from pulsewave.errors import ReadError
from pulsewave.io.clips import dicom_process
from pulsewave.io.clips.dicom_header import (
    Header,
    Region,
    frame_times,
    number,
    numbers,
    tissue_regions,
)
from pulsewave.io.clips.source import Source, check_size, decoded, header, require
from pulsewave.io.clips.video import open_video

_NAMES = ("PatientName", "PatientID")
_SCANNER = ("Manufacturer", "ManufacturerModelName", "DeviceSerialNumber", "TransducerData")
_EXAMINATION = (
    *("ImageType", "BodyPartExamined", "StudyDescription", "SeriesDescription"),
    *("ProtocolName", "ProcessingFunction", "TransducerType"),
)
_KEYWORDS = (
    *(*_NAMES, *_SCANNER, *_EXAMINATION),
    *("Modality", "Rows", "Columns", "NumberOfFrames", "PhotometricInterpretation"),
    *("SequenceOfUltrasoundRegions", "PixelSpacing", "PixelAspectRatio", "DepthOfScanField"),
    *("FrameIncrementPointer", "FrameTime", "FrameTimeVector", "CineRate"),
)
_OTHER_MODALITIES = ("CT", "MR", "CR", "DX", "MG", "NM", "PT", "XA", "RF", "IVUS")
_HEART = re.compile(r"cardi[ao]|\b(heart|echo|card|tte|tee)\b")
_ARTERY = re.compile(r"carotid|vascular|\b(vasc|cca|neck)\b|(?<!curved )linear")
# A heart needs a field 12 cm deep or more, and a carotid 3 to 6 cm.
_DEEPEST_NECK_MM = 80
_FRAMES_COMPARED = 8
# In grey levels. Compression alone changes a frozen picture by less.
_FROZEN_CHANGE = 0.2


def is_dicom(head: bytes) -> bool:
    """Without the preamble, a file starts with an early element of group 2 or 8."""
    is_bare = head[:2] in (b"\x02\0", b"\x08\0") and head[3:4] == b"\0" and b"1.2.840." in head
    return head[128:132] == b"DICM" or is_bare


def open_dicom(path: Path) -> Source:
    require("pydicom")
    found = header("DICOM", dicom_process.describe, path, _KEYWORDS)
    if (modality := _text(found, "Modality")) in _OTHER_MODALITIES:
        raise ReadError(f"its modality is {modality}, and not B-mode ultrasound")
    source = _pictures(path, found)
    check_size(source.count, source.rows, source.columns)
    regions = tissue_regions(found, source.rows, source.columns)
    region = _live_region(regions, source)
    several = f"The screen shows {len(regions)} pictures; the largest that moves is measured."
    stated_s = frame_times(found, source.count)
    aspect = numbers(found, "PixelAspectRatio")
    stretch = aspect[1] / aspect[0] if len(aspect) == 2 and min(aspect) > 0 else source.stretch
    return replace(
        source,
        format="DICOM",
        time_s=source.time_s if stated_s is None else stated_s,
        stretch=1.0 if region.mm_per_px else stretch,
        mm_per_px=region.mm_per_px,
        no_scale=region.no_scale,
        region=region.box,
        scanner=_scanner(found, source, region),
        of_heart=_is_of_heart(found, source, region),
        notes=(several,) * (len(regions) > 1 and source.count > 1),
        names=tuple(filter(None, (_text(found, key, "^") for key in _NAMES))),
    )


def _pictures(path: Path, found: Header) -> Source:
    if found["video"]:
        return open_video(path, found["video"])
    return Source(
        format="DICOM",
        pictures=partial(decoded, "DICOM", dicom_process.pictures, path),
        count=int(number(found, "NumberOfFrames")) or 1,
        rows=int(number(found, "Rows")),
        columns=int(number(found, "Columns")),
        time_s=None,
        has_colour=not _text(found, "PhotometricInterpretation").startswith("MONOCHROME"),
    )


def _text(found: Header, keyword: str, separators: str = "") -> str:
    text = " ".join(map(str, found.get(keyword, ())))
    return " ".join(
        "".join(c if c.isprintable() and c not in separators else " " for c in text).split()
    )


def _live_region(regions: list[Region], source: Source) -> Region:
    """On a split screen, one side is often frozen."""
    if len(regions) == 1 or source.count == 1:
        return regions[0]
    with closing(source.pictures()) as pictures:
        first, *_, last = (grey for grey, _ in islice(pictures, _FRAMES_COMPARED))
    change = np.abs(last.astype(np.int16) - first)
    for region in regions:
        box = region.box
        if box and change[box.top : box.bottom, box.left : box.right].mean() > _FROZEN_CHANGE:
            return region
    return regions[0]


def _scanner(found: Header, source: Source, region: Region) -> str:
    parts = [" ".join(filter(None, (_text(found, key) for key in _SCANNER))) or "DICOM"]
    parts.append(f"{source.columns} × {source.rows}")
    if depth_mm := number(found, "DepthOfScanField"):
        parts.append(f"{depth_mm:g} mm deep")
    # Even a step that cannot be trusted changes with the depth and the zoom.
    steps = (
        number(item, "PhysicalDeltaY") for item in found.get("SequenceOfUltrasoundRegions", [])
    )
    if region.mm_per_px:
        parts.append(f"{region.mm_per_px[0]:.4g} mm a pixel")
    elif setting := "/".join(f"{step:.4g}" for step in steps if step):
        parts.append(f"setting {setting}")
    return ", ".join(parts)


def _is_of_heart(found: Header, source: Source, region: Region) -> bool:
    """A heart clinic's scanner calls every study an echo, so a sign of a neck outweighs that."""
    words = " ".join(_text(found, key, "_/") for key in _EXAMINATION).casefold()
    rows = region.box.bottom - region.box.top if region.box else source.rows
    is_shallow = region.mm_per_px is not None and rows * region.mm_per_px[0] <= _DEEPEST_NECK_MM
    return bool(_HEART.search(words)) and not (is_shallow or _ARTERY.search(words))
