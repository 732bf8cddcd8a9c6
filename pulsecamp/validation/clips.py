"""Clips: marked pictures moved by a known pulse, and the files of real scanners."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import pulsewave
from pulsecamp.validation.moved_pictures import MarkedScene, marked_scenes, save_h264
from pulsecamp.validation.row import Row
from pulsewave import Analysis, InputError, ReadError
from pulsewave.simulate.clips import Motion, moving_clip

# Each check's tolerance, and the share of clips that must be within it.
CHECKS = {
    "distension_pct": ("Distension within 5%", 5.0, 0.9),
    "lumen_mm": ("Lumen within 0.4 mm", 0.4, 0.8),
    "imt_mm": ("Wall thickness within 0.15 mm", 0.15, 0.8),
}
_QUICK_STRIDE = 3
_BRACHIAL, _BRACHIAL_MM_PER_PX = "brachial_screen_capture.mov", 0.074


@dataclass(frozen=True)
class ClipError:
    """Measured less true; NaN where there is no value. `covered` is of the distension's range."""

    name: str
    distension_pct: float
    lumen_mm: float
    imt_mm: float
    covered: bool


def moved_errors(scenes: Iterable[MarkedScene], *, thinning: bool = False) -> Iterator[ClipError]:
    """Each picture has its own rate and distension, and is saved as H.264 at 30 frames/s."""
    for index, marked in enumerate(scenes):
        motion = Motion(
            seconds=3.4,
            heart_rate_bpm=66 + 4 * (index % 5),
            distension_mm=0.3 + 0.1 * (index % 4),
            thinning=thinning,
            drift_mm=0.3,
            seed=index,
        )
        with TemporaryDirectory() as folder:
            path = Path(folder, "moved.mp4")
            save_h264(moving_clip(marked.scene, motion), path)
            analysis = pulsewave.analyze(pulsewave.read(path), mm_per_px=marked.scene.mm_per_px)
        low, high = analysis.ranges.get("distension_mm", (0, 0))
        yield ClipError(
            marked.name,
            100 * (_value(analysis, "distension_mm") / motion.distension_mm - 1),
            _value(analysis, "diameter_diastolic_mm") - marked.lumen_mm,
            _value(analysis, "imt_mm") - marked.imt_mm,
            low <= motion.distension_mm <= high,
        )


def error_rows(data: str, errors: Sequence[ClipError]) -> Iterator[Row]:
    for field, (check, tolerance, share) in CHECKS.items():
        within = sum(abs(getattr(error, field)) <= tolerance for error in errors)
        ours, met = f"{within} of {len(errors)}", within >= share * len(errors)
        yield Row(data=data, check=check, ours=ours, target=f"{share:.0%}", met=met, simulated=True)


def scanner_outcomes(data: Path) -> Iterator[tuple[str, str | None]]:
    """Each file's name, and why it gives no stiffness."""
    for path in sorted((data / "scanner-files").iterdir()):
        scale = _BRACHIAL_MM_PER_PX if path.name == _BRACHIAL else None
        try:
            analysis = pulsewave.analyze(pulsewave.read(path), bp="120/80", mm_per_px=scale)
        except (InputError, ReadError) as error:
            yield path.name, str(error)
        else:
            yield path.name, analysis.missing.get("beta")


def rows(data: Path) -> Iterator[Row]:
    scenes = [marked.cropped() for marked in islice(marked_scenes(data), 0, None, _QUICK_STRIDE)]
    yield from error_rows("Carotid pictures as H.264 clips, cropped", list(moved_errors(scenes)))
    others = [reason for name, reason in scanner_outcomes(data) if name != _BRACHIAL]
    yield Row(
        data="Scanners' files with no moving artery",
        check="Refused",
        ours=f"{sum(map(bool, others))} of {len(others)}",
        target="all",
        met=all(others),
    )


def _value(analysis: Analysis, name: str) -> float:
    value = analysis.markers[name]
    return value if isinstance(value, float) else np.nan
