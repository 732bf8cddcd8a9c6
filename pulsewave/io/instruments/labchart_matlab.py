"""LabChart's export for MATLAB: one long vector, and tables of channels by blocks that index it.

The rate comes from `samplerate`, and the unit from `unittext`.
"""

from typing import Any

import numpy as np

from pulsewave.io.contents import Block, Channel
from pulsewave.io.instruments.guards import Budget, damaged
from pulsewave.io.instruments.matlab_variables import Variables
from pulsewave.io.instruments.text import cell_at


def is_export(variables: Variables) -> bool:
    return all((name,) in variables for name in ("data", "datastart", "dataend", "samplerate"))


def blocks_of(variables: Variables) -> tuple[Block, ...]:
    named = {path[0]: value for path, value in variables.items() if len(path) == 1}
    data = named["data"].ravel()
    count, blocks = named["datastart"].shape
    budget, found = Budget(), []
    for block in range(blocks):
        budget.spend(0, count)
        channels = tuple(_channel(named, data, (at, block), budget) for at in range(count))
        found.append(Block(channels, comments=_comments(named, block)))
    return tuple(found)


def _channel(named: dict[str, Any], data: Any, at: tuple[int, int], budget: Budget) -> Channel:
    def entry(table: str, default: float = 0.0) -> float:
        return float(named[table][at]) if table in named else default

    name = cell_at(named.get("titles", []), at[0])
    # Indices count from 1, and −1 marks a channel that was off.
    start, end, unit_at = int(entry("datastart")), int(entry("dataend")), int(entry("unittextmap"))
    if start < 1:
        return Channel(name, "", np.empty(0))
    rate_hz = entry("samplerate")
    if not (start - 1 <= end <= len(data) and 0 < rate_hz < np.inf):
        raise damaged("LabChart", f"{name or 'a channel'} lies outside its data, or has no rate")
    budget.spend(end - start + 1)
    # An export in 16 bits has to be scaled.
    samples = (data[start - 1 : end].astype(float) + entry("scaleoffset")) * entry("scaleunits", 1)
    unit = cell_at(named.get("unittext", []), unit_at - 1) if unit_at > 0 else ""
    return Channel(name, unit, samples, rate_hz, -entry("firstsampleoffset") / rate_hz)


def _comments(named: dict[str, Any], block: int) -> tuple[str, ...]:
    """A row of `com` holds the channel, the block, the tick, the kind and the text's number."""
    if not all(np.size(named.get(name, ())) for name in ("com", "comtext", "tickrate")):
        return ()
    tick_hz = named["tickrate"].ravel()[block]
    return tuple(
        f"{row[2] / tick_hz:.7g} s: {cell_at(named['comtext'], int(row[4]) - 1)}"
        for row in named["com"]
        if row[1] == block + 1
    )
