"""Recordings made from real echoes that are public but have no licence, so are not kept here.

The folder holds `dataset/{true,coarse,false}/adc_out_*.csv`, from the repository
iclab22/Arterial-Distension-Monitoring-Scheme-Using-FPGA, and the `.mat` file ending `car_simu1`,
from ashishkumarsahani/ARTSENS.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.io import loadmat

from pulsewave.recording import EchoFormat, EchoFrames, FloatArray, Recording
from pulsewave.simulate import Artery, Neck, Profile, Pulse, Rig, Simulator
from pulsewave.simulate.motion import motion

# No rates are stated with the single-element echoes; these fit them.
SINGLE_ELEMENT = EchoFormat(fs_hz=40e6, frame_rate_hz=250, center_frequency_hz=5e6)
ADC_OFFSET = 511
# The frames that hold one beat, in each well-placed recording.
BEATS = (slice(40, 290), slice(131, 361))

PROTOTYPE = EchoFormat(fs_hz=100e6, frame_rate_hz=82, center_frequency_hz=5e6)
# Model-labelled: the lumen lies from 12.7 to 18.9 mm.
PROTOTYPE_ARTERY = Artery(depth_mm=15.8, diameter_mm=6.2, distension_mm=0.45, adventitia_mm=0.8)
# Below the far wall's peak. The line's own noise is frozen, and moves with it.
PROTOTYPE_NOISE_DB = -30.0
PROTOTYPE_PEAK_COUNTS = 1800


def well_placed(folder: Path, seconds: float) -> Iterator[tuple[str, Recording]]:
    for path, beat in zip(_files(folder, "dataset/true/adc_out_*.csv"), BEATS, strict=True):
        yield path.stem, repeated(_frames(path)[beat], seconds)


def off_the_artery(folder: Path, seconds: float) -> Iterator[tuple[str, Recording]]:
    """Each lasts 0.2 s. Repeated, that is no heart's rate, so each also goes forth and back."""
    for kind in ("coarse", "false"):
        for path in _files(folder, f"dataset/{kind}/adc_out_*.csv"):
            rf = _frames(path)
            yield path.stem, repeated(rf, seconds)
            yield f"{path.stem}, forth and back", repeated(np.vstack([rf, rf[::-1]]), seconds)


def prototype_lines(folder: Path) -> FloatArray:
    """Lines by samples, in counts of a 12-bit converter."""
    lines = loadmat(_files(folder, "*car_simu1.mat")[0])["Avg_Filt_mat"].T
    return lines * PROTOTYPE_PEAK_COUNTS / np.abs(lines).max()


def repeated(rf: np.ndarray, seconds: float) -> Recording:
    numbers = np.arange(round(seconds * SINGLE_ELEMENT.frame_rate_hz))
    time_s = numbers / SINGLE_ELEMENT.frame_rate_hz
    return Recording(echo=EchoFrames(rf[numbers % len(rf)], time_s, SINGLE_ELEMENT))


def moved(line: FloatArray, seconds: float, seed: int) -> tuple[Recording, Simulator]:
    """One prototype line, stretched as a simulated neck is; and the simulator, for its truth."""
    artery = PROTOTYPE_ARTERY
    depth_mm = np.arange(len(line)) * PROTOTYPE.mm_per_sample
    simulator = Simulator(Neck(artery, Pulse(heart_rate_bpm=70)), Rig(echo=False), seed)
    diameter = simulator.waveforms(seconds, PROTOTYPE.frame_rate_hz).traces["diameter_mm"]
    per_mm = motion(simulator.neck, depth_mm, Profile.smear_mm)[0]
    echo = CubicSpline(depth_mm, line)
    rf = np.array(
        [
            echo(np.interp(depth_mm, depth_mm + rise_mm * per_mm, depth_mm))
            for rise_mm in diameter.samples - artery.diameter_mm
        ]
    )
    far_wall = np.abs(line[np.abs(depth_mm - artery.borders_mm[1]) < 1]).max()
    rf += np.random.default_rng(seed).normal(
        0, far_wall * 10 ** (PROTOTYPE_NOISE_DB / 20), rf.shape
    )
    frames = EchoFrames(np.rint(rf).astype(np.int16), diameter.time_s, PROTOTYPE)
    return Recording(echo=frames), simulator


def _files(folder: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(folder.glob(pattern))):
        raise SystemExit(f"{folder} holds no {pattern}")
    return paths


def _frames(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:].astype(np.int16) - ADC_OFFSET
