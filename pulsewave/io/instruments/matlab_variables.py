"""Channels, units and rates from variables as people name them. Each struct is a block.

- `t`, `time_ms` and the like give the times of the vectors of their length.
- `fs`, `sr`, `srate`, `sample_rate` or `sampling_frequency` gives the rate in Hz, from the nearest
  struct that has one. `fs_abp` is the rate of `abp` alone.
- `dt_ms`, or `isi` with `isi_units`, gives the interval. A bare `dt`, `isi` or `interval` up to
  0.05 is in seconds.
- `labels`, `names` and `units` describe the channels of the only matrix.
- `abp_unit`, or a name such as `abp_mmHg`, gives one vector's unit.
"""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from pulsewave.io import names
from pulsewave.io.contents import Block, Channel
from pulsewave.io.instruments.guards import Budget
from pulsewave.io.instruments.rates import named_rate_hz, rate_of
from pulsewave.io.selection import is_time, unit_of
from pulsewave.io.vocabulary import RATE_NAME

# Each is an array of numbers, a list of texts, or None. `#2` ends a cell's or struct's name.
Variables = dict[tuple[str, ...], Any]
Scope = dict[str, Any]

_LABELS = r"(?:chan(?:nel)?|col(?:umn)?|sig(?:nal)?)?_?(?:label|name|title)s?|channels|columns"
_UNITS = r"(?:chan(?:nel)?|sig(?:nal)?)?_?units?"
_ANY_SIGNAL = ("data", "values", "value", "val", "signal", "samples", "y")
_INTERVAL = re.compile(r"(?:dt|isi|interval)(?:_(\w+))?")
# In milliseconds, a shorter interval would mean over 20 kHz, at which nobody records a pulse.
_LONGEST_BARE_INTERVAL_S = 0.05
_FEWEST_SAMPLES = 3


def blocks_of(variables: Variables) -> tuple[Block, ...]:
    scopes = _scopes(variables)
    settings: dict[tuple[str, ...], list[Scope]] = {}
    for path, scope in scopes.items():
        if path and not _signals(scope):
            settings.setdefault(path[:-1], []).append(scope)
    blocks: dict[tuple[str, ...], tuple[list[Channel], list[str]]] = {}
    budget = Budget()
    for path, scope in scopes.items():
        if not (signals := _signals(scope)):
            continue
        outer = [path[:depth] for depth in range(len(path), -1, -1)]
        around = [[scopes.get(place, {}), *settings.get(place, [])] for place in outer]
        # A struct round one nameless vector is itself a channel.
        is_channel = bool(path) and len(signals) == 1 and signals[0].lower() in _ANY_SIGNAL
        is_channel = is_channel and min(scope[signals[0]].shape) == 1
        channels, notes = blocks.setdefault(path[:-1] if is_channel else path, ([], []))
        for name in signals:
            rate_hz, note = _rate(name, around)
            found = _channels(name, scope, signals, budget, path[-1] if is_channel else name)
            channels += [replace(channel, rate_hz=rate_hz) for channel in found]
            notes += note
    return tuple(_block(".".join(path).replace("#", " "), *parts) for path, parts in blocks.items())


def _scopes(variables: Variables) -> dict[tuple[str, ...], Scope]:
    scopes: dict[tuple[str, ...], Scope] = {}
    for path, value in variables.items():
        scope = scopes.setdefault(path[:-1], {})
        if isinstance(value, list):
            scope.setdefault(path[-1].partition("#")[0], []).extend(value)
        elif value is not None:
            scope[path[-1]] = value
    return scopes


def _signals(scope: Scope) -> list[str]:
    return [
        name
        for name, value in scope.items()
        if isinstance(value, np.ndarray)
        and value.size
        and value.squeeze().ndim in (1, 2)
        and max(value.shape) >= _FEWEST_SAMPLES
        and not named_rate_hz(name, 1)
    ]


def _texts(scope: Scope, pattern: str, count: int) -> list[str] | None:
    for name, value in scope.items():
        if isinstance(value, list) and len(value) == count and re.fullmatch(pattern, name, re.I):
            return value
    return None


def _channels(
    name: str, scope: Scope, signals: list[str], budget: Budget, title: str
) -> list[Channel]:
    """Time runs along a matrix's longer side."""
    rows = np.atleast_2d(scope[name].squeeze())
    rows = rows.T if rows.shape[0] >= rows.shape[1] else rows
    count, title = len(rows), title.replace("#", " ")
    budget.spend(rows.size, count)
    labels = [title] if count == 1 else [f"{title} {at}" for at in range(1, count + 1)]
    units = _texts(scope, rf"{re.escape(name)}_?units?|units?_?{re.escape(name)}", count)
    # General labels and units fit only where there is no doubt about whose they are.
    rivals = [other for other in signals if not is_time(Channel(other, "", np.empty(0)))]
    if rivals == [name]:
        units = units or _texts(scope, _UNITS, count)
        if count > 1 or name.lower() in _ANY_SIGNAL:
            labels = _texts(scope, _LABELS, count) or labels
    return [
        Channel(label, unit, np.ascontiguousarray(row, dtype=np.float64))
        for label, unit, row in zip(labels, units or [""] * count, rows, strict=True)
    ]


def _stated_rates(scope: Scope, signal: str) -> dict[str, float]:
    """Those that are this signal's own, such as `fs_abp`, or else those for all."""
    own = re.compile(
        rf"{re.escape(signal)}_?({RATE_NAME})|({RATE_NAME})_?{re.escape(signal)}", re.I
    )
    rates = {}
    for name, value in scope.items():
        if not isinstance(value, np.ndarray) or not value.size:
            continue
        if value.size > 1 and not (named_rate_hz(name, 1) and value.min() == value.max()):
            continue
        number = float(value.flat[0])
        if own.fullmatch(name) and named_rate_hz("fs", number):
            return {name: number}
        rate_hz = named_rate_hz(name, number)
        if match := _INTERVAL.fullmatch(name.lower()):
            bare = "s" if number <= _LONGEST_BARE_INTERVAL_S else ""
            unit = match[1] or (_texts(scope, f"{name}_?units?", 1) or [bare])[0]
            rate_hz = rate_of(number * (names.factor(names.TIME, unit) or math.nan))
        if rate_hz:
            rates[name] = rate_hz
    return rates


def _rate(signal: str, around: list[list[Scope]]) -> tuple[float | None, list[str]]:
    """From the nearest struct that states one."""
    for scopes in around:
        rates = [rate for scope in scopes for rate in _stated_rates(scope, signal).items()]
        if rates:
            name, rate_hz = rates[0]
            if all(math.isclose(rate_hz, other, rel_tol=1e-6) for _, other in rates):
                return rate_hz, [f"The variable {name} gives a rate of {rate_hz:g} Hz."]
            return None, [f"The variables {', '.join(dict(rates))} disagree about the rate."]
    return None, []


def _block(name: str, channels: list[Channel], notes: list[str]) -> Block:
    """A time vector outranks a rate, which then only shows the vector's unit."""
    timed = {channel.length for channel in channels if is_time(channel)}
    rated = {(c.length, c.rate_hz) for c in channels if c.rate_hz and c.length not in timed}
    if len({rate_hz for _, rate_hz in rated}) < len(rated):
        notes.append("Vectors of different lengths were given the same rate.")
    channels = [_with_time_unit(channel) if is_time(channel) else channel for channel in channels]
    channels = [replace(c, rate_hz=None) if c.length in timed else c for c in channels]
    return Block(
        tuple(channels), name, notes=tuple(dict.fromkeys(notes)) if rated or not timed else ()
    )


def _with_time_unit(time: Channel) -> Channel:
    if time.rate_hz and not unit_of(time):
        step = float(np.median(np.diff(time.samples)))
        for unit, by in names.UNITS[names.TIME].items():
            if math.isclose(step * by * time.rate_hz, 1, rel_tol=0.01):
                return replace(time, unit=unit)
    return time
