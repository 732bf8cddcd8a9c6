"""Words reasons and notes in the reader's language, from their codes."""

from frontend.language import gettext
from pulsewave.markers.rhythm import LeftOut
from pulsewave.pulse.faults import Fault
from pulsewave.reasons.text import CodedText, worded
from pulsewave.transit.faults import CufflessFault


def translated(text: str) -> str:
    """A reason by its code, or a marked constant. Any other text stays as it is."""
    return worded(text, gettext) if isinstance(text, CodedText) else text and gettext(text)


def translated_rejections() -> dict[str, str]:
    """By code, for the live screen, whose previews say why a beat was rejected."""
    reasons = [reason.value for kind in (Fault, LeftOut, CufflessFault) for reason in kind]
    return {text.code: translated(text) for text in reasons if isinstance(text, CodedText)}
