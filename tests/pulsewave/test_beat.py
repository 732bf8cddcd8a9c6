import json
from pathlib import Path

import numpy as np
import pytest

from pulsewave import Beat, CuffPressure, InputError, Trace, compute_markers
from tests.made_pulses import find_beats, pulse


def through_json(beat):
    return Beat.from_dict(json.loads(json.dumps(beat.to_dict(), allow_nan=False)))


def test_beats_that_went_through_json_give_the_same_analysis():
    _, wave = pulse(12, variation=0.05)
    wave[1500:1510] = np.nan
    beats = find_beats(6 + 0.5 * wave, 250, "diameter_mm")
    cuff = CuffPressure(120, 80)
    direct = compute_markers(beats, cuff=cuff).to_dict()
    assert direct["markers"]["beta"] is not None
    assert compute_markers(map(through_json, beats), cuff=cuff).to_dict() == direct


def trace_with(**changes):
    return {"pulse_au": {"rate_hz": 50, "start_s": 0, "samples": [1, 2]} | changes}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"version": 2}, "version"),
        ({"onset_s": "soon"}, "onset_s"),
        ({"onset_s": float("nan")}, "onset_s"),
        ({"duration_s": 0}, "duration_s"),
        ({"quality": 1.5}, "quality"),
        ({"reason": 3}, "reason"),
        ({"channel": "diameter_mm"}, "diameter_mm"),
        ({"traces": []}, "traces"),
        ({"traces": {"pulse_au": 3}}, "samples"),
        ({"traces": trace_with(rate_hz=0)}, "rate_hz"),
        ({"traces": trace_with(samples=["1"])}, "samples"),
        ({"traces": trace_with(samples=[10**400])}, "samples"),
        ({"traces": trace_with(samples=[None, float("nan")])}, "samples"),
        ({"traces": trace_with(samples=[1.0, -1e31])}, "samples"),
        ({"traces": trace_with(samples=[1.0, True])}, "samples"),
        ({"traces": trace_with(samples=[[1.0]])}, "samples"),
    ],
)
def test_damaged_beat_is_refused_by_name(change, named):
    beat = Beat(0.0, 1.0, "pulse_au", {"pulse_au": Trace(np.zeros(50), 50)}, 0.9)
    with pytest.raises(InputError, match=named):
        Beat.from_dict(beat.to_dict() | change)


STORED = json.loads((Path(__file__).with_name("stored") / "beat-1-signal-2.json").read_text())


def test_beat_with_its_walls_is_read_and_written_as_stored():
    beat = Beat.from_dict(STORED)
    assert (beat.signal_kind, beat.signal_version) == ("echo", 2)
    assert (beat.placement.walls_mm, beat.placement.lumen_error_mm) == (1.4, (-0.5, 0.3))
    assert beat.picture.brightness.tolist() == [[0, 1, 2], [253, 254, 255]]
    assert through_json(beat).to_dict().items() >= STORED.items()


def test_beat_of_the_first_release_is_signal_version_1():
    later = ("signal_kind", "signal_version", "placement", "picture")
    beat = Beat.from_dict({name: value for name, value in STORED.items() if name not in later})
    assert [getattr(beat, name) for name in later] == [None, 1, None, None]


@pytest.mark.parametrize(
    ("part", "change", "named"),
    [
        (None, {"signal_kind": "sonar"}, "signal_kind"),
        (None, {"signal_kind": []}, "signal_kind"),
        (None, {"signal_version": 2**40}, "signal_version"),
        (None, {"signal_version": 1.5}, "signal_version"),
        (None, {"placement": 3}, "walls_mm"),
        (None, {"picture": "none"}, "time_s"),
        ("placement", {"outer_share": 0}, "outer_share"),
        ("placement", {"lumen_error_mm": [0.3, -0.5]}, "lumen_error_mm"),
        ("placement", {"distension_factor": [0, 1]}, "distension_factor"),
        ("placement", {"outer_error_mm": [1]}, "outer_error_mm"),
        ("picture", {"brightness": "AAEC"}, "equal lines"),
        ("picture", {"brightness": "नहीं"}, "Base64"),
        ("picture", {"brightness": "AAAA" * 6000}, "bytes or fewer"),
        ("picture", {"near_mm": [12.5]}, "for each line"),
        ("picture", {"time_s": [0, None]}, "for each line"),
        ("picture", {"end_mm": 2}, "end below"),
    ],
)
def test_damaged_walls_are_refused_by_name(part, change, named):
    with pytest.raises(InputError, match=named):
        Beat.from_dict(STORED | ({part: STORED[part] | change} if part else change))
