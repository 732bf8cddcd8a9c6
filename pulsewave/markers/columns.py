"""The markers as the columns of a table. A later version's columns follow all the earlier ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pulsewave.markers.marker import Marker
from pulsewave.markers.registry import MARKERS

_RANGES_ADDED_IN = 2
_ENDS = ("low", "high")


@dataclass(frozen=True)
class MarkerColumn:
    """`part` is the part of a result that fills it. `end` is 0 or 1 in an interval or a range."""

    name: str
    marker: Marker
    part: Literal["markers", "intervals", "ranges"]
    end: int | None = None

    @property
    def added_in(self) -> int:
        return max(self.marker.added_in, _RANGES_ADDED_IN if self.part == "ranges" else 1)

    def cell(self, result: Mapping[str, Mapping[str, Any]]) -> Any:
        found = result[self.part].get(self.marker.name)
        return found if found is None or self.end is None else found[self.end]


def _columns() -> tuple[MarkerColumn, ...]:
    values, ranges = [], []
    for name, marker in MARKERS.items():
        values.append(MarkerColumn(name, marker, "markers"))
        for end, word in enumerate(() if marker.classify else _ENDS):
            values.append(MarkerColumn(f"{name}_{word}", marker, "intervals", end))
            ranges.append(MarkerColumn(f"{name}_range_{word}", marker, "ranges", end))
    return tuple(sorted(values + ranges, key=lambda column: column.added_in))


MARKER_COLUMNS = _columns()
