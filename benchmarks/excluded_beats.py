"""How far β moves, and how wide its interval grows, as beats are excluded from a scan of ten."""

import numpy as np

from pulsewave import CuffPressure, compute_markers
from pulsewave.recording import Recording, Trace
from pulsewave.scan import BEATS_NEEDED
from pulsewave.simulate import Rig, Simulator, virtual_cohort
from pulsewave.stage import SignalStage

PEOPLE = 60
RATE_HZ = 100.0
NOISE_MM = 0.01
BEATS_LEFT = (10, 9, 8, 7, 6, 5, 4, 3)


def main() -> None:
    rng, cuff = np.random.default_rng(0), CuffPressure(120, 80)
    found: dict[int, list[tuple[float, float]]] = {left: [] for left in BEATS_LEFT}
    for seed, person in enumerate(virtual_cohort(PEOPLE)):
        simulator = Simulator(person.neck, Rig(echo=False), seed)
        true = simulator.waveforms(20, RATE_HZ, ["diameter_mm"]).traces["diameter_mm"].samples
        noisy = Trace(true + rng.normal(0, NOISE_MM, len(true)), RATE_HZ)
        beats = SignalStage().push(Recording({"diameter_mm": noisy}))[1 : BEATS_NEEDED + 1]
        whole = compute_markers(beats, cuff=cuff)
        if whole.accepted_beats < BEATS_NEEDED:
            continue
        # The highest go first, as they would for someone who wanted a lower number.
        order = sorted(whole.beats, key=lambda beat: -float(beat.markers["beta"] or 0))
        beta = float(whole.markers["beta"] or "nan")
        for left, rows in found.items():
            highest = [result.beat for result in order[: BEATS_NEEDED - left]]
            low, high = compute_markers(beats, cuff=cuff, excluded=highest).intervals["beta"]
            rows.append((abs((low + high) / 2 / beta - 1), (high - low) / 2 / beta))
    print(f"{len(found[BEATS_NEEDED])} scans. Beats left; shift of β (median, worst); half-width")
    for left, rows in found.items():
        shift, reach = np.transpose(rows)
        print(f"{left:2}  {np.median(shift):.1%}  {shift.max():.1%}  {np.median(reach):.1%}")


if __name__ == "__main__":
    main()
