"""One made-up clip, in every form that is read. Each writer takes a folder and gives a path."""

import io
from contextlib import contextmanager
from functools import partial
from unittest.mock import patch

import av
import numpy as np
from PIL import Image
from pydicom import encaps, uid

from pulsewave.io.clips import source
from pulsewave.io.clips.writing import dicom_cine, write_h264

RATE_HZ, MM_PER_PX, NAME = 25, 0.08, "Zzyzx^Quorra"
_ROWS, _COLUMNS = np.mgrid[:64, :96]
# Smooth enough to survive compression, and no two frames or corners are alike.
FRAMES = np.array(
    [20 + _COLUMNS + 9 * at + 30 * (1 + np.sin(_ROWS / 6 + at)) for at in range(8)], np.uint8
)
RGB = np.stack([FRAMES] * 3, axis=-1)


def cine(frames=FRAMES, **elements):
    """An element given as None is removed."""
    dataset = dicom_cine(frames, mm_per_px=MM_PER_PX, rate_hz=RATE_HZ, patient_name=NAME)
    for keyword, value in elements.items():
        if value is None:
            delattr(dataset, keyword)
        else:
            setattr(dataset, keyword, value)
    return dataset


def saved(folder, dataset):
    dataset.save_as(folder / "IM_0001", enforce_file_format=True)
    return folder / "IM_0001"


def _encapsulated(folder, syntax, pieces, **elements):
    dataset = cine(RGB, **elements)
    dataset.PixelData = encaps.encapsulate(pieces, 2, has_bot=len(pieces) > 1)
    dataset["PixelData"].VR = "OB"
    dataset.file_meta.TransferSyntaxUID = syntax
    return saved(folder, dataset)


def dicom_raw(folder):
    return saved(folder, cine())


def dicom_planes(folder):
    return saved(
        folder, cine(RGB, PlanarConfiguration=1, PixelData=RGB.transpose(0, 3, 1, 2).tobytes())
    )


def dicom_inverted_12_bits(folder):
    dataset = cine()
    dataset.set_pixel_data(4095 - FRAMES.astype(np.uint16) * 16, "MONOCHROME1", 12)
    return saved(folder, dataset)


def dicom_palette(folder):
    dataset = cine(255 - FRAMES, PhotometricInterpretation="PALETTE COLOR")
    for colour in ("Red", "Green", "Blue"):
        dataset.add_new(f"{colour}PaletteColorLookupTableDescriptor", "US", [256, 0, 16])
        table = (np.arange(256, dtype="<u2")[::-1] * 257).tobytes()
        dataset.add_new(f"{colour}PaletteColorLookupTableData", "OW", table)
    return saved(folder, dataset)


def dicom_bare(folder):
    dataset = cine()
    del dataset.file_meta
    dataset.save_as(folder / "bare", implicit_vr=True)
    return folder / "bare"


def dicom_deflated(folder):
    dataset = cine()
    dataset.file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian
    return saved(folder, dataset)


def dicom_compressed(syntax, folder):
    dataset = cine(RGB)
    dataset.compress(syntax)
    return saved(folder, dataset)


def dicom_jpeg(folder):
    pieces = [io.BytesIO() for _ in RGB]
    for piece, frame in zip(pieces, RGB, strict=True):
        Image.fromarray(frame).save(piece, "JPEG", quality=95, subsampling=1)
    pieces = [piece.getvalue() for piece in pieces]
    return _encapsulated(
        folder, uid.JPEGBaseline8Bit, pieces, PhotometricInterpretation="YBR_FULL_422"
    )


def dicom_video(syntax, suffix, codec, folder):
    stream = video(suffix, codec, folder).read_bytes()
    return _encapsulated(folder, syntax, [stream], PhotometricInterpretation="YBR_PARTIAL_420")


def video(suffix, codec, folder, pixels="yuv420p", prepare=lambda stream: None, **options):
    path = folder / f"clip{suffix}"
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, RATE_HZ)
        stream.height, stream.width, stream.pix_fmt = *FRAMES.shape[1:], pixels
        stream.bit_rate = 2_000_000
        prepare(stream)
        for frame in RGB:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        container.mux(stream.encode())
    return path


def mp4(folder, **options):
    return write_h264(folder / "clip.mp4", FRAMES, rate_hz=RATE_HZ, crf=10, **options)


def pictures(folder):
    (folder := folder / "frames").mkdir()
    for number, frame in enumerate(RGB, 6):
        Image.fromarray(frame).save(folder / f"Frame {number}.png")
    Image.new("L", (20, 20)).save(folder / "cover.png")
    return folder


WRITERS = {
    "raw": dicom_raw,
    "colour planes": dicom_planes,
    "inverted 12 bits": dicom_inverted_12_bits,
    "palette": dicom_palette,
    "no preamble": dicom_bare,
    "deflated": dicom_deflated,
    "RLE": partial(dicom_compressed, uid.RLELossless),
    "JPEG-LS": partial(dicom_compressed, uid.JPEGLSLossless),
    "JPEG 2000": partial(dicom_compressed, uid.JPEG2000Lossless),
    "JPEG": dicom_jpeg,
    "DICOM H.264": partial(dicom_video, uid.MPEG4HP41, ".mp4", "libx264"),
    "DICOM MPEG-2": partial(dicom_video, uid.MPEG2MPML, ".m2v", "mpeg2video"),
    "MP4": mp4,
    "MOV": partial(video, ".mov", "mpeg4"),
    "AVI H.264": partial(video, ".avi", "libx264"),
    "AVI JPEG": partial(video, ".avi", "mjpeg", pixels="yuvj422p"),
    "AVI raw": partial(video, ".avi", "rawvideo", pixels="bgr24"),
    "WMV": partial(video, ".wmv", "wmv2"),
    "Matroska": partial(video, ".mkv", "libx264"),
    "pictures": pictures,
}


@contextmanager
def decoding_in_process():
    """Spares each file its two processes. pydicom's log is left as it was found."""
    with (
        patch.object(source, "stream_isolated", lambda decode, *given, **_: decode(*given)),
        patch("pydicom.config.logger.disabled", False),
    ):
        yield
