"""One echo element on the neck: moving scatterers, ring-down, noise, converter and lost frames."""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pulsewave.recording import EchoFrames, FloatArray
from pulsewave.simulate import handling
from pulsewave.simulate.anatomy import scatterers
from pulsewave.simulate.beam import Beam, Float32Array
from pulsewave.simulate.circulation import Circulation
from pulsewave.simulate.neck import Neck
from pulsewave.simulate.rig import FULL_SCALE, Rig

# Frames are always made in the same batches, so how they are read cannot change them.
_BATCH_FRAMES = 48
_RING_DOWN_LEVEL = 2.0
_LONGEST_LOSS_FRAMES = 4
_NOISE_BANK_SAMPLES = 1 << 21


class Element:
    """`delay_s` is how much later the pulse arrives here than at the first element."""

    def __init__(
        self,
        neck: Neck,
        rig: Rig,
        circulation: Circulation,
        delay_s: float,
        rng: np.random.Generator,
    ) -> None:
        self._neck, self._rig, self._circulation = neck, rig, circulation
        self._delay_s = delay_s
        self._rng = rng
        self._beam = Beam(rig, neck.attenuation_db_cm_mhz)
        points = scatterers(neck, rig, self._beam, rng)
        walls = points.wall_amplitude * self._beam.gain(points.wall_depth_mm)
        counts = rig.wall_level * FULL_SCALE / walls.max()
        self._noise_rms = float(counts * walls.min() * 10 ** (-rig.snr_db / 20))
        amplitude = counts * points.amplitude * self._beam.gain(points.depth_mm)
        self._amplitude = amplitude.astype("f4")
        self._phase = points.phase.astype("f4")
        self._motion = np.vstack([points.depth_mm, points.motion]).astype("f4")
        self._fading = np.array([points.fade_phase, points.fade_per_width, points.fade_per_s], "f4")
        self._ring_down = _ring_down(rig, self._beam.depth_mm)
        self._noise = sliding_window_view(_noise_bank(), rig.samples_per_frame)
        self._next_frame = 0
        self._unread = (np.empty(0, np.intp), np.empty((0, rig.samples_per_frame), np.int16))

    def read_until(self, frame: int) -> EchoFrames:
        """The frames not yet read that come before number `frame`."""
        batches = [self._unread]
        while self._next_frame < frame:
            batches.append(self._next_batch())
        last_numbers, last_rf = batches.pop()
        cut = np.searchsorted(last_numbers, frame)
        self._unread = last_numbers[cut:], last_rf[cut:]
        numbers, rf = zip(*batches, (last_numbers[:cut], last_rf[:cut]), strict=True)
        time_s = np.concatenate(numbers) / self._rig.frame_rate_hz
        return EchoFrames(np.concatenate(rf), time_s, self._rig.format)

    def _next_batch(self) -> tuple[NDArray[np.intp], NDArray[np.int16]]:
        numbers = self._next_frame + np.arange(_BATCH_FRAMES)
        self._next_frame += _BATCH_FRAMES
        lines = self._echoes(numbers / self._rig.frame_rate_hz)
        noise = self._noise[self._rng.integers(len(self._noise), size=_BATCH_FRAMES)]
        noise *= self._noise_rms
        lines += noise
        lines += self._ring_down
        np.clip(lines, -FULL_SCALE - 1, FULL_SCALE, out=lines)
        rf = np.rint(lines, out=lines).astype(np.int16)
        if not self._rig.lost_frame_share:
            return numbers, rf
        # The clock starts at the first frame, so that one always arrives.
        arrived = ~self._lost() | (numbers == 0)
        return numbers[arrived], rf[arrived]

    def _echoes(self, time_s: FloatArray) -> Float32Array:
        neck, circulation = self._neck, self._circulation
        diameter_mm = circulation.diameter_mm(time_s - self._delay_s)
        ones = np.ones_like(time_s)
        movements_mm = [
            ones,
            diameter_mm - circulation.truth.diameter_diastolic_mm,
            neck.vein.pulsation_mm * circulation.jugular(time_s) if neck.vein else 0 * ones,
            handling.shift_mm(neck, time_s),
        ]
        # Blood has no memory, so its clock may wrap before float32 runs short of digits.
        changes = [ones, handling.beam_widths(neck, time_s), time_s % 60]
        amplitude = np.cos(np.array(changes, "f4").T @ self._fading)
        amplitude *= self._amplitude
        amplitude *= handling.coupling(neck, time_s).astype("f4")[:, None]
        depth_mm = np.array(movements_mm, "f4").T @ self._motion
        return self._beam.lines(depth_mm, amplitude, self._phase)

    def _lost(self) -> NDArray[np.bool_]:
        """Frames go missing in short runs, as when a buffer overflows."""
        chance = -np.log1p(-self._rig.lost_frame_share) / ((1 + _LONGEST_LOSS_FRAMES) / 2)
        lost = np.zeros(_BATCH_FRAMES, bool)
        for start in np.flatnonzero(self._rng.random(_BATCH_FRAMES) < chance):
            lost[start : start + self._rng.integers(_LONGEST_LOSS_FRAMES) + 1] = True
        return lost


def _ring_down(rig: Rig, depth_mm: FloatArray) -> Float32Array:
    if not rig.ring_down_mm:
        return np.zeros(len(depth_mm), np.float32)
    angle = 2 * np.pi * rig.center_frequency_hz / rig.fs_hz * np.arange(len(depth_mm))
    envelope = _RING_DOWN_LEVEL * FULL_SCALE * np.exp(-np.minimum(depth_mm / rig.ring_down_mm, 30))
    return np.asarray(envelope * np.sin(angle), np.float32)


@functools.cache
def _noise_bank() -> Float32Array:
    """Each frame takes its noise from a random place in here: far cheaper than drawing it anew."""
    return np.random.default_rng(0).standard_normal(_NOISE_BANK_SAMPLES, np.float32)
