"""Why a clip gives no result."""

from enum import StrEnum


class Obstacle(StrEnum):
    """The reasons, as the user reads them."""

    STILL = "this is a still picture: save a moving clip of at least five beats"
    NO_SCALE = "the clip has no scale: mark its ruler, or give the size of a pixel"
    HEART = "the clip shows a heart, not the carotid artery"
    TRANSVERSE = "the clip is a transverse view: turn the probe to lie along the artery"
    COARSE = "the picture is too coarse to show an artery's walls: use a linear probe at less depth"
    NO_ARTERY = "no artery was found along the picture"
    VEIN = "the vessel in the clip moves like a vein, not an artery"
    NO_PULSE = "the vessel in the clip does not pulse: it may be a vein, or the picture frozen"
    MOVED = "the probe moved too much to follow the artery"
    SLOW = "the clip has too few frames a second to follow a pulse"
    FEW_BEATS = "the clip has too few beats: save a longer one, or add a second"
    UNSTEADY = "the clip's beats are too unlike one another: hold the probe still, and save another"
