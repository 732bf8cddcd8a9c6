"""A recording that is one averaged beat, as tonometers and virtual cohorts give.

The beat may start anywhere in its cycle. A step between the last sample and the first is spread
over the last 40%. It is refused if that step exceeds a fifth of the pulse, or if it lasts under
0.25 s or over 2.4 s, holds several beats, has a gap, or has noise above 2.5% of the pulse.
"""

from dataclasses import replace

import numpy as np

from pulsewave.beat import Beat
from pulsewave.errors import UnmeasurableError
from pulsewave.pulse import primary_channel
from pulsewave.reasons.text import coded
from pulsewave.recording import FloatArray, Recording, Trace

# From 240 to 25 beats/min.
BEAT_RANGE_S = (0.25, 2.4)
# Enough for the beat finder to settle, and to leave a beat with whole neighbours in the middle.
_REPEATS = 9
_FEWEST_SAMPLES = 8
# A whole beat ends within this share of its height from where it began.
_LARGEST_STEP = 0.2
# That step is spread over the end of the recording, which is diastole, so that systole is kept.
_JOINING_SHARE = 0.4
# A foot is found again to within this share of the beat.
_SAME_LENGTH_SHARE = 0.05
# Repeats agree perfectly, so they show no noise. This share of the height hides a contour.
_MOST_NOISE_SHARE = 0.025
# The median size of the third differences of white noise, in its standard deviations.
_THIRD_DIFFERENCE_SIZE = 0.6745 * 20**0.5


def repeated(recording: Recording) -> tuple[Recording, float]:
    """The beat over and over, for the signal stage to judge, and its length in seconds."""
    channel = primary_channel(recording.traces)
    if recording.echo or channel is None:
        raise UnmeasurableError(coded("one_beat.no_waveform"))
    pulse = recording.traces[channel]
    samples, length_s = pulse.samples, len(pulse.samples) / pulse.rate_hz
    if not BEAT_RANGE_S[0] <= length_s <= BEAT_RANGE_S[1]:
        raise UnmeasurableError(
            coded(
                "one_beat.length",
                length=f"{length_s:.3g}",
                low=f"{BEAT_RANGE_S[0]:g}",
                high=f"{BEAT_RANGE_S[1]:g}",
            )
        )
    if len(samples) < _FEWEST_SAMPLES:
        raise UnmeasurableError(coded("one_beat.few_samples", count=len(samples)))
    if not np.isfinite(samples).all():
        raise UnmeasurableError(coded("one_beat.gap", channel=channel))
    noise = np.median(np.abs(np.diff(samples, 3))) / _THIRD_DIFFERENCE_SIZE
    if noise > _MOST_NOISE_SHARE * np.ptp(samples):
        raise UnmeasurableError(coded("one_beat.noisy"))
    if abs(_step(samples)) > _LARGEST_STEP * np.ptp(samples):
        raise UnmeasurableError(coded("one_beat.not_whole"))
    traces = {name: _repeat(trace, pulse) for name, trace in recording.traces.items()}
    return replace(recording, traces=traces), length_s


def the_beat(beats: list[Beat], length_s: float) -> Beat:
    """Among the beats of `repeated`, the one in the middle."""
    if not beats:
        raise UnmeasurableError(coded("result.no_pulse"))
    beat = beats[len(beats) // 2]
    if abs(beat.duration_s / length_s - 1) > _SAME_LENGTH_SHARE:
        raise UnmeasurableError(coded("one_beat.several"))
    return replace(beat, duration_s=length_s)


def on_clock(beat: Beat, start_s: float) -> Beat:
    """The beat moved by whole beats, so that its upstroke lies in a recording from `start_s`."""
    early_s = 2 * _SAME_LENGTH_SHARE * beat.duration_s
    by_s = (beat.onset_s + early_s - start_s) // beat.duration_s * beat.duration_s
    traces = {
        name: replace(each, start_s=each.start_s - by_s) for name, each in beat.traces.items()
    }
    return replace(beat, onset_s=beat.onset_s - by_s, traces=traces)


def _step(samples: FloatArray) -> float:
    """How far the first sample lies from the last, beyond what the slopes beside them explain."""
    slopes = samples[1] - samples[0], samples[-1] - samples[-2]
    step = samples[0] - samples[-1]
    return float(step - np.clip(step, min(0, *slopes), max(0, *slopes)))


def _repeat(trace: Trace, pulse: Trace) -> Trace:
    """A channel that does not span the same beat as the pulse is all gap."""
    count, length_s = len(trace.samples), pulse.end_s - pulse.start_s
    if count < _FEWEST_SAMPLES or abs(count - length_s * trace.rate_hz) > 1:
        return replace(trace, samples=np.full(count * _REPEATS, np.nan))
    share = np.clip(1 + np.linspace(-1, 0, count) / _JOINING_SHARE, 0, 1)
    joined = trace.samples + _step(trace.samples) * share**2
    rate_hz = trace.rate_hz if trace.rate_hz == pulse.rate_hz else count / length_s
    return Trace(np.tile(joined, _REPEATS), rate_hz, trace.start_s)
