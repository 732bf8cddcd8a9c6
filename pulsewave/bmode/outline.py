"""A vessel as one picture shows it."""

from dataclasses import dataclass

from pulsewave.recording import FloatArray


@dataclass(frozen=True, eq=False)
class Outline:
    """Four borders along a vessel's straight part: a row of the picture for each of `columns`.

    `near_outer` and `far_outer` part media from adventitia, and `near_lumen` and `far_lumen` part
    blood from intima. The `*_error_mm` bound, 95 times in 100, the error of the lumen's and the
    outer diameter and of the far wall's thickness. That thickness is not to be given unless
    `intima_seen`. `chance` is how likely this is an artery's lumen, by its looks alone.
    """

    columns: FloatArray
    near_outer: FloatArray
    near_lumen: FloatArray
    far_lumen: FloatArray
    far_outer: FloatArray
    lumen_error_mm: float
    outer_error_mm: float
    thickness_error_mm: float
    intima_seen: bool
    chance: float
