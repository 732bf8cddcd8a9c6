"""How near the markers of a downloaded waveform table come to those of the beats it was made of."""

import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

import pulsewave
from backend.records.imports.waveforms import waveform_csv
from pulsewave.analysis import find_beats
from pulsewave.simulate import Rig, Simulator, Slip, random_neck
from pulsewave.transit.pairs import pairs_of

NECKS = 10
SECONDS = 14
MAIN = ("heart_rate_bpm", "distension_mm", "beta", "ep_kpa", "pwv_bh_m_s", "pwv_tt_m_s", "rm")
ECHO = Rig(fs_hz=20e6)
EVERY_CHANNEL = replace(ECHO, pulse_sensors=True, sensor_rate_hz=2000, height_sensor=True)
CUFF = pulsewave.CuffPressure(120, 80)


def compare(name: str, rig: Rig, path: Path, *, slips: bool = False) -> None:
    worst: dict[str, float] = defaultdict(float)
    results = same_beats = 0
    for seed in range(NECKS):
        neck = random_neck(seed)[0]
        neck = replace(neck, slips=(Slip(start_s=6),)) if slips else neck
        beats, _ = find_beats(Simulator(neck, rig, seed).read(SECONDS))
        stored = pulsewave.compute_markers(beats, cuff=CUFF)
        if stored.status != "ok":
            continue
        path.write_text(waveform_csv(beats, simulated=True), newline="")
        distance_mm = next((pair.distance_mm for pair in pairs_of(beats)), None)
        again = pulsewave.analyze(pulsewave.read(path), bp=CUFF, distance_mm=distance_mm)
        results += 1
        same_beats += stored.accepted_beats == again.accepted_beats
        for marker in (*MAIN, "aix_pct"):
            one, other = stored.markers[marker], again.markers[marker]
            if isinstance(one, float):
                off = abs(other - one) if isinstance(other, float) else np.inf
                worst[marker] = max(worst[marker], 100 * off / one if marker in MAIN else off)
    print(f"{name}: as many good beats in {same_beats} of {results}; at worst, in % (AIx: points)")
    print("  " + ", ".join(f"{marker} {off:.2f}" for marker, off in worst.items()))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scan.csv"
        compare("echo alone", ECHO, path)
        compare("channels of three rates", EVERY_CHANNEL, path)
        compare("the same, with a slip", EVERY_CHANNEL, path, slips=True)


if __name__ == "__main__":
    main()
