"""Waveform tables of a known pulse, as an instrument might save them."""

import io
from functools import cache

import numpy as np

from pulsewave.simulate import Simulator


@cache
def diameter_table(seconds=8, header="time_s,diameter_mm", per_mm=1, rate_hz=200):
    trace = Simulator().waveforms(seconds, rate_hz, ["diameter_mm"]).traces["diameter_mm"]
    text = io.BytesIO()
    rows = np.column_stack([trace.time_s, trace.samples * per_mm])
    np.savetxt(text, rows, "%.6f", ",", header=header, comments="")
    return text.getvalue()
