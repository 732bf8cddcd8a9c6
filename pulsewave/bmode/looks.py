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
    brightness: muscle has fibres, and blood has none. `closed` is the brightness, in the same
    measure, that shuts both its ends, as in a vessel cut across. `taper` is the width's spread over
    its mean.
    """

    contrast: float
    streaks: float
    length_mm: float
    width_mm: float
    closed: float
    taper: float
    intima: float
    doubt_mm: float


def looks_of(tissue: Tissue, channel: Channel, near: Wall, far: Wall) -> Looks:
    along, width = channel.along_mm, far.lumen_mm - near.lumen_mm
    across = near.lumen_mm[:, None] + width[:, None] * np.linspace(0.15, 0.9, 30)
    blood = tissue.at(across, along[:, None])
    band = np.linspace(0.1, 0.7, 4)[:, None]
    walls = tissue.at(np.r_[near.outer_mm - band, far.outer_mm + band], along).mean()
    span = max(walls - blood.mean(), 0.02)
    return Looks(
        contrast=float(channel.contrast.mean()),
        streaks=float(np.median(blood.std(axis=1)) / span),
        length_mm=float(np.ptp(along)),
        width_mm=float(width.mean()),
        closed=float((_dimmer_end(tissue, channel) - blood.mean()) / span),
        taper=float(width.std() / width.mean()),
        intima=far.intima,
        doubt_mm=far.lumen_doubt_mm + far.outer_doubt_mm,
    )


def _dimmer_end(tissue: Tissue, channel: Channel) -> float:
    """The brightest tissue that the axis meets within 1.3 widths, on its more open side."""
    along, width = channel.along_mm, np.mean(channel.far_mm - channel.near_mm)
    axis = np.polyfit(along, (channel.near_mm + channel.far_mm) / 2, 1)
    ahead = along.mean() + width * np.outer([-1, 1], np.linspace(0.1, 1.3, 13))[..., None]
    level = tissue.at(np.polyval(axis, ahead) + width * np.linspace(-0.2, 0.2, 9), ahead)
    level = np.median(level, axis=2)
    return float(np.minimum(level[:, 1:], level[:, :-1]).max(axis=1).min())


def lumen_chance(looks: Looks) -> float:
    """How likely the channel is blood, seen lengthwise."""
    log_odds = (
        25 * (min(looks.contrast, 0.48) - 0.29)
        - 25 * max(looks.streaks - 0.06, 0)
        - 0.5 * max(10 - looks.length_mm, 0)
        - 3 * max(2.6 - looks.width_mm, 0)
        - 40 * max(looks.closed - 0.15, 0)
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
