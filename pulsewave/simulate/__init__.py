"""A neck and a probe with known truth.

`neck` and `rig` hold the settings, and `population` draws them. `circulation` makes the pulse from
a `rhythm` and a transmission `line`. Each `element` gives the `anatomy` the `motion` of that pulse
and of the probe's `handling`, and sees it through a `beam`. `simulator` reads them on one clock.
"""

from pulsewave.simulate.neck import Artery, Head, Lift, Neck, Profile, Pulse, Slip, Vein, WaveShape
from pulsewave.simulate.population import (
    Person,
    random_neck,
    random_neck_without_artery,
    varied_neck,
    virtual_cohort,
    virtual_person,
)
from pulsewave.simulate.rig import Rig
from pulsewave.simulate.simulator import Simulator
from pulsewave.simulate.truth import Pressures, TrueBeat, Truth

__all__ = [
    "Artery",
    "Head",
    "Lift",
    "Neck",
    "Person",
    "Pressures",
    "Profile",
    "Pulse",
    "Rig",
    "Simulator",
    "Slip",
    "TrueBeat",
    "Truth",
    "Vein",
    "WaveShape",
    "random_neck",
    "random_neck_without_artery",
    "varied_neck",
    "virtual_cohort",
    "virtual_person",
]
