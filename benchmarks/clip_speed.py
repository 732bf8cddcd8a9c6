"""Analysing an 800 by 600 H.264 clip, against decoding it: `python -m benchmarks.clip_speed`."""

import time
import tracemalloc
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import av

import pulsewave
from pulsecamp.validation.moved_pictures import save_h264
from pulsewave.clip import Frame
from pulsewave.simulate.clips import Motion, drawn_scene, moving_clip

MM_PER_PX, RATE_HZ, REPEATS = 0.06, 30, 3


def save(path: Path, seconds: int) -> None:
    scene = drawn_scene(rows=600, columns=800, mm_per_px=MM_PER_PX, tilt_deg=5, vein=True)
    clip = moving_clip(scene, Motion(seconds=2, heart_rate_bpm=60))
    beats = list(clip.frames())

    def frames() -> Iterator[Frame]:
        return islice(cycle(beats), seconds * RATE_HZ)

    save_h264(replace(clip, frames=frames), path, RATE_HZ)


def decode(path: Path) -> None:
    with av.open(path) as container:
        for frame in container.decode(video=0):
            frame.to_ndarray(format="gray")


def read(path: Path) -> None:
    clip = pulsewave.read(path).clip
    assert clip
    deque(clip.frames(), maxlen=0)


def analyse(path: Path) -> None:
    analysis = pulsewave.analyze(pulsewave.read(path), bp="120/80", mm_per_px=MM_PER_PX)
    assert analysis.status == "ok", analysis.reason


def seconds_taken(job: Callable[[], None]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def peak_mb(path: Path) -> float:
    tracemalloc.start()
    analyse(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    with TemporaryDirectory() as folder:
        short, long = Path(folder, "10.mp4"), Path(folder, "30.mp4")
        save(short, 10)
        jobs = [partial(job, short) for job in (decode, read, analyse)]
        rounds = [[seconds_taken(job) for job in jobs] for _ in range(REPEATS)]
        bare_s, read_s, whole_s = map(min, zip(*rounds, strict=True))
        print(f"10 s read and analysed in {whole_s:.2f} s (target: 3 times the decoding)")
        print(f"  {whole_s / read_s:.1f} times our isolated decoding, {read_s:.2f} s")
        print(
            f"  {whole_s / bare_s:.1f} times bare PyAV in this process, {bare_s:.2f} s", flush=True
        )
        save(long, 30)
        print(f"Peak memory: {peak_mb(short):.1f} MB for 10 s, {peak_mb(long):.1f} MB for 30 s")


if __name__ == "__main__":
    main()
