"""How like a vessel, and like an artery, a dark channel looks. The weights are set, not fitted."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pulsewave.bmode.borders import Wall
from pulsewave.bmode.channels import Channel
from pulsewave.bmode.tissue import Tissue


@dataclass(frozen=True)
class Looks:
    """`streaks` is the spread of brightness across the channel, as a share of its walls'
    brightness: muscle has fibres, and blood has none. `bulge_per_mm` is how fast the width falls
    away to both ends, as in a vessel cut across. `taper` is the width's spread over its mean.
    """

    contrast: float
    streaks: float
    length_mm: float
    width_mm: float
    bulge_per_mm: float
    taper: float
    intima: float
    doubt_mm: float


def looks_of(tissue: Tissue, channel: Channel, near: Wall, far: Wall) -> Looks:
    along, width = channel.along_mm, far.lumen_mm - near.lumen_mm
    across = near.lumen_mm[:, None] + width[:, None] * np.linspace(0.15, 0.9, 30)
    blood = tissue.at(across, along[:, None])
    band = np.linspace(0.1, 0.7, 4)[:, None]
    walls = tissue.at(np.r_[near.outer_mm - band, far.outer_mm + band], along).mean()
    return Looks(
        contrast=float(channel.contrast.mean()),
        streaks=float(np.median(blood.std(axis=1)) / max(walls - blood.mean(), 0.02)),
        length_mm=float(np.ptp(along)),
        width_mm=float(width.mean()),
        bulge_per_mm=float(-2 * np.polyfit(along, far.outer_mm - near.outer_mm, 2)[0]),
        taper=float(width.std() / width.mean()),
        intima=far.intima,
        doubt_mm=far.lumen_doubt_mm + far.outer_doubt_mm,
    )


def lumen_chance(looks: Looks) -> float:
    """How likely the channel is blood, seen lengthwise."""
    log_odds = (
        25 * (min(looks.contrast, 0.48) - 0.29)
        - 25 * max(looks.streaks - 0.06, 0)
        - 0.5 * max(10 - looks.length_mm, 0)
        - 3 * max(2.6 - looks.width_mm, 0)
        - 60 * max(looks.bulge_per_mm - 0.03, 0)
        - 15 * max(looks.taper - 0.06, 0)
    )
    return float(expit(log_odds))


def artery_chance(looks: Looks, lumen_beneath: float) -> float:
    """An artery has a layered wall and an even width. A vein often lies on it, and seldom under.

    `lumen_beneath` is the chance that another vessel lies just below this one.
    """
    log_odds = (
        1.5
        + 10 * float(np.clip(looks.intima, 0, 0.15))
        - 3 * max(looks.doubt_mm - 0.25, 0)
        - 15 * looks.taper
        - 2 * lumen_beneath
    )
    return lumen_chance(looks) * float(expit(log_odds))
