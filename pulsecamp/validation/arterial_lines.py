"""Beats in invasive pressure, against the ECG and the bedside monitor."""

import warnings
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from pulsecamp.validation.outside import read_numbers, read_recording
from pulsecamp.validation.row import Row
from pulsewave import Analysis, Trace, analyze
from pulsewave.markers.rhythm import LeftOut
from pulsewave.pulse.faults import Fault
from pulsewave.recording import FloatArray

_FOLDER = "arterial-line"
# The stretches in which both the line and the ECG work.
_SCORED_S = {"3975656_0013": (25.0, 132.0), "mixedsignals": (5.0, 228.0)}
_LEAST_SHARE = 0.99
# After the R wave, the pulse's foot reaches the arm within the first time, and its peak, which
# NeuroKit2 marks, within the second.
_FOOT_DELAY_S = (0.02, 0.4)
_PEAK_DELAY_S = (0.1, 0.55)
# A flush lies above these pressures, and a zeroing below.
_OPEN_LINE_MMHG = (20, 200)
_RHYTHM_REASONS = (*LeftOut, Fault.OUT_OF_RHYTHM)
# The monitor shows an average of past beats, which trails a rising pressure by this long.
_MONITOR_LAG_S = 12
_MONITOR_COLUMNS = {
    "heart_rate_bpm": "hr_bpm",
    "local_sbp_mmhg": "sbp_mmHg",
    "local_dbp_mmhg": "dbp_mmHg",
    "local_map_mmhg": "map_mmHg",
}
_RATE_BOUND_BPM = 2
_PRESSURE_BOUND_MMHG = 3


@dataclass(frozen=True, eq=False)
class _Record:
    """`rival_s` are NeuroKit2's peaks, where it is installed."""

    name: str
    path: Path
    pressure: Trace
    analysis: Analysis
    rival_s: FloatArray | None

    @property
    def title(self) -> str:
        return f"{_FOLDER}/{self.path.name}"


def rows(data: Path) -> list[Row]:
    scored = [_load(data, name) for name in _SCORED_S]
    columns = ("time_s", *_MONITOR_COLUMNS.values())
    monitor = read_numbers(data / _FOLDER / "record1_monitor.csv", columns)
    return [
        *(row for record in scored for row in _against_ecg(record)),
        _in_spoilt_signal(scored),
        *_against_monitor(_load(data, "record1"), monitor),
        _without_pulse(_load(data, "no_pulse")),
    ]


def _load(data: Path, name: str) -> _Record:
    path = data / _FOLDER / f"{name}.csv"
    recording = read_recording(path, "pressure_mmHg")
    pressure = recording.traces["pressure_mmHg"]
    return _Record(name, path, pressure, analyze(recording), _neurokit_peaks_s(pressure))


def _neurokit_peaks_s(pressure: Trace) -> FloatArray | None:
    """The peaks that `ppg_process` finds, by its own two steps."""
    if find_spec("neurokit2") is None:
        return None
    known = np.isfinite(pressure.samples)
    bridged = np.interp(pressure.time_s, pressure.time_s[known], pressure.samples[known])
    with warnings.catch_warnings(action="ignore"):
        import neurokit2

        cleaned = neurokit2.ppg_clean(bridged, sampling_rate=pressure.rate_hz)
        _, found = neurokit2.ppg_peaks(cleaned, sampling_rate=pressure.rate_hz)
    peaks_s: FloatArray = pressure.time_s[found["PPG_Peaks"]]
    return peaks_s


def _r_waves_s(record: _Record) -> tuple[FloatArray, NDArray[np.bool_]]:
    """When each QRS complex comes, and whether it has the usual form."""
    ecg, rate_hz = read_numbers(record.path, ["ecg_mV"])["ecg_mV"], record.pressure.rate_hz
    band = signal.butter(2, (8, 25), "bandpass", fs=rate_hz, output="sos")
    energy = np.abs(signal.sosfiltfilt(band, np.nan_to_num(ecg)))
    tall = 0.35 * np.percentile(energy, 99)
    peaks, _ = signal.find_peaks(energy, height=tall, distance=0.28 * rate_hz)
    around = np.arange(round(-0.1 * rate_hz), round(0.2 * rate_hz))
    complexes = ecg[(peaks[:, None] + around).clip(0, len(ecg) - 1)]
    usual = np.nanmedian(complexes, axis=0)
    is_sinus = np.array([np.corrcoef(each, usual)[0, 1] > 0.5 for each in complexes])
    return record.pressure.time_s[peaks], is_sinus


def _follows(
    pulses_s: FloatArray, r_s: FloatArray, delay_s: tuple[float, float]
) -> NDArray[np.bool_]:
    """Which pulse, by row, may belong to which R wave, by column."""
    after_s = pulses_s[:, None] - r_s
    return (after_s > delay_s[0]) & (after_s < delay_s[1])


def _against_ecg(record: _Record) -> list[Row]:
    start_s, end_s = _SCORED_S[record.name]
    r_s, is_sinus = _r_waves_s(record)
    normal = is_sinus & (r_s > start_s) & (r_s < end_s)
    intervals_s = np.diff(r_s, append=np.inf)
    is_even = np.abs(intervals_s / np.roll(intervals_s, 1) - 1) < 0.2
    clear = normal & np.roll(is_sinus, 1) & np.roll(is_sinus, -1) & is_even
    beats = record.analysis.beats
    accepted_s = np.array([beat.onset_s for beat in beats if beat.accepted])
    found_s = np.array([b.onset_s for b in beats if b.accepted or b.reason in _RHYTHM_REASONS])

    def sensitivity(
        pulses_s: FloatArray, of: NDArray[np.bool_], delay: tuple[float, float]
    ) -> float:
        return float(_follows(pulses_s, r_s[of], delay).any(axis=0).mean())

    def precision(pulses_s: FloatArray, delay: tuple[float, float]) -> float:
        pulses_s = pulses_s[(pulses_s > start_s) & (pulses_s < end_s)]
        # A second pulse for the same R wave is a false one.
        return float(_follows(pulses_s, r_s, delay).any(axis=0).sum() / len(pulses_s))

    def row(check: str, ours: float, rival: float | None) -> Row:
        return Row(
            data=record.title,
            check=check,
            ours=f"{ours:.1%}",
            target=f"at least {_LEAST_SHARE:.0%}",
            met=ours >= _LEAST_SHARE,
            beside="" if rival is None else f"NeuroKit2 {rival:.1%}",
        )

    rival_s = record.rival_s
    return [
        row(
            f"found, of {normal.sum()} normal beats",
            sensitivity(found_s, normal, _FOOT_DELAY_S),
            None if rival_s is None else sensitivity(rival_s, normal, _PEAK_DELAY_S),
        ),
        row(
            f"accepted, of the {clear.sum()} not next to an ectopic beat",
            sensitivity(accepted_s, clear, _FOOT_DELAY_S),
            None,
        ),
        row(
            "precision against the ECG",
            precision(found_s, _FOOT_DELAY_S),
            None if rival_s is None else precision(rival_s, _PEAK_DELAY_S),
        ),
    ]


def _in_spoilt_signal(records: list[_Record]) -> Row:
    ours, rivals = 0, []
    for record in records:
        pressure, (low, high) = record.pressure, _OPEN_LINE_MMHG
        spoilt_s = pressure.time_s[~((pressure.samples >= low) & (pressure.samples <= high))]
        for beat in (result.beat for result in record.analysis.beats if result.accepted):
            ours += bool(((spoilt_s > beat.onset_s) & (spoilt_s < beat.end_s)).any())
        if record.rival_s is not None:
            rivals.append(int(np.isin(record.rival_s, spoilt_s).sum()))
    return Row(
        data=_FOLDER,
        check="beats accepted in a flush, a zeroing or a gap",
        ours=str(ours),
        target="none",
        met=ours == 0,
        beside=f"NeuroKit2 {sum(rivals)}" if rivals else "",
    )


def _against_monitor(record: _Record, monitor: dict[str, FloatArray]) -> list[Row]:
    beats = [beat for beat in record.analysis.beats if beat.accepted]
    onsets_s = np.array([beat.onset_s for beat in beats])
    shown_minute = (monitor["time_s"] - _MONITOR_LAG_S) // 60

    def worst_minute(time_s: FloatArray, values: FloatArray, column: str) -> float:
        return max(
            abs(
                float(np.nanmedian(values[time_s // 60 == minute]))
                - float(np.nanmedian(monitor[column][shown_minute == minute]))
            )
            for minute in range(int(record.pressure.end_s // 60))
        )

    rate, *pressures = (
        worst_minute(onsets_s, np.array([beat.markers[name] for beat in beats], float), column)
        for name, column in _MONITOR_COLUMNS.items()
    )
    beside = ""
    if record.rival_s is not None:
        rival = worst_minute(record.rival_s[:-1], 60 / np.diff(record.rival_s), "hr_bpm")
        beside = f"NeuroKit2 {rival:.1f}"
    return [
        Row(
            data=record.title,
            check="heart rate against the monitor, worst minute",
            ours=f"{rate:.1f} beats/min",
            target=f"within {_RATE_BOUND_BPM}",
            met=rate <= _RATE_BOUND_BPM,
            beside=beside,
        ),
        Row(
            data=record.title,
            check="systolic, diastolic and mean pressure against the monitor, worst minute",
            ours=", ".join(f"{error:.1f}" for error in pressures) + " mmHg",
            target=f"within {_PRESSURE_BOUND_MMHG}",
            met=max(pressures) <= _PRESSURE_BOUND_MMHG,
        ),
    ]


def _without_pulse(record: _Record) -> Row:
    refused = record.analysis.status == "unusable"
    return Row(
        data=record.title,
        check="a line without a pulse",
        ours=f"{'refused' if refused else 'not refused'}, {record.analysis.accepted_beats} beats",
        target="refused",
        met=refused,
        beside="" if record.rival_s is None else f"NeuroKit2 {len(record.rival_s)} beats",
    )
