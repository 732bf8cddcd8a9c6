"""Each marker's 95% range: the middle of its `trials`, with its beats' and its method's errors."""

from collections.abc import Mapping

import numpy as np

from pulsewave.errors import UnmeasurableError
from pulsewave.markers.marker import Marker
from pulsewave.markers.measurements import Measurements
from pulsewave.markers.registry import MARKERS
from pulsewave.markers.summary import Summary
from pulsewave.markers.trials import TRIALS, Doubt, Trials, WavesNeededError, drawn
from pulsewave.recording import FloatArray
from pulsewave.walls import Bounds

_ENDS = np.array([0.025, 0.975])
_UNIT_SCATTER = drawn(Doubt.BEATS, (-1, 1))[1:]


def marker_ranges(
    measurements: Measurements, summaries: Mapping[str, Summary]
) -> dict[str, Bounds]:
    """A range holds the value and its interval. One beat, with no other doubt, gives none."""
    trials = Trials(measurements, {name: summary.value for name, summary in summaries.items()})
    ranges = {}
    for name, summary in summaries.items():
        marker, value = MARKERS[name], summary.value
        ends = summary.interval
        if errors := _errors(marker, value, trials):
            low, high = ends or (value, value)
            errors.append((high - low) / 2 * _UNIT_SCATTER)
            least, most = _middle(_together(marker, value, errors))
            # Where trials reach beyond the plausible, the truth does not.
            least, most = max(least, marker.plausible[0]), min(most, marker.plausible[1])
            ends = min(least, low), max(most, high)
        if ends:
            ranges[name] = ends
    return ranges


def _errors(marker: Marker, value: float, trials: Trials) -> list[FloatArray]:
    """The truth less the value in each trial: for the levels, and for the method."""
    errors = []
    try:
        moved = trials.of(marker)
    except (WavesNeededError, UnmeasurableError):
        pass
    else:
        if (moved != moved[0]).any():
            errors.append(moved[1:] - value)
    if marker.method_error:
        low, high = marker.method_error(value)
        errors.append(drawn(Doubt.METHOD, (low - value, high - value))[1:])
    return errors


def _together(marker: Marker, value: float, errors: list[FloatArray]) -> FloatArray:
    """Errors are shares of a marker that is always positive, and add up in any other."""
    total = np.full(TRIALS, value)
    for error in errors:
        total += error if marker.signed else total * error / value
    return total


def _middle(values: FloatArray) -> Bounds:
    """A trial that no artery could give, such as one with no diastolic pressure, is left out."""
    known = np.sort(values[np.isfinite(values)])
    if not len(known):
        return np.inf, -np.inf
    low, high = np.interp(_ENDS * len(known) - 0.5, np.arange(len(known)), known).tolist()
    return low, high
