"""Which of a block's channels to use, and as what."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pulsewave.errors import AmbiguityError, InputError, ReadError
from pulsewave.io import names
from pulsewave.io.contents import Block, Channel
from pulsewave.io.names import DIAMETER, HEIGHT, PRESSURE, PULSE, TIME, UNITS, Meaning
from pulsewave.pulse.channels import CHANNELS, PULSE_CHANNELS

_CONTRACT = {name.lower(): name for name in CHANNELS}
_PULSES = (PRESSURE, DIAMETER, PULSE)
# A column that is headed by such a unit alone holds the time.
_TIME_BY_UNIT = ("s", "sec", "secs", "seconds", "ms", "millis", "milliseconds")
_UNITS_OFFERED = 4
# With more columns than this for each row, a table lies on its side.
_MOST_ACROSS = 50


@dataclass(frozen=True)
class Pick:
    """A channel, by its number from 1, with what it measures and in which unit."""

    number: int
    channel: Channel
    meaning: Meaning
    unit: str

    @property
    def label(self) -> str:
        return label_of(self.number, self.channel)

    @property
    def factor(self) -> float | None:
        quantity = self.meaning.quantity
        return 1.0 if quantity == PULSE else names.factor(quantity, self.unit)

    @property
    def is_contract(self) -> bool:
        return self.channel.name.lower() == self.meaning.trace.lower() and self.factor == 1

    @property
    def typed(self) -> str:
        """The value of `channels` that picks it again."""
        units = UNITS[self.meaning.quantity]
        unit = next((unit for unit, by in units.items() if by == self.factor), None)
        return f"{self.number}={self.meaning.spelled(unit)}" if unit else str(self.number)


def label_of(number: int, channel: Channel) -> str:
    return channel.name[:60] or f"column {number}"


def unit_of(channel: Channel) -> str:
    """The unit as written, beside the name or within it."""
    return names.name_and_unit(channel.name, channel.unit)[1]


def meaning_of(channel: Channel) -> Meaning | None:
    """What a channel's name says that it measures, if that is of use."""
    name, unit = names.name_and_unit(channel.name, channel.unit)
    if channel.is_time or name.lower() in _TIME_BY_UNIT:
        return Meaning(TIME)
    return names.recognise(name, unit)


def is_time(channel: Channel) -> bool:
    return meaning_of(channel) == Meaning(TIME)


def recognised(block: Block) -> list[Pick]:
    """Every channel whose name has a meaning, time included."""
    return [
        Pick(number, channel, meaning, unit_of(channel))
        for number, channel in enumerate(block.channels, 1)
        if (meaning := meaning_of(channel))
    ]


def select(block: Block, asked: Sequence[str]) -> list[Pick]:
    """The channels asked for, or else those recognised. Only a time's unit may still be unknown."""
    found = recognised(block)
    picks = [_asked(block, text) for entry in asked for text in _entries(block, entry)]
    taken = {pick.number for pick in picks}
    times = [pick for pick in picks if pick.meaning.quantity == TIME]
    signals = [pick for pick in picks if pick not in times]
    found = [pick for pick in found if pick.number not in taken]
    signals = signals or _unasked(block, [p for p in found if p.meaning.quantity != TIME], times)
    for pick in signals:
        rivals = [other for other in signals if other.meaning.trace == pick.meaning.trace]
        if len(rivals) > 1:
            rest = [other.typed for other in (*signals, *times) if other not in rivals]
            raise AmbiguityError(
                f"it has two columns or more that could be {pick.meaning.trace}",
                "channels",
                {",".join([rival.typed, *rest]): rival.label for rival in rivals},
            )
    for pick in signals:
        if pick.factor is None:
            stated = f"is in {pick.unit[:20]!r}, an unknown unit" if pick.unit else "has no unit"
            units = list(UNITS[pick.meaning.quantity])[:_UNITS_OFFERED]
            raise unit_question(f"{pick.label} {stated}", pick, units, [*signals, *times])
    return [*signals, *(times or [pick for pick in found if pick.meaning.quantity == TIME])]


def unit_question(cause: str, pick: Pick, units: list[str], picks: list[Pick]) -> AmbiguityError:
    """Asks for one channel's unit. Each answer keeps the other picks."""
    # A time column that is found anyway needs no mention.
    picks = [p for p in picks if p.meaning.quantity != TIME or not is_time(p.channel)]
    rest = [other.typed for other in picks if other is not pick]
    answers = {pick.meaning.spelled(unit): names.shown_unit(unit) for unit in units}
    plain = Meaning(PULSE, pick.meaning.site)
    if pick.meaning.quantity in _PULSES and all(other.meaning != plain for other in picks):
        answers[plain.trace] = "uncalibrated"
    choices = {",".join([f"{pick.number}={as_}", *rest]): label for as_, label in answers.items()}
    if any(other.meaning.quantity in _PULSES for other in picks if other is not pick):
        choices[",".join(rest)] = f"without {pick.label}"
    return AmbiguityError(cause, "channels", choices)


def _unasked(block: Block, found: list[Pick], times: list[Pick]) -> list[Pick]:
    """Which of the recognised channels to use, where the user has named none."""
    own = [pick for pick in found if pick.channel.name.lower() in _CONTRACT]
    # A bare height is most often the subject's.
    found = [
        pick
        for pick in found
        if pick.meaning.quantity != HEIGHT or pick in own or "probe" in pick.label.lower()
    ]
    if any(pick.meaning.trace in PULSE_CHANNELS for pick in own):
        # Beside the contract's own columns, another is taken only if it is beyond doubt.
        traces = [pick.meaning.trace for pick in found]
        found = [
            pick
            for pick in found
            if pick in own
            or (
                traces.count(pick.meaning.trace) == 1
                and names.factor(pick.meaning.quantity, pick.unit)
                and not pick.channel.problem
            )
        ]
    if any(pick.factor and pick.meaning.quantity in (PRESSURE, DIAMETER) for pick in found):
        found = [pick for pick in found if pick.meaning != Meaning(PULSE) or pick in own]
    if any(pick.meaning.quantity in _PULSES for pick in found):
        return [
            pick for pick in found if pick.factor or pick in own or pick.meaning.quantity in _PULSES
        ]
    # Velocity or flow alone gives no markers, but can be combined with another recording.
    if any(pick.factor and pick.meaning.quantity != HEIGHT for pick in found):
        return [pick for pick in found if pick.factor]
    others = [(at, c) for at, c in enumerate(block.channels, 1) if not is_time(c)]
    if len(others) == 1 and not (others[0][1].name or others[0][1].unit or times):
        return [Pick(*others[0], Meaning(PULSE), "")]
    if len(others) > _MOST_ACROSS * max((c.length for _, c in others), default=0) > 0:
        raise ReadError("its samples seem to run along its rows; save each channel as a column")
    raise _which("it names no pulse column", block, [pick.typed for pick in times])


def _which(cause: str, block: Block, rest: list[str]) -> ReadError:
    """Asks which channel to use. Each answer keeps the `rest`."""
    choices = {
        ",".join([str(number), *rest]): label_of(number, channel)
        for number, channel in enumerate(block.channels, 1)
        if not is_time(channel) and not channel.problem and np.isfinite(channel.samples).any()
    }
    return AmbiguityError(cause, "channels", choices) if choices else ReadError(cause)


def _numbers(block: Block, key: str) -> list[int]:
    """The channels of that number, full name or bare name."""
    key = key.strip().casefold()
    numbered = list(enumerate(block.channels, 1))
    return (
        [at for at, _ in numbered if str(at) == key]
        or [at for at, channel in numbered if key and channel.name.casefold() == key]
        or [at for at, c in numbered if key and names.split_unit(c.name)[0].casefold() == key]
    )


def _entries(block: Block, entry: str) -> list[str]:
    """Commas part channels, unless they are in a channel's name."""
    key, _, stated = entry.rpartition("=")
    whole = _numbers(block, entry) or (_numbers(block, key) and "," not in stated)
    return [entry] if whole else entry.split(",")


def _asked(block: Block, text: str) -> Pick:
    """The channel in such as `ABP`, `2`, `2=kPa` or `2=pressure_kPa`."""
    key, _, stated = (text, "", "") if _numbers(block, text) else text.rpartition("=")
    numbers = _numbers(block, key or text)
    if len(numbers) != 1:
        count = "several channels" if numbers else "no channel"
        raise _which(f"it has {count} {(key or text).strip()!r}", block, [])
    channel = block.channels[numbers[0] - 1]
    is_only_unit = len(channel.name) > 1 and names.is_unit(channel.name)
    unit = unit_of(channel) or (channel.name if is_only_unit else "")
    meaning = meaning_of(channel) or Meaning(names.quantity_of_unknown(channel.name, unit))
    pick = Pick(numbers[0], channel, meaning, unit)
    if not stated:
        return pick
    name, given = names.split_unit(stated)
    if names.factor(meaning.quantity, stated):
        return replace(pick, unit=stated)
    if not given and (quantity := names.quantity_of_unit(stated)):
        return replace(pick, meaning=Meaning(quantity, meaning.site), unit=stated)
    meant = names.recognise(name, given or unit)
    if meant is None or (given and not names.factor(meant.quantity, given)):
        raise InputError(
            f"a channel's meaning must be such as {', '.join(_CONTRACT.values())}, time_ms or "
            f"pressure_kPa, got {stated!r}"
        )
    return replace(pick, meaning=meant, unit=given or unit)
