"""Why a clip gives no result."""

from pulsewave.reasons.text import CodedChoice


class Obstacle(CodedChoice):
    """Each one's `value` is the reason as the user reads it."""

    STILL = "clip.still"
    NO_SCALE = "clip.no_scale"
    HEART = "clip.heart"
    TRANSVERSE = "clip.transverse"
    COARSE = "clip.coarse"
    NO_ARTERY = "clip.no_artery"
    VEIN = "clip.vein"
    NO_PULSE = "clip.no_pulse"
    MOVED = "scan.probe_moved"
    SLOW = "clip.slow"
    FEW_BEATS = "clip.few_beats"
    UNSTEADY = "clip.unsteady"
