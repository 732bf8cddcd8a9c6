"""Echoes from a simulator that is not ours, and from a real neck and forearm."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import pulsewave
from pulsecamp.validation.outside import read_recording, read_truths
from pulsecamp.validation.row import Row
from pulsewave import Analysis

# Each marker's name, its greatest allowed error, and whether that is a percentage.
_PHANTOM_TARGETS = (
    ("distension_mm", 3.0, True),
    ("diameter_diastolic_mm", 0.2, False),
    ("heart_rate_bpm", 2.0, False),
)
_TRUE_OF_AN_ARTERY = ("probe_lifted_s", *(name for name, _, _ in _PHANTOM_TARGETS))
_RECOVERY_S = 1.0

# The real echoes have no true values; these are model-labelled. Wall echoes lie 5.6 mm apart,
# each about 0.6 mm outside the lumen. Each entry is a value and how far from it ours may lie.
_NECK = {
    "heart_rate_bpm": (64.0, 4.0),
    "diameter_diastolic_mm": (4.4, 0.3),
    "distension_mm": (0.15, 0.04),
}
# Before the probe settles over the artery, no far wall shows. Seven whole beats follow.
_SETTLED_S, _SETTLED_BEATS = 28.6, 7


def rows(data: Path) -> list[Row]:
    truths = read_truths(data / "echo-phantom/truth.json", _TRUE_OF_AN_ARTERY)
    phantoms = [(_analyze(data, f"echo-phantom/{name}"), truth) for name, truth in truths.items()]
    arteries = [(analysis, truth) for analysis, truth in phantoms if truth["artery"]]
    veins = [analysis for analysis, truth in phantoms if not truth["artery"]]
    lifts = [(a, truth["probe_lifted_s"]) for a, truth in arteries if truth["probe_lifted_s"]]
    return [
        *phantom_rows(arteries),
        *(_lifted_row(analysis, *span_s) for analysis, span_s in lifts),
        *(_refusal_row("echo-phantom", "A vein alone", vein, "like a vein") for vein in veins),
        *neck_rows(_analyze(data, "echo-real/neck_steady")),
        _moving_row(_analyze(data, "echo-real/neck_probe_moving")),
        _refusal_row("echo-real", "A forearm, no artery", _analyze(data, "echo-real/forearm")),
    ]


def phantom_rows(arteries: Sequence[tuple[Analysis, Mapping[str, Any]]]) -> list[Row]:
    """The worst error of each marker over the arteries, each given with its truth."""
    found = []
    for name, allowed, relative in _PHANTOM_TARGETS:
        ours = np.array([analysis.markers[name] for analysis, _ in arteries], dtype=float)
        true = np.array([truth[name] for _, truth in arteries])
        worst = float(np.abs(100 * (ours / true - 1) if relative else ours - true).max())
        marker = pulsewave.MARKERS[name]
        unit = "%" if relative else f" {marker.unit}"
        row = Row(
            data="echo-phantom",
            check=f"{marker.label}, worst error of {len(arteries)} arteries",
            ours=f"{worst:.2f}{unit}" if np.isfinite(worst) else "not measured",
            target=f"within {allowed:g}{unit}",
            met=worst <= allowed,
            simulated=True,
        )
        found.append(row)
    return found


def neck_rows(analysis: Analysis) -> list[Row]:
    found = []
    for name, (labelled, allowed) in _NECK.items():
        marker, value = pulsewave.MARKERS[name], analysis.markers[name]
        row = Row(
            data="echo-real",
            check=f"{marker.label} of a neck",
            ours="not measured" if value is None else f"{marker.format(value)} {marker.unit}",
            target=f"{labelled:g} ± {allowed:g} (model-labelled)",
            met=isinstance(value, float) and abs(value - labelled) <= allowed,
        )
        found.append(row)
    return found


def _analyze(data: Path, name: str) -> Analysis:
    return pulsewave.analyze(read_recording(data / f"{name}.npz"))


def _lifted_row(analysis: Analysis, lifted_s: float, back_s: float) -> Row:
    beats = [result.beat for result in analysis.beats if result.accepted]
    during = sum(beat.end_s >= lifted_s and beat.onset_s <= back_s for beat in beats)
    wait_s = min((beat.onset_s - back_s for beat in beats if beat.onset_s > back_s), default=np.inf)
    return Row(
        data="echo-phantom",
        check="Probe lifted: beats accepted; wait for the next",
        ours=f"{during}; {wait_s:.1f} s",
        target=f"0; under {_RECOVERY_S:g} s",
        met=during == 0 and wait_s < _RECOVERY_S,
        simulated=True,
    )


def _moving_row(analysis: Analysis) -> Row:
    before = sum(beat.accepted and beat.onset_s <= _SETTLED_S for beat in analysis.beats)
    after = analysis.accepted_beats - before
    return Row(
        data="echo-real",
        check="Beats accepted off the artery; on it",
        ours=f"{before}; {after}",
        target=f"0; at least {_SETTLED_BEATS} (model-labelled)",
        met=before == 0 and after >= _SETTLED_BEATS,
    )


def _refusal_row(data: str, check: str, analysis: Analysis, named: str = "") -> Row:
    refused = analysis.status == "unusable" and not analysis.beats
    wanted = f"refused, {named}" if named else "refused"
    met = refused and named in (analysis.reason or "")
    return Row(
        data=data,
        check=check,
        ours=wanted if met else analysis.reason or "measured",
        target=wanted,
        met=met,
        simulated=data == "echo-phantom",
    )
