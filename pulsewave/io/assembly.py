"""The one step from any file's contents, and the user's choices, to a `Recording`."""

import math
from dataclasses import replace

import numpy as np

from pulsewave.errors import AmbiguityError, ReadError
from pulsewave.io import names
from pulsewave.io.contents import Block, Channel, Choices, Contents
from pulsewave.io.plausibility import check_values
from pulsewave.io.selection import Pick, is_time, label_of, recognised, select, unit_of
from pulsewave.io.stamps import clock_of, own_rows, tidy
from pulsewave.io.stated_rate import words_on_rate
from pulsewave.io.tables.rows import choose_block
from pulsewave.io.timing import Clock
from pulsewave.pulse.channels import HEIGHT_CHANNEL, primary_channel
from pulsewave.recording import FloatArray, Recording, Trace

# A rate that was given may differ this much from the file's before it is a contradiction.
_RATE_TOLERANCE = 0.01
# A table without two time stamps has no rate, and no pulse either. It is read, and found unusable.
_NO_SAMPLES = Trace(np.empty(0), 1.0)
_TIME_UNITS = {
    "s": "seconds",
    "ms": "milliseconds",
    "us": "microseconds",
    "min": "minutes",
    "d": "days",
}
# Rounded stamps may step this far from the true interval.
_SAME_UNIT = 0.35
# A sheet with fewer numbers in every column holds details of the subject, and no signal.
_FEWEST_SAMPLES = 20
_LONGEST_OFFSET_S = 3600.0


def assemble(contents: Contents, choices: Choices) -> Recording:
    """The chosen block's channels in the waveform table's units, with notes on what was done."""
    block, notes = _block(contents, choices)
    picks = select(block, choices.channels)
    times = [pick for pick in picks if pick.meaning.quantity == names.TIME]
    signals = [pick for pick in picks if pick not in times]
    for pick in signals:
        if pick.channel.problem:
            raise ReadError(pick.channel.problem)
    empty = [pick for pick in signals if not np.isfinite(pick.channel.samples).any()]
    if not primary_channel(pick.meaning.trace for pick in signals if pick not in empty):
        empty = []
    named = words_on_rate(channel.name for channel in block.channels)
    header = (*contents.comments, *block.comments, *named)
    traces, used = {}, {pick.number for pick in signals}
    for pick in (pick for pick in signals if pick not in empty):
        time = _time_of(pick, times)
        try:
            trace, timing = _trace(pick, time, choices, header)
            notes += [*_how_read(pick), *timing, *check_values(pick, trace, picks)]
        except ReadError as error:
            if not pick.is_extra:
                raise
            cause = error.cause if isinstance(error, AmbiguityError) else error
            notes.append(f"{pick.label} was left out: {cause}.")
            continue
        traces[pick.meaning.trace] = trace
        used |= {time.number} if time else set()
    unused = [c.name for at, c in enumerate(block.channels, 1) if c.name and at not in used]
    if unused:
        notes.insert(0, f"Columns not used: {', '.join(unused)}.")
    if empty:
        notes.append(f"Columns without values: {', '.join(pick.label for pick in empty)}.")
    return Recording(_from_first_sample(traces), notes=tuple(dict.fromkeys(notes)))


def likely_blocks(contents: Contents) -> list[int]:
    """The places, from 0, of the blocks that are long enough to hold a signal."""
    return [
        at
        for at, block in enumerate(contents.blocks)
        if any(np.isfinite(c.samples).sum() >= _FEWEST_SAMPLES for c in block.channels)
    ]


def with_rates(block: Block, choices: Choices) -> Block:
    """The block with each unit that is part of a name, and each rate that its times show."""
    times = [pick for pick in recognised(block) if pick.meaning.quantity == names.TIME]
    channels = []
    rates: dict[int, float | None] = {}
    for number, channel in enumerate(block.channels, 1):
        pick = Pick(number, channel, names.Meaning(names.PULSE), "")
        time = _time_of(pick, times)
        key = time.number if time else -number
        if key not in rates:
            rates[key] = _shown_rate_hz(channel, time, choices)
        channels.append(
            replace(
                channel,
                unit=channel.unit or unit_of(channel),
                rate_hz=rates[key],
                is_time=is_time(channel),
            )
        )
    return replace(block, channels=tuple(channels))


def _shown_rate_hz(channel: Channel, time: Pick | None, choices: Choices) -> float | None:
    try:
        stamps_s = _stamps_s(time, choices) if time else channel.time_s
        if stamps_s is None:
            return channel.rate_hz
        stamps_s = np.sort(stamps_s[np.isfinite(stamps_s)])
        return clock_of(stamps_s, stamps_s)[0].rate_hz if len(stamps_s) > 1 else None
    except ReadError:
        return None


def _block(contents: Contents, choices: Choices) -> tuple[Block, list[str]]:
    blocks = contents.blocks
    if not blocks:
        raise ReadError("it has no pulse column, nor any other")
    at = choose_block([block.name for block in blocks], choices.block, likely_blocks(contents))
    name = f" ({blocks[at].name})" if blocks[at].name else ""
    chosen = [f"Block {at + 1}{name} of {len(blocks)} was read."] if len(blocks) > 1 else []
    return blocks[at], [*chosen, *blocks[at].notes]


def _time_of(pick: Pick, times: list[Pick]) -> Pick | None:
    """The time column of a channel that has no timing of its own."""
    if pick.channel.time_s is not None or pick.channel.rate_hz is not None:
        return None
    times = [time for time in times if time.channel.length == pick.channel.length]
    named_time_s = [time for time in times if time.is_contract]
    if pick.is_contract and len(named_time_s) == 1:
        return named_time_s[0]
    return max(_nearest_on_left(pick, times) or times, key=_fitness_as_time, default=None)


def _nearest_on_left(pick: Pick, times: list[Pick]) -> list[Pick]:
    """The nearest time column on its left, and those that stand side by side with that one."""
    left = {time.number: time for time in times if time.number <= pick.number}
    together, number = [], max(left, default=0)
    while number in left:
        together.append(left[number])
        number -= 1
    return together


def _fitness_as_time(time: Pick) -> tuple[bool, ...]:
    """The weightiest first."""
    channel = time.channel
    is_sound, has_unit, is_named = not channel.problem, bool(time.factor), not channel.is_time
    advances = bool(channel.length and channel.samples[0] != channel.samples[-1])
    return is_sound, time.is_contract, has_unit, is_named, advances


def _stamps_s(time: Pick, choices: Choices) -> FloatArray | None:
    """None if the column is of no use, and the given rate stands in for it."""
    stamps = time.channel.samples
    if time.channel.problem:
        if choices.rate_hz and not time.factor:
            return None
        raise ReadError(time.channel.problem)
    stated = time.factor or names.factor(names.TIME, time.channel.name)
    given = names.factor(names.TIME, choices.time_unit or "")
    if stated and given and stated != given:
        raise ReadError(f"{time.label} states its unit, and it is not {choices.time_unit}")
    if by := given or stated:
        return stamps if by == 1 else stamps * by
    if choices.rate_hz is None:
        raise AmbiguityError(f"the time in {time.label} has no unit", "time_unit", _TIME_UNITS)
    # The rate shows the unit, so that the column still sorts the rows and shows their gaps.
    steps = np.diff(np.sort(stamps[np.isfinite(stamps)]))
    if not steps.any():
        return None
    step = float(np.median(steps) or steps.mean())
    if step == 1:
        return stamps / choices.rate_hz
    for by in names.UNITS[names.TIME].values():
        if math.isclose(step * by * choices.rate_hz, 1, rel_tol=_SAME_UNIT):
            return stamps * by
    raise ReadError(
        f"{time.label} steps by {step:.4g}, which is not {choices.rate_hz:g} Hz in any unit"
    )


def _no_rate(comments: tuple[str, ...]) -> AmbiguityError:
    said = " and ".join(map(repr, words_on_rate(comments)[:2]))
    lack = f"its sampling rate is not clear from {said}" if said else "states no sampling rate"
    if comments and not said:
        lack = "no sampling rate was recognised in its header"
    return AmbiguityError(f"it has no time column, and {lack}", "rate_hz")


def _trace(
    pick: Pick, time: Pick | None, choices: Choices, comments: tuple[str, ...]
) -> tuple[Trace, list[str]]:
    channel, given_hz = pick.channel, choices.rate_hz
    values = pick.values
    stamps_s = _stamps_s(time, choices) if time else channel.time_s
    source = time.label if time else "its time"
    notes: list[str] = []
    lead_s = 0.0
    if stamps_s is None:
        rate_hz = channel.rate_hz or given_hz
        if rate_hz is None:
            raise _no_rate(comments)
        if not 0 < rate_hz < math.inf:
            raise ReadError(f"{pick.label} has a sampling rate of {rate_hz:g} Hz")
        clock, start_s = Clock(np.empty(0), float(rate_hz), is_even=True), channel.start_s
    else:
        stamps_s, values, notes = tidy(source, stamps_s, values)
        if len(values) < 2:
            return _NO_SAMPLES, notes
        first_s = float(stamps_s[0])
        stamps_s, values, chosen = own_rows(pick.label, stamps_s, values)
        clock, values, placed = clock_of(stamps_s, values)
        notes, start_s = notes + chosen + placed, float(stamps_s[0])
        lead_s = start_s - first_s
        if time and choices.time_unit and not time.factor:
            notes.append(f"{source} was read in {choices.time_unit}, as given.")
    if len(values) < 2:
        return _NO_SAMPLES, notes
    if given_hz is not None and not math.isclose(given_hz, clock.rate_hz, rel_tol=_RATE_TOLERANCE):
        raise ReadError(f"{source} shows {clock.rate_hz:.5g} Hz, but {given_hz:g} Hz was given")
    if pick.meaning.trace != HEIGHT_CHANNEL:
        clock.require_pulse_rate()
    return _evenly(clock, values, start_s, lead_s), notes


def _evenly(clock: Clock, values: FloatArray, start_s: float, lead_s: float) -> Trace:
    """A gap of `lead_s` comes first, so that times still count from the file's first row."""
    if not clock.is_even or np.isinf(values).any():
        values = clock.trace(values).samples
    if lead := round(min(lead_s, _LONGEST_OFFSET_S) * clock.rate_hz):
        values = np.append(np.full(lead, np.nan), values)
    return Trace(values, clock.rate_hz, start_s - lead / clock.rate_hz)


def _how_read(pick: Pick) -> list[str]:
    if pick.is_contract:
        return []
    converted = f", converted from {pick.unit}" if pick.factor != 1 else ""
    if pick.meaning.quantity == names.AREA:
        converted = f", from the area in {pick.unit} of a round lumen"
    written = unit_of(pick.channel)
    overruled = f", though the file says {written}" if written not in ("", pick.unit) else ""
    label = label_of(pick.number, pick.channel)
    return [f"Read {label} as {pick.meaning.trace}{converted}{overruled}."]


def _from_first_sample(traces: dict[str, Trace]) -> dict[str, Trace]:
    starts_s = [trace.start_s for trace in traces.values() if len(trace.samples)] or [0.0]
    if not max(starts_s) - min(starts_s) <= _LONGEST_OFFSET_S:
        raise ReadError("its channels start more than an hour apart, so they share no clock")
    return {
        name: replace(trace, start_s=trace.start_s - min(starts_s)) if len(trace.samples) else trace
        for name, trace in traces.items()
    }
