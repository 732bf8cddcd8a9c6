"""Turn candidates' features into probabilities, by weights fitted to necks of known anatomy.

`python -m tools.wall_fit` fits the weights, and writes them to the folder beside this file.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pulsewave.echo.analytic import product
from pulsewave.recording import FloatArray

WEIGHTS = Path(__file__).with_name("weights")

Features = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Scorer:
    """A small neural network. Each layer is a matrix whose last row is added as a constant."""

    layers: tuple[Features, ...]

    def __call__(self, features: Features) -> FloatArray:
        """Log odds: a row for each candidate, and a column for each question asked of it."""
        values = features
        for layer in self.layers[:-1]:
            values = np.maximum(product(values, layer[:-1]) + layer[-1], 0)
        return np.asarray(values @ self.layers[-1][:-1] + self.layers[-1][-1], dtype=float)


@cache
def scorer(name: str) -> Scorer:
    layers = json.loads((WEIGHTS / f"{name}.json").read_bytes())
    return Scorer(tuple(np.array(layer, np.float32) for layer in layers))


def probabilities(log_odds: FloatArray, of_none: float = -np.inf) -> FloatArray:
    """Each candidate's chance of being the one. `of_none` is the log odds that none is."""
    top = log_odds.max(axis=0, initial=of_none)
    odds = np.exp(log_odds - top)
    return np.asarray(odds / (odds.sum(axis=0) + np.exp(of_none - top)))
