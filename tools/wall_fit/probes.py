"""What real probes do to an echo, and the simulator does not."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from tools.wall_fit.windows import Window


def through_a_real_probe(window: Window, seed: int) -> Window:
    rng = np.random.default_rng([seed, 8])
    # A picture has been through its own scanner already.
    is_made = window.kind != "picture"
    for fault, chance in (
        (_ringing, 0.15 * is_made),
        (_narrow_band, 0.2 * is_made),
        (_wide_beam, 0.25 * is_made + (window.kind == "coarse")),
        (_own_echoes, 0.2 + 0.6 * (window.kind == "coarse")),
        (_elements_in_turn, 0.7 * (window.kind == "coarse")),
        (_flicker, 0.12),
        (_depth_gain, 0.5),
        (_mislabelled, 0.4),
        (_late_start, 0.15),
    ):
        if rng.random() < chance:
            window = fault(window, rng)
    return _with_rf(window, window.frames.rf.astype(np.float32))


def _with_rf(window: Window, rf: np.ndarray) -> Window:
    return replace(window, frames=replace(window.frames, rf=rf))


def _ringing(window: Window, rng: np.random.Generator) -> Window:
    """A poorly damped element draws every echo out, and its peak comes later."""
    cycles = rng.uniform(0.4, 1.5)
    response = 1 / (1 + 2j * np.pi * cycles * (_frequency(window) - 0.9))
    rung = _with_rf(window, _filtered(window.frames.rf, response))
    if window.borders_mm is None:
        return rung
    delay_mm = 0.55 * np.sqrt(cycles) * window.frames.format.mm_per_cycle
    return replace(rung, borders_mm=window.borders_mm + delay_mm)


def _narrow_band(window: Window, rng: np.random.Generator) -> Window:
    """A narrower band widens every echo about its peak."""
    response = _in_band(window) ** rng.uniform(0.3, 2)
    return _with_rf(window, _filtered(window.frames.rf, response))


def _wide_beam(window: Window, rng: np.random.Generator) -> Window:
    """Reverberations trail every echo, and a curved wall's flanks echo a little before it."""
    tail = _speckled(window, rng.uniform(0.6, 3), rng.uniform(-17, -5), rng)
    flanks = _speckled(window, rng.uniform(0.3, 0.8), rng.uniform(-24, -10), rng).conj()
    return _with_rf(window, _filtered(window.frames.rf, 1 + tail + flanks))


def _elements_in_turn(window: Window, rng: np.random.Generator) -> Window:
    """Each receiving element sees the neck from its own place."""
    rf, count = window.frames.rf.astype(np.float32), int(rng.choice([2, 4, 8]))
    level_db, elements = rng.uniform(-16, -4), np.arange(len(rf)) % count
    for element in range(count):
        own = _speckled(window, rng.uniform(0.3, 2), level_db, rng)
        rf[elements == element] = _filtered(rf[elements == element], 1 + own)
    return replace(window, frames=replace(window.frames, rf=rf, rx_channel=elements))


def _own_echoes(window: Window, rng: np.random.Generator) -> Window:
    """A probe's lens or gel pad, and the skin on it, give echoes that hardly move."""
    rf, echo_format = window.frames.rf, window.frames.format
    depth_mm = np.arange(rf.shape[1]) * echo_format.mm_per_sample
    last_mm = 12.0 if window.borders_mm is None else window.borders_mm[:, 0].min() - 1.5
    bottom_mm = rng.uniform(0.4, 1) * last_mm
    inside = (depth_mm < bottom_mm) & (depth_mm > bottom_mm - rng.uniform(0.3, 4))
    band = _filtered(rng.standard_normal((2, len(inside))) * inside, _in_band(window))
    wander = ndimage.gaussian_filter1d(rng.standard_normal(len(rf)), rng.uniform(2, 15))
    angle = rng.uniform(0, 1) ** 2 * 1.5 * wander / wander.std()
    angle += rng.normal(0, rng.uniform(0, 0.7) ** 2, len(rf))
    band = np.column_stack([np.cos(angle), np.sin(angle)]).astype(np.float32) @ band
    level = np.abs(rf[0, depth_mm > last_mm]).max(initial=1) * 10 ** (rng.uniform(-14, 6) / 20)
    return _with_rf(window, rf + np.float32(level) * band / (np.abs(band).max() + 1e-9))


def _speckled(
    window: Window, length_mm: float, level_db: float, rng: np.random.Generator
) -> np.ndarray:
    """The spectrum of random echoes that follow one at depth 0, and die away over `length_mm`."""
    depth_mm = np.arange(window.frames.rf.shape[1]) * window.frames.format.mm_per_sample
    fading = np.exp(-depth_mm / length_mm) * (depth_mm > 0.2)
    spectrum, band = fft.rfft(rng.standard_normal(len(depth_mm)) * fading), _in_band(window)
    return spectrum * 10 ** (level_db / 20) / np.sqrt(np.average(abs(spectrum) ** 2, weights=band))


def _frequency(window: Window) -> np.ndarray:
    """Each bin of a frame's spectrum, as a multiple of the probe's frequency."""
    frames = window.frames
    return fft.rfftfreq(frames.rf.shape[1], frames.format.center_frequency_hz / frames.format.fs_hz)


def _in_band(window: Window) -> np.ndarray:
    return np.exp(-(((_frequency(window) - 0.9) / 0.25) ** 2) / 2)


def _filtered(rf: np.ndarray, response: np.ndarray) -> np.ndarray:
    return fft.irfft(fft.rfft(rf.astype(np.float32)) * response.astype("c8"), rf.shape[-1])


def _flicker(window: Window, rng: np.random.Generator) -> Window:
    """Tissue that crosses the beam changes its echoes from frame to frame."""
    rf, echo_format = window.frames.rf.astype(np.float32), window.frames.format
    cycle = echo_format.fs_hz / echo_format.center_frequency_hz
    level = np.sqrt(ndimage.uniform_filter1d(rf**2, round(rng.uniform(3, 12) * cycle)).clip(0))
    noise = ndimage.gaussian_filter1d(rng.standard_normal(rf.shape, np.float32), 0.6 * cycle)
    noise *= np.cos(2 * np.pi * np.arange(rf.shape[1]) / cycle + rng.uniform(0, 7, (len(rf), 1)))
    return _with_rf(window, rf + 10 ** (rng.uniform(-22, -7) / 20) * level * noise / noise.std())


def _depth_gain(window: Window, rng: np.random.Generator) -> Window:
    rf = window.frames.rf
    depth_mm = np.arange(rf.shape[1]) * window.frames.format.mm_per_sample
    return _with_rf(window, rf * 10 ** (rng.uniform(-0.7, 0.7) * depth_mm / 20))


def _mislabelled(window: Window, rng: np.random.Generator) -> Window:
    frames = window.frames
    frequency_hz = frames.format.center_frequency_hz * rng.uniform(0.8, 1.2)
    echo_format = replace(frames.format, center_frequency_hz=frequency_hz)
    return replace(window, frames=replace(frames, format=echo_format))


def _late_start(window: Window, rng: np.random.Generator) -> Window:
    """A probe that samples only from some depth on, which can be just above the artery."""
    frames = window.frames
    last_mm = 8.0 if window.borders_mm is None else window.borders_mm[:, 0].min() - 1.5
    first = int(rng.uniform(0.5, 1) * last_mm / frames.format.mm_per_sample)
    echo_format = replace(frames.format, start_depth_mm=first * frames.format.mm_per_sample)
    return replace(window, frames=replace(frames, rf=frames.rf[:, first:], format=echo_format))
