"""What the registry knows about one marker."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from pulsewave.markers.measurements import Measurements
from pulsewave.markers.trials import Trials
from pulsewave.reasons.text import coded
from pulsewave.recording import FloatArray
from pulsewave.walls import Bounds

# A number; for `wave_type` a letter; None where the marker is absent.
MarkerValue = float | str | None

_TOO_FEW = coded("marker.too_few_beats")


@dataclass(frozen=True, kw_only=True)
class Marker:
    """One entry of the registry.

    `compute` gives a value for each accepted beat, or raises `UnmeasurableError`. It gives NaN for
    a beat that lacks what the marker needs, and `when_absent` is then the reason. A value outside
    `plausible` is absent too. `classify` turns the number into a class, such as a wave type.
    `signed` markers can be zero or negative, so that a coefficient of variation means nothing.

    A marker's range comes from running `compute` on `Trials`, which have levels but no waves. One
    that reads both gives `varies_as`: a formula on the levels that it is proportional to or, if
    `signed`, differs from by a constant. `method_error` takes the marker's value, and gives bounds
    that would hold the truth 95 times in 100 if every input were exact. `added_in` is the algorithm
    version that brought the marker, and places its columns in tables.
    """

    name: str
    label: str
    unit: str
    precision: int
    plausible: tuple[float, float]
    definition: str
    citation: str
    compute: Callable[[Measurements], FloatArray] = field(repr=False)
    for_operators: bool = False
    when_absent: str = _TOO_FEW
    classify: Callable[[float], str] | None = field(default=None, repr=False)
    varies_as: Callable[[Trials], FloatArray] | None = field(default=None, repr=False)
    method_error: Callable[[float], Bounds] | None = field(default=None, repr=False)
    added_in: int = 1

    @property
    def signed(self) -> bool:
        return self.plausible[0] <= 0

    def format(self, value: MarkerValue) -> str:
        """The value at the marker's precision, without its unit; empty when absent."""
        if value is None or isinstance(value, str):
            return value or ""
        return f"{value:z.{self.precision}f}"

    def format_ends(self, interval: Sequence[float] | None) -> list[str]:
        """An interval's ends; none if they read alike, which would claim more than is known."""
        ends = [self.format(end) for end in interval or ()]
        return ends if len(set(ends)) > 1 else []


def marker(
    *,
    label: str,
    unit: str,
    precision: int,
    plausible: tuple[float, float],
    citation: str,
    for_operators: bool = False,
    when_absent: str = _TOO_FEW,
    classify: Callable[[float], str] | None = None,
    varies_as: Callable[[Trials], FloatArray] | None = None,
    method_error: Callable[[float], Bounds] | None = None,
    added_in: int = 1,
) -> Callable[[Callable[[Measurements], FloatArray]], Marker]:
    """Make a function a marker of its own name, with its docstring as the definition."""

    def entry(compute: Callable[[Measurements], FloatArray]) -> Marker:
        return Marker(
            name=compute.__name__,
            label=label,
            unit=unit,
            precision=precision,
            plausible=plausible,
            definition=" ".join((inspect.getdoc(compute) or label).split()),
            citation=citation,
            compute=compute,
            for_operators=for_operators,
            when_absent=when_absent,
            classify=classify,
            varies_as=varies_as,
            method_error=method_error,
            added_in=added_in,
        )

    return entry
