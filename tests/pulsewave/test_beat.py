import json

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
