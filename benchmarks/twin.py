"""How often the twin guard fires, on echoes as they are and with a twin added.

The twins are computed, with noise that has none. The guard was tuned on other simulated necks, but
on these same outside echoes.
"""

import argparse
import time
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from scipy import fft, io

import pulsewave
from pulsewave.echo.analytic import AnalyticFilter
from pulsewave.echo.twin import twin_lag_mm
from pulsewave.recording import EchoFormat
from pulsewave.simulate import Simulator, random_neck

STRETCH_S = 2.0
FRAMES = 24
SEEDS = range(2000, 2500)
# 96 ns of drive and 6000 ns of damping.
LAG_MM = 4.694


def _spread(rf):
    return rf[np.linspace(0, len(rf) - 1, min(FRAMES, len(rf))).astype(int)].astype(float)


def _recorded(kind, rf, echo_format):
    """Its own noise is twinned with it, so fresh noise of 1.5 times that size is added."""
    rf = _spread(rf)
    floor = np.percentile(np.mean(abs(fft.rfft(np.diff(rf, axis=0))) ** 2, axis=0), 25)
    noise = np.random.default_rng(1).normal(0, 1.5 * np.sqrt(floor / 2 / rf.shape[1]), rf.shape)
    return kind, rf, rf, noise, echo_format


def simulated():
    for seed in SEEDS:
        neck, rig = random_neck(seed)
        rig = replace(rig, lost_frame_share=0)
        noisy, clean = (
            _spread(Simulator(neck, each, seed=seed).read(STRETCH_S).echo.rf)
            for each in (rig, replace(rig, snr_db=200))
        )
        yield "random_neck", noisy, clean, noisy - clean, rig.format


def outside(folder):
    for path in sorted(folder.glob("echo-*/*.npz")):
        echo = pulsewave.read(path).echo
        for start_s in np.arange(echo.time_s[0], echo.time_s[-1] - 0.75 * STRETCH_S, STRETCH_S):
            stretch = echo.between(start_s, start_s + STRETCH_S)
            if len(stretch.rf) > FRAMES:
                yield _recorded(path.parent.name, stretch.rf, echo.format)


def single_element(folder):
    for path in sorted(folder.rglob("adc_out_*.csv")):
        rf = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:] - 511
        yield _recorded("single element", rf, EchoFormat(40e6, 250, 5e6))
    for path in sorted(folder.rglob("*.mat")):
        rf = io.loadmat(path, variable_names=["Avg_Filt_mat"])["Avg_Filt_mat"].T
        yield _recorded("single element", rf, EchoFormat(100e6, 50, 5e6))


def _with_twin(rf, echo_format, lag_mm, strength):
    size = fft.next_fast_len(2 * rf.shape[1], real=True)
    delay = np.exp(-2j * np.pi * fft.rfftfreq(size) * lag_mm / echo_format.mm_per_sample)
    spectrum = fft.rfft(rf - rf.mean(axis=1, keepdims=True), size)
    return fft.irfft(spectrum * (1 - strength * delay), size)[:, : rf.shape[1]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder that holds echo-real and the others")
    parser.add_argument("--single-element", type=Path, help="FPGA .csv and ARTSENS .mat files")
    chosen = parser.parse_args()
    stretches = chain(
        single_element(chosen.single_element) if chosen.single_element else (),
        outside(chosen.data) if chosen.data else (),
        simulated(),
    )
    counts, took_s, rng = defaultdict(Counter), [], np.random.default_rng(0)
    for kind, as_it_is, echoes, noise, echo_format in stretches:
        analytic = AnalyticFilter(echo_format)
        lines = analytic.whole(as_it_is)
        began_s = time.perf_counter()
        fired = twin_lag_mm(lines, analytic) is not None
        took_s.append(time.perf_counter() - began_s)
        counts[kind].update({"stretches": 1, "no twin": int(fired)})
        twins = [(LAG_MM, 1), (LAG_MM, 0.6), (LAG_MM, 0.4), (rng.uniform(1, 15), 0.8)]
        for lag_mm, strength in twins:
            rf = _with_twin(echoes, echo_format, lag_mm, strength) + noise
            found_mm = twin_lag_mm(analytic.whole(rf), analytic)
            counts[kind][f"{strength:.0%}"] += bool(found_mm and abs(found_mm - lag_mm) < 0.2)
    for kind, row in counts.items():
        print(kind, *(f"{name}: {count}" for name, count in row.items()), sep=" | ")
    print(f"A call takes {1000 * np.median(took_s):.1f} ms.")


if __name__ == "__main__":
    main()
