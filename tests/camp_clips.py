"""Clips as a camp's scanner would save them. The lumen is 6 mm, and widens by 0.45 mm."""

import io
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from backend.ground.database.base import now
from backend.records.clips.files import store_file
from backend.records.clips.film import make_film
from backend.records.models.clip_findings import ClipFindings
from backend.records.models.clips import ClipPicture, ScannerClip
from pulsewave.io.clips.writing import dicom_cine, write_h264
from pulsewave.simulate.clips import Motion, drawn_scene, moving_clip

MM_PER_PX = 0.1
NAME = "Zebunissa"
ROWS, COLUMNS = 240, 280
RULER_X, FIRST_MARK_Y = 270, 20


def _frames(seconds, seed, lumen_mm=6.0, marks_px=50):
    """The ruler has a mark every `marks_px`, which at 50 is every 5 mm."""
    scene = drawn_scene(
        rows=ROWS, columns=COLUMNS - 30, mm_per_px=MM_PER_PX, depth_mm=12, lumen_mm=lumen_mm
    )
    ruler = np.zeros((ROWS, 30), np.uint8)
    for row in range(FIRST_MARK_Y, ROWS - 2, marks_px):
        ruler[row - 1 : row + 2, 16:25] = 255
    clip = moving_clip(scene, Motion(seconds=seconds, seed=seed))
    return [np.hstack([frame.grey, ruler]) for frame in clip.frames()]


@cache
def dicom(seconds=5.0, seed=0, lumen_mm=6.0, simulated=False):
    cine = dicom_cine(
        _frames(seconds, seed, lumen_mm), mm_per_px=MM_PER_PX, patient_name=f"{NAME}^Madeup"
    )
    if not simulated:
        cine.Manufacturer, cine.ManufacturerModelName = "Acme", "Cart"
    file = io.BytesIO()
    cine.save_as(file, enforce_file_format=True)
    return file.getvalue()


@cache
def video(seconds=5.0, seed=0, marks_px=50):
    with tempfile.TemporaryDirectory() as folder:
        frames = _frames(seconds, seed, marks_px=marks_px)
        return write_h264(Path(folder, "clip.mp4"), frames).read_bytes()


def stored_clip(db, session, text):
    """A draft with one frame and no beats, made without a decoder. All its free text is `text`."""
    film, pictures = make_film(moving_clip(drawn_scene(), Motion(seconds=0)), [])
    findings = ClipFindings(names=[text], scanner=text, film=film)
    clip = ScannerClip(
        visit_id=session.id,
        opened_for_id=session.id,
        received_at=now(),
        file_name=text,
        size_bytes=Path(__file__).stat().st_size,
        sha256="0" * 64,
        simulated=False,
        findings=findings.model_dump(mode="json"),
    )
    db.add(clip)
    db.flush()
    store_file(db, clip.id, Path(__file__))
    db.add_all(ClipPicture(clip_id=clip.id, number=n, data=data) for n, data in enumerate(pictures))
    db.commit()
    return clip
