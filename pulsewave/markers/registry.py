"""Every marker, in the order in which tables show them."""

from collections.abc import Mapping
from types import MappingProxyType

from pulsewave.markers.definitions import (
    contour,
    cuffless,
    pressure,
    pulse,
    reflection,
    stiffness,
    transit,
    wave_speed,
)
from pulsewave.markers.marker import Marker

FAMILIES: Mapping[str, tuple[Marker, ...]] = MappingProxyType(
    {
        title: tuple(entry for entry in vars(module).values() if isinstance(entry, Marker))
        for title, module in {
            "Pulse": pulse,
            "Pressure": pressure,
            "Stiffness": stiffness,
            "Wave speed": wave_speed,
            "Transit time": transit,
            "Cuffless pressure": cuffless,
            "Contour": contour,
            "Reflection": reflection,
        }.items()
    }
)

MARKERS: Mapping[str, Marker] = MappingProxyType(
    {entry.name: entry for family in FAMILIES.values() for entry in family}
)
