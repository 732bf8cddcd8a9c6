"""The tracker on real anatomy: lines made from marked pictures, and real single-element echoes.

People's marks are reported apart from model-labelled ones. Each line is also analysed with a
wrong declared frequency, another gain and another depth gain, none of which should move it.
"""

import argparse
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

import pulsewave
from benchmarks import real_echoes
from pulsecamp.validation import anatomy
from pulsecamp.validation.anatomy import SCAN_S
from pulsecamp.validation.lumen_errors import Outcome, against, against_simulator
from pulsecamp.validation.pictures import PictureLine, picture_lines
from pulsecamp.validation.row import Row
from pulsewave import Analysis, Recording
from pulsewave.recording import EchoFrames

STEADY_MM = 0.15
PICTURE_PARTS = {
    "people": "Picture lines, near wall marked by people",
    "model": "Picture lines, near wall model-labelled",
    "unsure": "Picture lines, near wall model-labelled and unsure",
}
PARTS = (*PICTURE_PARTS, "files", "echoes")


@dataclass(frozen=True)
class Case:
    """`artery` is shared by lines across one artery."""

    name: str
    artery: str
    recording: Recording
    score: Callable[[Analysis], Outcome | None]


def declared(echo: EchoFrames, factor: float) -> EchoFrames:
    frequency_hz = factor * echo.format.center_frequency_hz
    return replace(echo, format=replace(echo.format, center_frequency_hz=frequency_hz))


def amplified(echo: EchoFrames, gain_db: float = 0.0, slope_db_mm: float = 0.0) -> EchoFrames:
    """Noise is amplified too. The slope leaves the middle of the frame as it is."""
    samples = echo.rf.shape[1]
    depth_mm = (np.arange(samples) - samples / 2) * echo.format.mm_per_sample
    gain = 10 ** ((gain_db + slope_db_mm * depth_mm) / 20)
    return replace(echo, rf=np.rint(echo.rf * gain).clip(-32768, 32767).astype(np.int16))


CHANGES = {
    "declared frequency ±20%": [partial(declared, factor=factor) for factor in (0.8, 1.2)],
    "gain ±12 dB": [partial(amplified, gain_db=gain_db) for gain_db in (-12, 12)],
    "depth gain ±0.5 dB/mm": [partial(amplified, slope_db_mm=slope) for slope in (-0.5, 0.5)],
}


def movements_mm(recording: Recording, diameter_mm: float) -> dict[str, float]:
    """How far each change moves the diameter, at worst. A lost result has moved without limit."""

    def moved_mm(change: Callable[[EchoFrames], EchoFrames]) -> float:
        markers = pulsewave.analyze(replace(recording, echo=change(recording.echo))).markers
        changed_mm = markers.get("diameter_diastolic_mm")
        return np.inf if changed_mm is None else abs(changed_mm - diameter_mm)

    return {name: max(map(moved_mm, changes)) for name, changes in CHANGES.items()}


def part_of(line: PictureLine) -> str:
    return "people" if line.marked_by_people else "unsure" if line.doubt else "model"


def picture_cases(lines: Iterable[PictureLine], speckle: bool, thinning: bool) -> Iterator[Case]:
    for line in lines:
        simulator = line.simulator(speckle=speckle, thinning=thinning)
        score = partial(against_simulator, simulator=simulator, seconds=SCAN_S)
        yield Case(line.name, line.picture, simulator.read(SCAN_S), score)


def file_cases(data: Path) -> Iterator[Case]:
    for name, (recording, lumen_mm, distension_mm) in anatomy.anatomy_files(data).items():
        score = partial(against, diameter_mm=lumen_mm, distension_mm=distension_mm)
        yield Case(name, name, recording, score)


def prototype_cases(folder: Path) -> Iterator[Case]:
    """Only the lumen is labelled, so the outer diameter is not scored."""
    for number, line in enumerate(real_echoes.prototype_lines(folder)):
        recording, simulator = real_echoes.moved(line, SCAN_S, number)

        def score(analysis: Analysis, simulator=simulator) -> Outcome | None:
            outcome = against_simulator(analysis, simulator, SCAN_S)
            return outcome and replace(outcome, outer=None)

        yield Case(f"line {number}", "prototype", recording, score)


def report(title: str, cases: Iterable[Case], *, each: bool, changes: bool) -> None:
    print(f"\n{title}", flush=True)
    arteries, outcomes, movements = [], [], []
    for case in cases:
        analysis = pulsewave.analyze(case.recording)
        outcome = case.score(analysis)
        arteries.append(case.artery)
        outcomes.append(outcome)
        text = describe_errors(outcome) if outcome else f"no result: {analysis.reason}"
        if outcome and changes:
            movements.append(movements_mm(case.recording, outcome.diameter.value_mm))
            text += describe_movements(movements[-1])
        if each:
            print(f"    {case.name}: {text}", flush=True)
    rows = [*anatomy.accuracy_rows(title, outcomes)]
    rows += anatomy.scatter_rows(title, arteries, outcomes)
    for name in CHANGES if movements else ():
        steady = [movement[name] < STEADY_MM for movement in movements]
        rows.append(anatomy.share_row(title, f"Moved under {STEADY_MM} mm by {name}", steady, 0.9))
    print(*map(describe_row, rows), sep="\n", flush=True)


def report_without_truth(
    title: str, recordings: Iterable[tuple[str, Recording]], *, changes: bool
) -> None:
    print(f"\n{title}")
    for name, recording in recordings:
        analysis = pulsewave.analyze(recording)
        text = f"no result: {analysis.reason}"
        if (diameter_mm := analysis.markers.get("diameter_diastolic_mm")) is not None:
            distension_mm = analysis.markers["distension_mm"]
            text = f"lumen {diameter_mm:.2f} mm, distension {distension_mm:.3f} mm"
            text += describe_movements(movements_mm(recording, diameter_mm)) if changes else ""
        print(f"    {name}: {text}", flush=True)


def describe_errors(outcome: Outcome) -> str:
    lumen = outcome.diameter
    return (
        f"lumen {lumen.value_mm:.2f} for {lumen.true_mm:.2f} mm,"
        f" distension {outcome.distension.error_share:+.1%}"
        + (f", outer {outcome.outer.error_mm:+.2f} mm" if outcome.outer else "")
    )


def describe_movements(moved_mm: dict[str, float]) -> str:
    cells = ["lost" if np.isinf(mm) else f"{mm:.2f} mm" for mm in moved_mm.values()]
    return f"; by frequency, gain, depth gain: {', '.join(cells)}"


def describe_row(row: Row) -> str:
    verdict = "" if row.met is None else f"{'met' if row.met else 'MISSED'}: {row.target}"
    return f"  {row.check:58}{row.ours:40}{verdict}".rstrip()


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    data = os.environ.get("PULSECAMP_VALIDATION_DATA", "../shared/data")
    parser.add_argument("--data", type=Path, default=data, help="the outside data")
    parser.add_argument("--echoes", type=Path, help="a folder as benchmarks.real_echoes describes")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--per-picture", type=int, default=5, help="lines across each artery")
    parser.add_argument("--speckle", action="store_true", help="random scatterers in picture lines")
    parser.add_argument("--thinning", action="store_true", help="walls that thin in picture lines")
    parser.add_argument("--quick", action="store_true", help="leave out frequency and gains")
    parser.add_argument("--each", action="store_true", help="print every line's errors")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    changes = not options.quick
    for part, title in PICTURE_PARTS.items():
        if part in options.parts:
            lines = picture_lines(options.data, options.per_picture)
            lines = [line for line in lines if part_of(line) == part]
            cases = picture_cases(lines, options.speckle, options.thinning)
            report(title, cases, each=options.each, changes=changes)
    if "files" in options.parts:
        report("echo-anatomy", file_cases(options.data), each=True, changes=changes)
    if "echoes" not in options.parts:
        return
    if not (folder := options.echoes):
        print("\nSkipped the real echoes: give their folder with --echoes.")
        return
    title = "The prototype's lines, moved by a known pulse; walls model-labelled"
    report(title, prototype_cases(folder), each=options.each, changes=changes)
    title = "Single element, well placed: each must give a result"
    report_without_truth(title, real_echoes.well_placed(folder, SCAN_S), changes=changes)
    title = "Single element, off the artery: none may give a result"
    report_without_truth(title, real_echoes.off_the_artery(folder, SCAN_S), changes=False)


if __name__ == "__main__":
    main()
