"""Which of a block's channels to use, and as what.

A plain name is preferred to an instrument's. A Pleth or PPG is unused if there is a pressure or a
diameter, and so is a velocity, flow or height in an unknown unit. An area becomes the diameter of a
round lumen, if the file has no diameter. Of several ECG leads, the most complete one that is not
flat is used, and lead II among equals.

With `--channel`, only the named channels are used. `ABP` or `2` takes that channel for what its
name or else its unit says, and failing both for an uncalibrated pulse. A length named `radius`,
`wall` or the like is uncalibrated too. `2=pressure_kPa` overrides what the file says, and
`1=time_ms,2,3=diameter_cm` names several at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pulsewave.errors import AmbiguityError, InputError, ReadError
from pulsewave.io import names
from pulsewave.io.contents import Block, Channel
from pulsewave.io.names import AREA, DIAMETER, ECG, HEIGHT, PRESSURE, PULSE, TIME, UNITS, Meaning
from pulsewave.io.vocabulary import COLUMNS, Column
from pulsewave.pulse.channels import CHANNELS, PULSE_CHANNELS
from pulsewave.recording import FloatArray

_CONTRACT = {name.lower(): name for name in CHANNELS}
_PULSES = (PRESSURE, DIAMETER, AREA, PULSE)
# A column that is headed by such a unit alone holds the time.
_TIME_BY_UNIT = ("s", "sec", "secs", "seconds", "ms", "millis", "milliseconds")
_UNITS_OFFERED = 4


@dataclass(frozen=True)
class Pick:
    """A channel, by its number from 1, with what it measures and in which unit.

    One that `is_extra` is left out if it cannot be read, as the file has a pulse without it.
    """

    number: int
    channel: Channel
    meaning: Meaning
    unit: str
    is_extra: bool = False

    @property
    def label(self) -> str:
        return label_of(self.number, self.channel)

    @property
    def factor(self) -> float | None:
        quantity = self.meaning.quantity
        # Only the shape of a pulse or an ECG matters, so any unit will do.
        return names.factor(quantity, self.unit) or (1.0 if quantity in (PULSE, ECG) else None)

    @property
    def values(self) -> FloatArray:
        """The samples in the waveform table's unit. An area is that of a round lumen."""
        values = self.channel.samples
        values = values if self.factor == 1 else values * (self.factor or 1)
        return 2 * np.sqrt(values / np.pi) if self.meaning.quantity == AREA else values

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
    """The unit as written, beside the name or within it, or else its instrument's own."""
    column = instrument_column(channel)
    return names.name_and_unit(channel.name, channel.unit)[1] or (column.unit if column else "")


def instrument_column(channel: Channel) -> Column | None:
    return names.instrument_column(*names.name_and_unit(channel.name, channel.unit))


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
    if len(signals) == 1 and _may_be_any_voltage(signals[0]):
        signals = [replace(signals[0], meaning=Meaning(PULSE))]
    signals = signals or _with_extras(
        block, [p for p in found if p.meaning.quantity != TIME], times
    )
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


def _may_be_any_voltage(pick: Pick) -> bool:
    column = instrument_column(pick.channel)
    return bool(column and column.needs_unit and pick.meaning.quantity == column.quantity == ECG)


def _preference(pick: Pick) -> int:
    """Lower for a name that says more plainly what it is."""
    column = instrument_column(pick.channel)
    if pick.meaning.quantity == AREA:
        return len(COLUMNS) + 1
    return COLUMNS.index(column) + 1 if column and not pick.is_contract else 0


def _with_extras(block: Block, found: list[Pick], times: list[Pick]) -> list[Pick]:
    """An area, an instrument's own name or an ECG never puts a plainly named pulse in doubt."""
    leads = [pick for pick in found if pick.meaning.quantity == ECG]
    found = [pick for pick in found if pick not in leads]
    plain = [pick for pick in found if not _preference(pick)]
    has_pulse = any(pick.meaning.quantity in _PULSES for pick in plain)
    signals = _unasked(block, plain, times) if has_pulse else []
    others = [pick for pick in found if _preference(pick)]
    others = [pick for pick in others if _varies(pick)] or ([] if has_pulse else others)
    for pick in others:
        rivals = [p for p in (*signals, *others) if p.meaning.trace == pick.meaning.trace]
        rivals = [p for p in rivals if p is not pick and _preference(p) <= _preference(pick)]
        if not has_pulse and all(_preference(p) == _preference(pick) for p in rivals):
            plain.append(pick)
        elif has_pulse and not rivals and pick.factor and pick.meaning.quantity != PULSE:
            signals.append(replace(pick, is_extra=True))
    signals = signals or _unasked(block, plain, times)
    leads = sorted(filter(_varies, leads), key=lambda p: (-_share_known(p), _preference(p)))
    return signals + [replace(lead, is_extra=True) for lead in leads[:1]]


def _varies(pick: Pick) -> bool:
    samples = pick.channel.samples
    if pick.channel.problem or not len(samples):
        return False
    return bool(np.fmax.reduce(samples) > np.fmin.reduce(samples))


def _share_known(pick: Pick) -> float:
    return round(float(np.isfinite(pick.channel.samples).mean()), 1)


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
        # An area, or an instrument's output in volts, still has the pulse's shape.
        is_unscaled = pick.factor is None and _preference(pick)
        return replace(pick, meaning=Meaning(PULSE, meaning.site)) if is_unscaled else pick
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
