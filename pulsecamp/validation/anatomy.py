"""The lumen found in echo lines whose anatomy is real, against the marks on their pictures."""

import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

import pulsewave
from pulsecamp.validation.lumen_errors import (
    Outcome,
    against,
    against_simulator,
    describe_ranges,
    share,
)
from pulsecamp.validation.outside import read_recording, read_truths
from pulsecamp.validation.pictures import PictureLine, picture_lines
from pulsecamp.validation.row import Row
from pulsewave import Recording

SCAN_S = 6.0

_LINES_PER_PICTURE = 3
_NEAR_MM, _FAR_OFF_MM, _DISTENSION_SHARE = 0.6, 1.5, 0.05
_SCATTER_MM = 0.25


def rows(data: Path) -> Iterator[Row]:
    """Four files are too few for a share, so they count with the lines that we make."""
    files = [
        against(pulsewave.analyze(recording), lumen_mm, distension_mm)
        for recording, lumen_mm, distension_mm in anatomy_files(data).values()
    ]
    lines = [line for line in picture_lines(data, _LINES_PER_PICTURE) if line.marked_by_people]
    outcomes = [_measure(line) for line in lines]
    yield from accuracy_rows("echo-anatomy and carotid-pictures", files + outcomes)
    yield from scatter_rows("carotid-pictures", [line.picture for line in lines], outcomes)


def anatomy_files(data: Path) -> dict[str, tuple[Recording, float, float]]:
    """Each recording of `echo-anatomy`, with its marked lumen and its distension in mm."""
    folder, needed = data / "echo-anatomy", ("marked_lumen_mm", "distension_mm")
    return {
        name: (read_recording(folder / f"{name}.npz"), truth[needed[0]], truth[needed[1]])
        for name, truth in read_truths(folder / "truth.json", needed, all_arteries=True).items()
    }


def accuracy_rows(data: str, outcomes: Sequence[Outcome | None]) -> Iterator[Row]:
    """After the first row, shares are of the lines that got a result."""
    results = [outcome for outcome in outcomes if outcome]
    yield share_row(data, "Lines with a result", [bool(outcome) for outcome in outcomes], 0.9)
    if not results:
        return
    errors_mm = [result.diameter.error_mm for result in results]
    worst_mm = max(errors_mm, key=abs)
    yield _row(
        data,
        "Lumen, worst error; median error",
        f"{worst_mm:+.2f}; {statistics.median(errors_mm):+.2f} mm",
        f"worst under {_FAR_OFF_MM:g} mm",
        abs(worst_mm) < _FAR_OFF_MM,
    )
    near = [abs(error_mm) <= _NEAR_MM for error_mm in errors_mm]
    yield share_row(data, f"Lumen within {_NEAR_MM:g} mm", near, 0.85)
    close = [abs(result.distension.error_share) <= _DISTENSION_SHARE for result in results]
    yield share_row(data, f"Distension within {_DISTENSION_SHARE:.0%}", close, 0.9)
    outers = [result.outer for result in results if result.outer]
    for name, estimates in (
        ("Lumen", [result.diameter for result in results]),
        ("Distension", [result.distension for result in results]),
        ("Outer diameter", outers),
    ):
        if estimates:
            held = statistics.mean(estimate.in_range for estimate in estimates)
            check = f"{name}: its range holds the truth"
            yield _row(data, check, describe_ranges(estimates), "at least 90%", held >= 0.9)
    if errors_mm := [outer.error_mm for outer in outers]:
        ours = f"{max(errors_mm, key=abs):+.2f}; {statistics.median(errors_mm):+.2f} mm"
        yield _row(data, "Outer diameter, worst error; median error", ours)


def scatter_rows(
    data: str, arteries: Sequence[str], outcomes: Sequence[Outcome | None]
) -> Iterator[Row]:
    """The pooled SD among lines across one artery. The marks themselves vary along it."""
    groups = [
        [o.diameter for name, o in zip(arteries, outcomes, strict=True) if o and name == artery]
        for artery in dict.fromkeys(arteries)
    ]
    if not (groups := [group for group in groups if len(group) > 1]):
        return
    errors_mm, values_mm, marks_mm = (
        _pooled_sd([[getattr(estimate, field) for estimate in group] for group in groups])
        for field in ("error_mm", "value_mm", "true_mm")
    )
    target = f"under {_SCATTER_MM:g} mm"
    check = "Lines across one artery, SD of the"
    yield _row(data, f"{check} error", f"{errors_mm:.2f} mm", target, errors_mm < _SCATTER_MM)
    ours = f"{values_mm:.2f} mm ({marks_mm:.2f})"
    yield _row(data, f"{check} lumen (of the marks)", ours, target, values_mm < _SCATTER_MM)


def share_row(data: str, check: str, passed: Sequence[bool], least: float) -> Row:
    met = bool(passed) and statistics.mean(passed) >= least
    return _row(data, check, share(sum(passed), len(passed)), f"at least {least:.0%}", met)


def _measure(line: PictureLine) -> Outcome | None:
    simulator = line.simulator()
    return against_simulator(pulsewave.analyze(simulator.read(SCAN_S)), simulator, SCAN_S)


def _pooled_sd(groups: Sequence[Sequence[float]]) -> float:
    variances = [statistics.variance(group) for group in groups]
    return float(statistics.fmean(variances, [len(group) - 1 for group in groups]) ** 0.5)


def _row(data: str, check: str, ours: str, target: str = "", met: bool | None = None) -> Row:
    """The anatomy is real, but the echoes and their movement are simulated."""
    return Row(data=data, check=check, ours=ours, target=target, met=met, simulated=True)
