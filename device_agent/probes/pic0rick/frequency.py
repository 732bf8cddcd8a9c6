"""Notices that the transducer is not the one that the settings describe."""

import numpy as np
from scipy import fft, ndimage

from device_agent.errors import ProbeError
from pulsewave.reasons.text import coded
from pulsewave.recording import EchoFrames, FloatArray

# The echo's frequency over the setting. Outside about 1/3 to 1.8 the tracker's pass band misses
# the echo, and it may follow the wrong walls. Tissue lowers the frequency, so the range leans low.
_ALLOWED_RATIO = (0.4, 1.6)
# Below the ring-down, and where an artery may lie.
_DEPTH_MM = (6.0, 38.0)
# Under this is the drift of the receiver's baseline.
_LOWEST_HZ = 0.8e6
# Two seconds of live blocks: a verdict comes before ten beats can.
_BLOCKS = 20
_MIN_FRAMES = 4
# Wider than a line of electrical interference, and far narrower than an echo.
_SMOOTHING_HZ = 0.4e6
_MIN_COHERENCE = 0.5
_MIN_BANDWIDTH_HZ = 0.3e6


class FrequencyCheck:
    """Looks only at what changes over a block and is alike in neighbouring frames.

    That is moving tissue. Noise, ring-down and a probe in the air give no verdict.
    """

    def __init__(self) -> None:
        self._spectra: list[FloatArray] = []
        self.echo_hz: float | None = None

    def watch(self, frames: EchoFrames) -> None:
        if len(frames.rf) < _MIN_FRAMES:
            return
        first, last = (round(depth_mm / frames.format.mm_per_sample) for depth_mm in _DEPTH_MM)
        rf = frames.rf[:, first:last]
        size = fft.next_fast_len(rf.shape[1], real=True)
        change = (rf[-2:].astype(float) - rf[:2]) * np.hanning(rf.shape[1])
        one, other = fft.rfft(change, size)
        self._spectra.append(np.array([(one * other.conj()).real, abs(one * other)]))
        if len(self._spectra) < _BLOCKS:
            return
        self.echo_hz = _centre_hz(np.mean(self._spectra, axis=0), frames.format.fs_hz / size)
        self._spectra = []
        set_hz = frames.format.center_frequency_hz
        if self.echo_hz and not _ALLOWED_RATIO[0] <= self.echo_hz / set_hz <= _ALLOWED_RATIO[1]:
            raise ProbeError(
                coded(
                    "pic0rick.frequency",
                    found=f"{self.echo_hz / 1e6:.1f}",
                    chosen=f"{set_hz / 1e6:g}",
                )
            )


def _centre_hz(spectra: FloatArray, bin_hz: float) -> float | None:
    shared, total = ndimage.median_filter(spectra, size=(1, round(_SMOOTHING_HZ / bin_hz)))
    frequency_hz = bin_hz * np.arange(len(shared))
    echo = (shared > _MIN_COHERENCE * total) & (frequency_hz > _LOWEST_HZ)
    if np.count_nonzero(echo) * bin_hz < _MIN_BANDWIDTH_HZ:
        return None
    return float(np.average(frequency_hz[echo], weights=shared[echo]))
