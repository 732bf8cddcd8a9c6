"""Which recordings to analyse, each with the settings that belong to it."""

import glob
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

import pulsewave
from pulsewave import AmbiguityError, Analysis, CuffPressure, InputError, Recording
from pulsewave.bmode.obstacles import Obstacle
from pulsewave.io.contents import Choices
from pulsewave.io.discovery import is_picture_clip, recordings_in, without_companions
from pulsewave.markers.cuff import DEFAULT_FORM_FACTOR

JOINED = " + "


@dataclass(frozen=True, kw_only=True)
class Job:
    """Several `paths` are combined into one recording. `carried` are a manifest's other cells."""

    name: str = ""
    paths: tuple[Path, ...] = ()
    cuff: CuffPressure | None = None
    height_mm: float | None = None
    distance_mm: float | None = None
    rate_hz: float | None = None
    mm_per_px: float | None = None
    reading: Choices = field(default_factory=Choices)
    form_factor: float = DEFAULT_FORM_FACTOR
    seated: bool = False
    one_beat: bool = False
    carried: Mapping[str, str | float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # A wrong setting is refused now, and not an hour into a study.
        pulsewave.compute_markers([], form_factor=self.form_factor, height_mm=self.height_mm)
        for name in ("rate_hz", "distance_mm", "mm_per_px"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be above 0, got {value:g}")

    def run(self) -> tuple[Recording, Analysis]:
        options = asdict(self.reading) | {"rate_hz": self.rate_hz}
        parts = [pulsewave.read(path, **options) for path in self.paths]
        recording = pulsewave.combine(parts) if len(parts) > 1 else parts[0]
        if recording.clip is not None and self.mm_per_px is not None:
            recording = recording.with_scale(self.mm_per_px)
        analysis = pulsewave.analyze(
            recording,
            bp=self.cuff,
            height_mm=self.height_mm,
            distance_mm=self.distance_mm,
            form_factor=self.form_factor,
            seated=self.seated,
            one_beat=self.one_beat,
        )
        if recording.clip is not None and analysis.reason == Obstacle.NO_SCALE:
            raise AmbiguityError(recording.clip.no_scale, "mm_per_px").about(self.paths[0])
        return recording, analysis


def names_one_file(arguments: list[Path]) -> bool:
    """Whether the call is for a single file or a single clip, and not for whatever is found."""
    if len(arguments) != 1 or _is_pattern(path := arguments[0]):
        return False
    return not path.is_dir() or is_picture_clip(path)


def _is_pattern(path: Path) -> bool:
    """A Windows shell hands patterns over as they were typed."""
    return any(sign in str(path) for sign in "*?[") and not path.exists()


def find_files(arguments: Iterable[Path], but: Iterable[Path | None] = ()) -> list[Path]:
    """The files that the arguments name. `but` are the study's own tables."""
    own = {os.path.realpath(table) for table in but if table}
    found: list[Path] = []
    for argument in arguments:
        matches = glob.glob(str(argument), recursive=True) if _is_pattern(argument) else []  # noqa: PTH207
        # A pattern can match both a folder and the files in it.
        found += dict.fromkeys(
            file
            for path in sorted(map(Path, matches)) or [argument]
            for file in (recordings_in(path) if path.is_dir() else [path])
            if os.path.realpath(file) not in own
        )
    if not found:
        raise InputError("no recording in a known format was found")
    return without_companions(found)
