"""Translates text that the core, the agent and the server store in English.

They cannot translate it themselves: the reader's language is not known until it is shown.
"""

import re
from functools import cache
from string import Formatter

from frontend.language import ENGLISH, current_language, gettext, gettext_noop
from pulsewave.bmode.obstacles import Obstacle
from pulsewave.markers.rhythm import LeftOut
from pulsewave.pulse.faults import Fault
from pulsewave.transit.faults import CufflessFault

REJECTIONS = tuple(reason.value for kind in (Fault, LeftOut, CufflessFault) for reason in kind)

OBSTACLES = tuple(obstacle.value for obstacle in Obstacle)

# Each as its source writes it, with a placeholder for whatever varies. The first match is taken.
STORED = (
    # Why a scan has no result.
    gettext_noop("only {good} of the {needed} good beats needed"),
    gettext_noop("{cause} ({good} of the {needed} good beats needed)"),
    gettext_noop("the probe had no contact with the skin"),
    gettext_noop("no pulsing artery was found in the echo"),
    gettext_noop("the vessel under the probe pulses like a vein, not an artery"),
    gettext_noop("the probe moved too much to follow the artery"),
    gettext_noop("the probe fires twice, which gives every echo a twin: shorten its damping"),
    gettext_noop("no usable pulse was found"),
    gettext_noop("no usable pulse was found: {cause}"),
    gettext_noop("only {good} of the {needed} good beats that a result needs were found"),
    gettext_noop("only {good} of the {needed} good beats that a result needs were found: {cause}"),
    gettext_noop("no steady pulse was found: {good} good beats among {count} could be chance"),
    gettext_noop(
        "the rhythm is irregular: early beats and pauses leave "
        "{good} of the {needed} steady beats that a result needs"
    ),
    gettext_noop("excluded on review"),
    # Why a marker has no value.
    gettext_noop("no cuff pressure was given"),
    gettext_noop("the recording has no diameter"),
    gettext_noop("too few beats could be measured"),
    gettext_noop("the clip has too few frames a second to show the pulse's contour"),
    gettext_noop("the wall's thickness is measured only in a scanner's clip"),
    gettext_noop("the far wall's intima does not show in the clip"),
    gettext_noop("too many pauses may each hide a beat"),
    gettext_noop("the beats of this irregular rhythm differ too much to give one value"),
    gettext_noop("{value} is outside the plausible range of {low} to {high}"),
    gettext_noop("the {what} could not be measured in any beat"),
    gettext_noop("the {what} of {value} {unit} is not plausible"),
    gettext_noop("diameter"),
    gettext_noop("distension"),
    gettext_noop("pulse pressure"),
    gettext_noop("probe's height"),
    gettext_noop("local diastolic pressure"),
    # A result's notes.
    gettext_noop("The walls' lining was faint, so the diameter may read wide or narrow."),
    gettext_noop("The walls were too faint to show if they thin, so distension may read low."),
    gettext_noop(
        "The clip has few frames a second, so distension may read low, "
        "and the rhythm was not judged."
    ),
    gettext_noop("The rhythm is irregular, which makes the cuff reading and every marker less sure."),
    gettext_noop("The pulse is very slow. Beats too weak to reach the artery would not be counted."),
    gettext_noop("Measured pressure is used as it is, without the cuff or a height correction."),
    gettext_noop("Seated, but the probe's height is not known: pressures and β are uncorrected."),
    gettext_noop("Without a cuff, contour and reflection markers are read from the diameter's shape."),
    gettext_noop("Transit time is taken at the {landmark}, between {sensors} {value} mm apart."),
    gettext_noop("The {sensors} were not used, as {cause}."),
    gettext_noop("{channel} was upside down, and has been inverted for timing."),
    gettext_noop("the two {sensors} do not show the same pulse: check that both lie on the artery"),
    gettext_noop("the two {sensors} carry the same signal: check their wiring and the columns"),
    gettext_noop("the pulse reaches the distal site first: swap the {sensors} or turn the probe"),
    gettext_noop("foot"),
    gettext_noop("steepest upstroke"),
    gettext_noop("second derivative's maximum"),
    gettext_noop("pressure sensors"),
    gettext_noop("pulse sensors"),
    gettext_noop("diameter channels"),
    gettext_noop("echo elements"),
    # The agent and its probes.
    gettext_noop("The scan was interrupted, because the device agent stopped."),
    gettext_noop("The scan was stopped before it began."),
    gettext_noop("The scan was interrupted by another scan on the same device."),
    gettext_noop("The device's probe was changed after this scan was ordered."),
    gettext_noop("The device agent failed during the scan. Its console has the details."),
    gettext_noop("The scan was not completed."),
    gettext_noop("No USB probe ({ids}) is plugged in. Plug it in, or try another cable or port."),
    gettext_noop("The USB probe {serial} is not plugged in, though another is."),
    gettext_noop("The probe is in use by another program. Stop that, or the other agent, and try again."),
    gettext_noop("The probe was unplugged. Plug it in again, and repeat the scan."),
    gettext_noop("The probe does not answer. Unplug it, and plug it in again."),
    gettext_noop("The probe does not stop when told to. Unplug it now."),
    gettext_noop("The probe's USB link failed ({error}). Try another cable or port."),
    gettext_noop("The probe's USB link keeps breaking. Try another cable or port."),
    gettext_noop("The probe's clock does not agree with its sample rates. Update its firmware."),
    gettext_noop("The probe's {channel} channel fell silent. Plug the probe in again."),
    gettext_noop("The probe stopped sending usable samples. Unplug it, and plug it in again."),
    gettext_noop("The probe came back with other channels or rates."),
    gettext_noop("The probe stopped itself, because {cause}."),
    gettext_noop("it is too hot. Let it cool"),
    gettext_noop("its power is too low. Try another port or cable"),
    gettext_noop("it has fault {code}. Plug it in again"),
    gettext_noop("This computer could not keep up with the probe. Close other programs."),
    gettext_noop("This computer was paused during the scan. Repeat the scan."),
    gettext_noop("The pic0rick was unplugged. Check its cable, and scan again."),
    gettext_noop("The pic0rick keeps being unplugged. Try another cable or port."),
    gettext_noop("The pic0rick did not confirm that its pulser is off. Unplug it."),
)

# Nothing writes these now, but results of the first release hold them.
_RETIRED = (gettext_noop("No intima was seen, so the diameter assumes walls {value} mm thick."),)

# These placeholders hold stored text in their turn. Any other is shown as it is.
_WORDY = frozenset({"cause", "what", "landmark", "sensors"})


def translate_stored(text: str) -> str:
    """Text that is not known stays in English."""
    if not text or current_language() == ENGLISH:
        return text
    if (whole := gettext(text)) != text:
        return whole
    for message in STORED + _RETIRED:
        if found := _pattern(message).fullmatch(text):
            parts = found.groupdict()
            parts |= {name: translate_stored(parts[name]) for name in _WORDY & parts.keys()}
            return gettext(message).format(**parts)
    return text


def translated_rejections() -> dict[str, str]:
    """For the live screen, whose previews name a beat's fault in English."""
    return {reason: gettext(reason) for reason in REJECTIONS}


@cache
def _pattern(message: str) -> re.Pattern[str]:
    return re.compile(
        "".join(
            re.escape(literal) + (f"(?P<{name}>.+?)" if name else "")
            for literal, name, _, _ in Formatter().parse(message)
        )
    )
