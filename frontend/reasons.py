"""Translates text that the core, the agent and the server store in English.

They cannot translate it themselves: the reader's language is not known until it is shown.
"""

import re
from functools import cache
from string import Formatter

from frontend.language import ENGLISH, current_language, gettext, later
from pulsewave.bmode.obstacles import Obstacle
from pulsewave.markers.rhythm import LeftOut
from pulsewave.pulse.faults import Fault
from pulsewave.transit.faults import CufflessFault

REJECTIONS = tuple(reason.value for kind in (Fault, LeftOut, CufflessFault) for reason in kind)

OBSTACLES = tuple(obstacle.value for obstacle in Obstacle)

# Each as its source writes it, with a placeholder for whatever varies. The first match is taken.
STORED = (
    # Why a scan has no result.
    later("only {good} of the {needed} good beats needed"),
    later("{cause} ({good} of the {needed} good beats needed)"),
    later("the probe had no contact with the skin"),
    later("no pulsing artery was found in the echo"),
    later("the vessel under the probe pulses like a vein, not an artery"),
    later("the probe moved too much to follow the artery"),
    later("the probe fires twice, which gives every echo a twin: shorten its damping"),
    later("no usable pulse was found"),
    later("no usable pulse was found: {cause}"),
    later("only {good} of the {needed} good beats that a result needs were found"),
    later("only {good} of the {needed} good beats that a result needs were found: {cause}"),
    later("no steady pulse was found: {good} good beats among {count} could be chance"),
    later(
        "the rhythm is irregular: early beats and pauses leave "
        "{good} of the {needed} steady beats that a result needs"
    ),
    later("excluded on review"),
    # Why a marker has no value.
    later("no cuff pressure was given"),
    later("the recording has no diameter"),
    later("too few beats could be measured"),
    later("the clip has too few frames a second to show the pulse's contour"),
    later("the wall's thickness is measured only in a scanner's clip"),
    later("the far wall's intima does not show in the clip"),
    later("too many pauses may each hide a beat"),
    later("the beats of this irregular rhythm differ too much to give one value"),
    later("{value} is outside the plausible range of {low} to {high}"),
    later("the {what} could not be measured in any beat"),
    later("the {what} of {value} {unit} is not plausible"),
    later("diameter"),
    later("distension"),
    later("pulse pressure"),
    later("probe's height"),
    later("local diastolic pressure"),
    # A result's notes.
    later("The walls' lining was faint, so the diameter may read wide or narrow."),
    later("The walls were too faint to show if they thin, so distension may read low."),
    later(
        "The clip has few frames a second, so distension may read low, "
        "and the rhythm was not judged."
    ),
    later("The rhythm is irregular, which makes the cuff reading and every marker less sure."),
    later("The pulse is very slow. Beats too weak to reach the artery would not be counted."),
    later("Measured pressure is used as it is, without the cuff or a height correction."),
    later("Seated, but the probe's height is not known: pressures and β are uncorrected."),
    later("Without a cuff, contour and reflection markers are read from the diameter's shape."),
    later("Transit time is taken at the {landmark}, between {sensors} {value} mm apart."),
    later("The {sensors} were not used, as {cause}."),
    later("{channel} was upside down, and has been inverted for timing."),
    later("the two {sensors} do not show the same pulse: check that both lie on the artery"),
    later("the two {sensors} carry the same signal: check their wiring and the columns"),
    later("the pulse reaches the distal site first: swap the {sensors} or turn the probe"),
    later("foot"),
    later("steepest upstroke"),
    later("second derivative's maximum"),
    later("pressure sensors"),
    later("pulse sensors"),
    later("diameter channels"),
    later("echo elements"),
    # The agent and its probes.
    later("The scan was interrupted, because the device agent stopped."),
    later("The scan was stopped before it began."),
    later("The scan was interrupted by another scan on the same device."),
    later("The device's probe was changed after this scan was ordered."),
    later("The device agent failed during the scan. Its console has the details."),
    later("The scan was not completed."),
    later("No USB probe ({ids}) is plugged in. Plug it in, or try another cable or port."),
    later("The USB probe {serial} is not plugged in, though another is."),
    later("The probe is in use by another program. Stop that, or the other agent, and try again."),
    later("The probe was unplugged. Plug it in again, and repeat the scan."),
    later("The probe does not answer. Unplug it, and plug it in again."),
    later("The probe does not stop when told to. Unplug it now."),
    later("The probe's USB link failed ({error}). Try another cable or port."),
    later("The probe's USB link keeps breaking. Try another cable or port."),
    later("The probe's clock does not agree with its sample rates. Update its firmware."),
    later("The probe's {channel} channel fell silent. Plug the probe in again."),
    later("The probe stopped sending usable samples. Unplug it, and plug it in again."),
    later("The probe came back with other channels or rates."),
    later("The probe stopped itself, because {cause}."),
    later("it is too hot. Let it cool"),
    later("its power is too low. Try another port or cable"),
    later("it has fault {code}. Plug it in again"),
    later("This computer could not keep up with the probe. Close other programs."),
    later("This computer was paused during the scan. Repeat the scan."),
    later("The pic0rick was unplugged. Check its cable, and scan again."),
    later("The pic0rick keeps being unplugged. Try another cable or port."),
    later("The pic0rick did not confirm that its pulser is off. Unplug it."),
)

# Nothing writes these now, but results of the first release hold them.
_RETIRED = (later("No intima was seen, so the diameter assumes walls {value} mm thick."),)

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
