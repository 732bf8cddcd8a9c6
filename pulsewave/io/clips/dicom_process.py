"""Decodes DICOM with pydicom, in the isolated process. Text that is yielded is a refusal."""

import logging
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

_PIXEL_DATA, _ITEM = (0x7FE0, 0x0010), (0xFFFE, 0xE000)
_CUT_SHORT = "it is a damaged DICOM file: it is cut short"


def _read_header(file: BinaryIO) -> Any:
    """The header. The file is left where its pixel data's element begins."""
    import pydicom
    from pydicom import uid

    # pydicom quotes the values that it dislikes, names among them.
    logging.getLogger("pydicom").disabled = True
    warnings.filterwarnings("ignore", module="pydicom")
    dataset = pydicom.dcmread(file, stop_before_pixels=True, force=True)
    if "TransferSyntaxUID" not in dataset.file_meta:
        is_implicit, is_little = dataset.original_encoding
        explicit = uid.ExplicitVRLittleEndian if is_little else uid.ExplicitVRBigEndian
        dataset.file_meta.TransferSyntaxUID = (
            uid.ImplicitVRLittleEndian if is_implicit else explicit
        )
    return dataset


def _enter_pixels(file: BinaryIO, dataset: Any) -> tuple[str, int] | None:
    """Moves to the pixel data's value, and gives its representation and length."""
    is_implicit, is_little = dataset.original_encoding
    layout = ("<" if is_little else ">") + ("HH0sL" if is_implicit else "HH2s2xL")
    head = file.read(struct.calcsize(layout))
    if len(head) < struct.calcsize(layout):
        return None
    group, element, representation, length = struct.unpack(layout, head)
    return (representation.decode() or "OW", length) if (group, element) == _PIXEL_DATA else None


def _fragments(file: BinaryIO) -> list[tuple[int, int]] | None:
    """Where each piece of compressed data lies; None if the file ends before they do."""
    spans: list[tuple[int, int]] = []
    while len(head := file.read(8)) == 8:
        group, element, length = struct.unpack("<HHL", head)
        if (group, element) != _ITEM:
            return spans[1:]
        spans.append((file.tell(), length))
        file.seek(length, 1)
    return None


def _plain(dataset: Any, keywords: tuple[str, ...]) -> dict[str, Any]:
    """Elements as lists of text, or of such dictionaries. Empty or broken ones are left out."""
    found: dict[str, Any] = {}
    for keyword in keywords:
        try:
            element = dataset[keyword]
        except Exception:
            continue
        if element.VR == "SQ":
            found[keyword] = [_plain(item, tuple(item.dir())) for item in element.value]
        elif element.VM:
            found[keyword] = list(map(str, element.value if element.VM > 1 else [element.value]))
    return found


def describe(path: Path, keywords: tuple[str, ...]) -> Iterator[Any]:
    from pydicom import uid
    from pydicom.pixels.decoders.base import get_decoder

    with path.open("rb") as file:
        dataset = _read_header(file)
        syntax, spans = dataset.file_meta.TransferSyntaxUID, None
        is_video = syntax in uid.MPEGTransferSyntaxes
        try:
            is_known = is_video or get_decoder(syntax).is_available
        except NotImplementedError:
            is_known = False
        if not is_known:
            yield "its pictures are compressed in a way that is not read; export it as JPEG or raw"
        if not syntax.is_deflated:
            if (pixels := _enter_pixels(file, dataset)) is None:
                yield "it is a DICOM file without pictures, or one that is cut short"
            elif syntax.is_encapsulated:
                if (spans := _fragments(file)) is None:
                    yield _CUT_SHORT
            elif file.tell() + pixels[1] > path.stat().st_size:
                yield _CUT_SHORT
        yield _plain(dataset, keywords) | {"video": spans if is_video else None}


def pictures(path: Path) -> Iterator[Any]:
    import pydicom
    from pydicom.pixels.decoders.base import get_decoder
    from pydicom.pixels.utils import as_pixel_options

    with path.open("rb") as file:
        dataset = _read_header(file)
        syntax = dataset.file_meta.TransferSyntaxUID
        options: dict[str, Any] = {"raw": True}
        source: Any = file
        if syntax.is_deflated:
            source = pydicom.dcmread(path, force=True)
        elif pixels := _enter_pixels(file, dataset):
            options |= as_pixel_options(dataset, pixel_keyword="PixelData", pixel_vr=pixels[0])
            options.setdefault("planar_configuration", 0)
        if syntax == pydicom.uid.JPEGBaseline8Bit:
            options["decoding_plugin"] = "pillow"
        palette = (
            _palette(dataset) if dataset.PhotometricInterpretation == "PALETTE COLOR" else None
        )
        for array, stated in get_decoder(syntax).iter_array(source, **options):
            yield _planes(array, stated, palette)


def _palette(dataset: Any) -> Any:
    """Y, Cb and Cr for every value that a pixel can have."""
    import numpy as np
    from pydicom.pixels.processing import apply_color_lut

    bits = 8 if dataset.BitsAllocated <= 8 else 16
    colours = apply_color_lut(np.arange(2**bits, dtype=f"uint{bits}")[None], dataset)[..., :3]
    # Some scanners put 8-bit colours into 16-bit entries.
    colours = colours >> 8 if colours.max() > 255 else colours
    return [plane[0] for plane in _from_rgb(colours.astype(np.uint8), 1)]


def _from_rgb(array: Any, reduction: int) -> Any:
    import numpy as np
    from PIL import Image

    image = Image.fromarray(array)
    _, blue, red = image.reduce(reduction).convert("YCbCr").split()
    return np.asarray(image.convert("L")), np.asarray(blue), np.asarray(red)


def _planes(array: Any, stated: Any, palette: Any) -> Any:
    import numpy as np

    if palette:
        return palette[0].take(array), tuple(table.take(array[::2, ::2]) for table in palette[1:])
    bits, model = stated["bits_stored"], stated["photometric_interpretation"]
    if array.dtype.kind == "i":
        array = array.astype(np.int64) + 2 ** (bits - 1)
    if array.dtype != np.uint8:
        array = (array >> max(bits - 8, 0)).astype(np.uint8)
    if array.ndim == 2:
        return 255 - array if model == "MONOCHROME1" else array, None
    if model.startswith(("YBR_FULL", "YBR_PARTIAL")):
        return array[..., 0].copy(), (array[::2, ::2, 1].copy(), array[::2, ::2, 2].copy())
    grey, *chroma = _from_rgb(array, 2)
    return grey, tuple(chroma)
