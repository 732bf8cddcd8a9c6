"""How far an analysis lies from a known lumen, and whether it said so."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from pulsewave import Analysis
from pulsewave.simulate import Simulator


@dataclass(frozen=True)
class Estimate:
    """One marker beside its truth. `noted` is whether a note says that it may read wrong."""

    value_mm: float
    true_mm: float
    range_mm: tuple[float, float] | None = None
    noted: bool = False

    @property
    def error_mm(self) -> float:
        return self.value_mm - self.true_mm

    @property
    def error_share(self) -> float:
        return self.error_mm / self.true_mm

    @property
    def in_range(self) -> bool:
        return self.range_mm is not None and self.range_mm[0] <= self.true_mm <= self.range_mm[1]


@dataclass(frozen=True)
class Outcome:
    """`outer` is None where the outer diameter is not measured, or not known."""

    diameter: Estimate
    distension: Estimate
    outer: Estimate | None = None

    @property
    def on_target(self) -> bool:
        """The target where the truth is exact: distension within 3%, diameter within 0.2 mm."""
        allowed_mm = max(0.03 * self.distension.true_mm, 0.005)
        return abs(self.distension.error_mm) <= allowed_mm and abs(self.diameter.error_mm) <= 0.2


def against(
    analysis: Analysis, diameter_mm: float, distension_mm: float, outer_mm: float | None = None
) -> Outcome | None:
    """None where the analysis gave no result."""
    diameter = _estimate(analysis, "diameter_diastolic_mm", "diameter", diameter_mm)
    distension = _estimate(analysis, "distension_mm", "distension", distension_mm)
    if diameter is None or distension is None:
        return None
    return Outcome(
        diameter, distension, _estimate(analysis, "outer_diameter_mm", "diameter", outer_mm)
    )


def against_simulator(analysis: Analysis, simulator: Simulator, seconds: float) -> Outcome | None:
    """Against the true beats that were accepted, since beats vary."""
    beats = simulator.true_beats(seconds)
    matched = [
        min(beats, key=lambda true: abs(true.onset_s - beat.onset_s))
        for beat in analysis.beats
        if beat.accepted
    ]
    if not matched:
        return None
    diameter_mm = statistics.median(beat.diameter_diastolic_mm for beat in matched)
    distension_mm = statistics.median(beat.distension_mm for beat in matched)
    walls_mm = simulator.truth.outer_diameter_mm - simulator.truth.diameter_diastolic_mm
    return against(analysis, diameter_mm, distension_mm, diameter_mm + walls_mm)


def share(count: int, total: int) -> str:
    return f"{count} of {total} ({count / total:.0%})" if total else "none"


def describe_ranges(estimates: Sequence[Estimate]) -> str:
    """How often the range holds the truth, and how wide it is. No range holds nothing."""
    widths_mm = [high - low for low, high in (e.range_mm for e in estimates if e.range_mm)]
    if not widths_mm:
        return "no range given"
    held = share(sum(estimate.in_range for estimate in estimates), len(estimates))
    return f"{held}, median width {statistics.median(widths_mm):.3g} mm"


def _estimate(analysis: Analysis, marker: str, word: str, true_mm: float | None) -> Estimate | None:
    value_mm = analysis.markers.get(marker)
    if not isinstance(value_mm, float) or true_mm is None:
        return None
    noted = any(word in note.lower() and "may read" in note for note in analysis.notes)
    return Estimate(value_mm, true_mm, analysis.ranges.get(marker), noted)
