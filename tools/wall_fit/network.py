"""Fit a `Scorer`, so that the right candidates of each group get the most probability."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pulsewave.echo.scoring import Scorer

_BATCH = 48
_STEP = 4e-3
_DECAY = 0.08
# Noise on every feature, as a share of its spread, keeps a score from resting on any one.
_JITTER = 0.12
_MOMENTA = (0.9, 0.995)


@dataclass(frozen=True, eq=False)
class Lesson:
    """A group of candidates, with a row of `right` for each and a last one for "none of them".

    Each column of `right` answers one question; one of zeros has no known answer.
    """

    features: np.ndarray
    right: np.ndarray


def fit(lessons: Sequence[Lesson], hidden: Sequence[int], rounds: int, *, choice: bool) -> Scorer:
    """With `choice`, any right candidate will do, or none may be right. Without it, `right` is the
    spread of probability to be matched.
    """
    rng = np.random.default_rng(0)
    sample = np.concatenate([lesson.features for lesson in lessons[::7]])
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + np.float32(1e-3)
    sizes = [len(mean), *hidden, lessons[0].right.shape[1]]
    layers = [
        np.vstack([rng.normal(0, inputs**-0.5, (inputs, outputs)), np.zeros(outputs)]).astype("f4")
        for inputs, outputs in pairwise(sizes)
    ]
    firsts, seconds = ([np.zeros_like(layer) for layer in layers] for _ in _MOMENTA)
    noise = _JITTER * rng.standard_normal((2000, len(mean)), np.float32)
    steps = rounds * len(lessons) // _BATCH
    for step in range(1, steps + 1):
        batch = [lessons[index] for index in rng.integers(len(lessons), size=_BATCH)]
        features = (np.concatenate([lesson.features for lesson in batch]) - mean) / spread
        features += noise[rng.integers(len(noise), size=len(features))]
        rate = _STEP * min(step / 50, 1 - step / steps)
        slopes = _slopes(layers, features, batch, choice)
        # AdamW (Loshchilov and Hutter 2019).
        for layer, slope, first, second in zip(layers, slopes, firsts, seconds, strict=True):
            first += (1 - _MOMENTA[0]) * (slope - first)
            second += (1 - _MOMENTA[1]) * (slope**2 - second)
            layer[:-1] *= 1 - rate * _DECAY
            layer -= rate * first / (np.sqrt(second / (1 - _MOMENTA[1] ** step)) + 1e-8)
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return Scorer(tuple(layers))


def _slopes(
    layers: list[np.ndarray], features: np.ndarray, batch: Sequence[Lesson], choice: bool
) -> list[np.ndarray]:
    """The gradient of the batch's cross-entropy, layer by layer."""
    inputs = [features]
    for layer in layers[:-1]:
        inputs.append(np.maximum(inputs[-1] @ layer[:-1] + layer[-1], 0))
    scores = inputs[-1] @ layers[-1][:-1] + layers[-1][-1]

    ends = np.cumsum([len(lesson.features) for lesson in batch])
    counts = np.diff(ends, prepend=0) + 1
    starts = np.cumsum(counts) - counts
    scores = np.insert(scores, ends, 0.0 if choice else -1e9, axis=0)
    right = np.concatenate([lesson.right for lesson in batch])

    def shares(log_odds: np.ndarray) -> np.ndarray:
        odds = np.exp(log_odds - np.maximum.reduceat(log_odds, starts).repeat(counts, axis=0))
        return odds / np.add.reduceat(odds, starts).repeat(counts, axis=0)

    wanted = shares(np.where(right > 0, scores, -1e9)) if choice else right
    known = (np.add.reduceat(right, starts) > 0).repeat(counts, axis=0)
    error = np.delete((shares(scores) - wanted) * known, starts + counts - 1, axis=0).astype("f4")
    slopes = []
    for layer, values in zip(layers[::-1], inputs[::-1], strict=True):
        slopes.insert(0, np.vstack([values.T @ error, error.sum(axis=0)]) / len(batch))
        if values is not features:
            error = error @ layer[:-1].T * (values > 0)
    return slopes
