"""Augmentation and the notch against simulated truth, and the contour of a real carotid."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pulsewave
from pulsecamp.validation.cohort import subjects
from pulsecamp.validation.outside import read_recording
from pulsecamp.validation.row import Row
from pulsewave.markers import Analysis

_PEOPLE = 60
_SEED = 3
# Half the width of type B, so that no wave is typed two classes away from its own.
_AIX_TOLERANCE_PCT = 6.0
_LEAST_SHARE = 0.9
# The valve shuts once flow has reversed, so the notch follows the end of outflow, but soon.
_NOTCH_LAG_MS = (0, 60)
_CAROTID = "tonometry/carotid.csv"
_CONTOUR_MARKERS = ("b_a", "c_a", "d_a", "e_a", "ageing_index")
_PAPER = "Manoj et al.: under 7% on average, by catheter in an anaesthetised pig"


def rows(data: Path) -> Iterator[Row]:
    yield from cohort_rows()
    yield from outside_rows(data)


def outside_rows(data: Path) -> Iterator[Row]:
    carotid = pulsewave.analyze(read_recording(data / _CAROTID))
    wave_type = carotid.markers["wave_type"]
    yield Row(
        data=_CAROTID,
        check="wave_type of a pulse that peaks late",
        ours=str(wave_type or "absent"),
        target="A",
        met=wave_type == "A",
    )
    yield Row(
        data=_CAROTID,
        check="contour markers, variation from beat to beat",
        ours=", ".join(_variation(carotid, name) for name in _CONTOUR_MARKERS),
        beside=_PAPER,
    )
    source = "echo-real/neck_steady.npz"
    coarse = pulsewave.analyze(read_recording(data / source))
    given = [name for name in (*_CONTOUR_MARKERS, "aix_pct") if name not in coarse.missing]
    yield Row(
        data=source,
        check="contour markers of a coarse waveform",
        ours=", ".join(given) or f"none: {coarse.missing['b_a']}",
        target="none",
        met=not given,
    )


def cohort_rows() -> Iterator[Row]:
    people = list(subjects(_PEOPLE, _SEED))
    pairs = [(pulsewave.analyze(each.recording, bp=each.cuff_mmhg), each.truth) for each in people]
    found_pct, true_pct = np.array(
        [(found.markers["aix_pct"], truth.aix_pct) for found, truth in pairs], dtype=float
    ).T
    errors_pct = found_pct - true_pct
    known_pct = errors_pct[np.isfinite(errors_pct)]
    yield _cohort_row(
        f"aix_pct within {_AIX_TOLERANCE_PCT:g} points of the truth",
        np.abs(errors_pct) <= _AIX_TOLERANCE_PCT,
        f"bias {known_pct.mean():+z.1f}, SD {known_pct.std(ddof=1):.1f}",
    )
    types = [(found.markers["wave_type"], truth.wave_type) for found, truth in pairs]
    yield _cohort_row(
        "wave_type is the true one",
        np.array([ours == true for ours, true in types]),
        f"wrong in {sum(ours not in (true, None) for ours, true in types)}",
    )
    lags_ms = np.array([1000 * (_notch_s(found) - truth.ejection_s) for found, truth in pairs])
    earliest_ms, latest_ms = _NOTCH_LAG_MS
    yield _cohort_row(
        f"notch {earliest_ms} to {latest_ms} ms after the end of ejection",
        (earliest_ms <= lags_ms) & (lags_ms <= latest_ms),
        f"{np.nanmin(lags_ms):.0f} to {np.nanmax(lags_ms):.0f} ms",
    )


def _cohort_row(check: str, right: NDArray[np.bool_], detail: str) -> Row:
    return Row(
        data="virtual cohort",
        check=check,
        ours=f"{right.sum()} of {len(right)}; {detail}",
        target=f"at least {_LEAST_SHARE:.0%}",
        met=bool(right.mean() >= _LEAST_SHARE),
        simulated=True,
    )


def _notch_s(analysis: Analysis) -> float:
    """The usual time from onset to notch."""
    times_s = [
        notch_s - beat.onset_s for beat in analysis.beats if (notch_s := beat.landmarks_s["notch"])
    ]
    return float(np.median(times_s)) if times_s else np.nan


def _variation(analysis: Analysis, name: str) -> str:
    if name in analysis.missing:
        return f"{name} absent"
    values = np.array([beat.markers.get(name) for beat in analysis.beats], dtype=float)
    return f"{name} {np.nanstd(values, ddof=1) / abs(np.nanmean(values)):.0%}"
