"""The whole live analysis against the papers' front end in plain scipy, on one core."""

import time
from collections.abc import Callable

import numpy as np
from scipy import signal

from pulsewave.markers import CuffPressure, compute_markers
from pulsewave.recording import EchoFrames, Recording
from pulsewave.simulate import Neck, Rig, Simulator
from pulsewave.stage import SignalStage

# The search costs the same however long the scan, so it weighs most in a short one.
SCANS_S = (6.0, 15.0)
BLOCK_S = 0.1
ROUNDS = 5
MIN_BEATS = 3


def front_end(blocks: list[EchoFrames], walls_mm: tuple[float, float]) -> None:
    """Band-pass and envelope of every frame, then a correlation per wall per frame."""
    echo_format = blocks[0].format
    band = signal.butter(4, (1e6, 8e6), "bandpass", fs=echo_format.fs_hz, output="sos")
    half = round(1 / echo_format.mm_per_sample)
    centres = [round(depth_mm / echo_format.mm_per_sample) for depth_mm in walls_mm]
    gates = [slice(centre - half, centre + half) for centre in centres]
    previous = np.zeros(blocks[0].rf.shape[1])
    for block in blocks:
        filtered = signal.sosfiltfilt(band, block.rf)
        np.abs(signal.hilbert(filtered))
        for frame in filtered:
            for gate in gates:
                signal.correlate(frame[gate], previous[gate]).argmax()
            previous = frame


def frame_by_frame(blocks: list[EchoFrames]) -> list[EchoFrames]:
    return [block[index : index + 1] for block in blocks for index in range(len(block.time_s))]


def whole_analysis(blocks: list[Recording]) -> None:
    """Search, tracking, beats and every marker."""
    stage = SignalStage()
    beats = [beat for block in blocks for beat in stage.push(block)] + stage.finish()
    analysis = compute_markers(beats, cuff=CuffPressure(122, 78), min_beats=MIN_BEATS)
    if analysis.markers.get("rm") is None:
        raise SystemExit(f"the benchmark's scan gave no full result: {analysis.reason}")


def cpu_s(work: Callable[[], None]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def report(scan_s: float) -> None:
    simulator = Simulator(Neck(), Rig(frame_rate_hz=250))
    blocks = list(simulator.read(scan_s).blocks(BLOCK_S))
    frames = [block.echo for block in blocks if block.echo]
    walls_mm = simulator.truth.near_wall_mm, simulator.truth.far_wall_mm
    singly = frame_by_frame(frames)
    works = {
        "scipy front end, a frame at a time": lambda: front_end(singly, walls_mm),
        "scipy front end, a block at a time": lambda: front_end(frames, walls_mm),
        "whole analysis": lambda: whole_analysis(blocks),
    }
    times_s = np.median([[cpu_s(work) for work in works.values()] for _ in range(ROUNDS)], axis=0)
    print(f"{scan_s:g} s of 250 frames/s x {frames[0].rf.shape[1]} samples, {BLOCK_S:g} s a block")
    for name, time_s in zip(works, times_s, strict=True):
        print(f"{name:36}{scan_s / time_s:6.1f} x real time {time_s / times_s[-1]:6.1f} x our time")


def main() -> None:
    for scan_s in SCANS_S:
        report(scan_s)


if __name__ == "__main__":
    main()
