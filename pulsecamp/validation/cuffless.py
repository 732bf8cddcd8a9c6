"""Transit time and cuffless pulse pressure from a simulated probe's raw echo and two sensors."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pulsewave
from pulsecamp.validation.row import Row
from pulsewave.markers import Analysis
from pulsewave.simulate import Artery, Neck, Pulse, Rig, Simulator

_SCAN_S = 20.0
# A quarter of the published probe's echo sampling rate, to save time.
_RIG = Rig(fs_hz=20e6, snr_db=30, pulse_sensors=True, sensor_snr_db=30)
# Wave speeds from 3 to 10 m/s, with the pulse pressures and wave types that go with them.
_NECKS = (
    Neck(Artery(distension_mm=0.95), Pulse(72, 102, 75, "C")),
    Neck(Artery(distension_mm=0.70), Pulse(60, 110, 75, "C")),
    Neck(Artery(distension_mm=0.52), Pulse(80, 116, 78, "B")),
    Neck(Artery(distension_mm=0.42), Pulse(68, 124, 78, "B")),
    Neck(Artery(distension_mm=0.33), Pulse(64, 130, 80, "A")),
    Neck(Artery(distension_mm=0.28), Pulse(75, 138, 82, "A")),
    Neck(Artery(distension_mm=0.23), Pulse(70, 144, 85, "A")),
    Neck(Artery(distension_mm=0.20), Pulse(66, 150, 88, "A")),
)

# Joseph et al., PLoS ONE 2018: agreement on a phantom, and repeatability on people.
_PAPER_BIAS_MMHG, _PAPER_SD_MMHG = 1.11, 1.97
_PAPER_VARIATION_PCT = {
    "pwv_tt_m_s": ("PWV", 4.2),
    "distension_mm": ("ΔD", 2.6),
    "diameter_diastolic_mm": ("Dd", 3.3),
    "pp_cuffless_mmhg": ("ΔP", 10.2),
}
_PAPER_REJECTED_PCT = 3.5

_SPEED_PCT = 3.0
# For a scan's result. Single beats scatter by about this SD, and are held to the paper's.
_BIAS_MMHG, _SD_MMHG = 1.0, 1.5


@dataclass(frozen=True)
class _Trial:
    """Errors are ours less the truth, and NaN for an absent value, which fails its row."""

    analysis: Analysis
    true_speed_m_s: float
    speed_error_pct: float
    pressure_error_mmhg: float
    beat_errors_mmhg: list[float]


def rows(data: Path) -> list[Row]:
    scans = [_scan(neck, seed) for seed, neck in enumerate(_NECKS)]
    speeds = [scan.true_speed_m_s for scan in scans]
    source = f"two-sensor probe at 30 dB, PWV {min(speeds):.0f} to {max(speeds):.0f} m/s"

    def row(check: str, ours: str, target: str, met: object, beside: str = "") -> Row:
        return Row(
            data=source,
            check=check,
            ours=ours,
            target=target,
            met=bool(met),
            beside=beside,
            simulated=True,
        )

    worst_pct = np.max([abs(scan.speed_error_pct) for scan in scans])
    table = [
        row(
            "transit-time PWV, largest error",
            f"{worst_pct:.1f}%",
            f"within {_SPEED_PCT:g}%",
            worst_pct <= _SPEED_PCT,
        )
    ]
    for unit, errors, sd_mmhg in (
        ("scans", [scan.pressure_error_mmhg for scan in scans], _SD_MMHG),
        (
            "single beats",
            [each for scan in scans for each in scan.beat_errors_mmhg],
            _PAPER_SD_MMHG,
        ),
    ):
        bias, deviation = np.mean(errors), np.std(errors, ddof=1)
        table.append(
            row(
                f"cuffless pulse pressure of {len(errors)} {unit}, bias and SD",
                f"{bias:+.2f} and {deviation:.2f} mmHg",
                f"under {_BIAS_MMHG:g} and {sd_mmhg:g}",
                abs(bias) < _BIAS_MMHG and deviation < sd_mmhg,
                f"the paper's phantom: {_PAPER_BIAS_MMHG} and {_PAPER_SD_MMHG}",
            )
        )
    for name, (symbol, paper_pct) in _PAPER_VARIATION_PCT.items():
        most_pct = np.max([scan.analysis.variation_pct.get(name, np.nan) for scan in scans])
        check = f"beat-to-beat variation of {symbol}, largest"
        target = f"under the paper's {paper_pct}%"
        table.append(row(check, f"{most_pct:.1f}%", target, most_pct < paper_pct))
    beats = sum(len(scan.analysis.beats) for scan in scans)
    rejected = beats - sum(len(scan.beat_errors_mmhg) for scan in scans)
    return [
        *table,
        row(
            "beats without a cuffless pressure",
            f"{rejected} of {beats}",
            f"under the paper's {_PAPER_REJECTED_PCT}%",
            100 * rejected < _PAPER_REJECTED_PCT * beats,
        ),
    ]


def _scan(neck: Neck, seed: int) -> _Trial:
    simulator = Simulator(neck, _RIG, seed)
    analysis = pulsewave.analyze(simulator.read(_SCAN_S))
    truth, true_beats = simulator.truth, simulator.true_beats(_SCAN_S)
    beat_errors_mmhg = []
    for beat in analysis.beats:
        if isinstance(pulse_mmhg := beat.markers.get("pp_cuffless_mmhg"), float):
            same = min(true_beats, key=lambda true: abs(true.onset_s - beat.onset_s))
            beat_errors_mmhg.append(pulse_mmhg - same.pulse_pressure_mmhg)
    speed_m_s, pressure_mmhg = (
        float(analysis.markers[name] or np.nan) for name in ("pwv_tt_m_s", "pp_cuffless_mmhg")
    )
    return _Trial(
        analysis,
        truth.pwv_m_s,
        100 * (speed_m_s / truth.pwv_m_s - 1),
        pressure_mmhg - truth.local.pulse_mmhg,
        beat_errors_mmhg,
    )
