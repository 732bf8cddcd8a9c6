"""Saves made-up frames as a scanner would, for the demo and the tests. It needs the extra `clips`.

A frame is `uint8`: rows by columns, with a last axis of red, green and blue if it is coloured.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pulsewave.clip import Box

_TICKS_A_SECOND = 90_000


def ultrasound_region(box: Box, mm_per_px: float | tuple[float, float]) -> Any:
    """A B-mode picture's item for `SequenceOfUltrasoundRegions`. A pair is height and width."""
    from pydicom import Dataset

    height_mm, width_mm = mm_per_px if isinstance(mm_per_px, tuple) else (mm_per_px, mm_per_px)
    region = Dataset()
    region.RegionSpatialFormat, region.RegionDataType, region.RegionFlags = 1, 1, 2
    region.RegionLocationMinX0, region.RegionLocationMaxX1 = box.left, box.right - 1
    region.RegionLocationMinY0, region.RegionLocationMaxY1 = box.top, box.bottom - 1
    region.PhysicalUnitsXDirection = region.PhysicalUnitsYDirection = 3
    region.PhysicalDeltaX, region.PhysicalDeltaY = width_mm / 10, height_mm / 10
    return region


def dicom_cine(
    frames: Iterable[NDArray[np.uint8]],
    *,
    mm_per_px: float | tuple[float, float] | None,
    rate_hz: float = 30.0,
    region: Box | None = None,
    patient_name: str = "Example^Asha",
    patient_id: str = "MADE-UP-1",
) -> Any:
    """An uncompressed ultrasound cine as a pydicom `Dataset`, to be sent, changed or saved."""
    from pydicom import Dataset, uid
    from pydicom.dataset import FileMetaDataset

    pixels = np.stack(list(frames))
    cine = Dataset()
    cine.file_meta = FileMetaDataset()
    cine.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    cine.SpecificCharacterSet = "ISO_IR 192"
    cine.SOPClassUID = cine.file_meta.MediaStorageSOPClassUID = uid.UltrasoundMultiFrameImageStorage
    cine.StudyInstanceUID, cine.SeriesInstanceUID = uid.generate_uid(), uid.generate_uid()
    cine.Modality, cine.ImageType = "US", ["ORIGINAL", "PRIMARY", "VASCULAR", "0001"]
    cine.Manufacturer, cine.ManufacturerModelName = "PulseCamp", "Simulated scanner"
    cine.PatientName, cine.PatientID = patient_name, patient_id
    model = "RGB" if pixels.ndim == 4 else "MONOCHROME2"
    cine.set_pixel_data(pixels if len(pixels) > 1 else pixels[0], model, 8)
    cine.FrameIncrementPointer, cine.FrameTime = 0x00181063, f"{1000 / rate_hz:.6f}"
    if mm_per_px is not None:
        box = region or Box(0, 0, cine.Columns, cine.Rows)
        cine.SequenceOfUltrasoundRegions = [ultrasound_region(box, mm_per_px)]
    return cine


def write_dicom(path: Path, frames: Iterable[NDArray[np.uint8]], **options: Any) -> Path:
    """Saves `dicom_cine(frames, **options)`."""
    dicom_cine(frames, **options).save_as(path, enforce_file_format=True)
    return path


def write_h264(
    path: Path,
    frames: Iterable[NDArray[np.uint8]],
    *,
    rate_hz: float = 30.0,
    time_s: Sequence[float] | None = None,
    crf: int = 18,
    preset: str = "veryfast",
) -> Path:
    """The suffix chooses the container. An odd last row or column is cut off, as H.264 needs."""
    import av

    remaining = iter(frames)
    first = next(remaining)
    rows, columns = (side // 2 * 2 for side in first.shape[:2])
    rate = Fraction(rate_hz).limit_denominator(1001)
    tick = 1 / rate if time_s is None else Fraction(1, _TICKS_A_SECOND)
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate, {"crf": str(crf), "preset": preset})
        stream.height, stream.width, stream.pix_fmt = rows, columns, "yuv420p"
        stream.codec_context.time_base, stream.codec_context.thread_count = tick, 1
        for index, pixels in enumerate(chain([first], remaining)):
            even = pixels[:rows, :columns]
            rgb = np.dstack([even] * 3) if even.ndim == 2 else np.ascontiguousarray(even)
            frame = av.VideoFrame.from_ndarray(rgb, "rgb24")
            frame.time_base = tick
            frame.pts = index if time_s is None else round(time_s[index] * _TICKS_A_SECOND)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path
