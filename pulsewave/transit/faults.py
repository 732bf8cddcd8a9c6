"""Why a beat gives no cuffless pressure."""

from pulsewave.reasons.text import CodedChoice


class CufflessFault(CodedChoice):
    """Each one's `value` is the reason as the operator reads it."""

    GAP = "cuffless.gap"
    CLIPPED = "cuffless.clipped"
    UNTIMED = "cuffless.untimed"
    BACKWARDS = "cuffless.backwards"
    SPEED_IMPLAUSIBLE = "cuffless.speed_implausible"
    SPEED_JUMPED = "cuffless.speed_jumped"
    DISTENSION_IMPLAUSIBLE = "cuffless.distension_implausible"
    DISTENSION_JUMPED = "cuffless.distension_jumped"
    DIAMETER_IMPLAUSIBLE = "cuffless.diameter_implausible"
    DIAMETER_JUMPED = "cuffless.diameter_jumped"
