"""Looks between scans at whether the probe is there, and says so when that changes."""

import logging
from collections.abc import Callable

from device_agent.errors import ProbeAbsentError, ProbeError
from device_agent.probes import Probe
from device_agent.probes.probe import Hardware
from wire.protocol import ProbeState

log = logging.getLogger(__name__)

# Sooner than a hand gets from the plug to the tablet.
LOOK_EVERY_S = 1.0


class ProbeWatch:
    """Used by the probe's one thread. `on_change` also hears the first state."""

    def __init__(self, probe: Probe, on_change: Callable[[ProbeState], object]) -> None:
        self._probe = probe
        self._on_change = on_change
        self._told: tuple[ProbeState, str] | None = None

    def look(self) -> None:
        state, words = seen = self._check()
        if seen != self._told:
            self._told = seen
            log.log(logging.INFO if state is ProbeState.READY else logging.WARNING, words)
            self._on_change(state)

    def _check(self) -> tuple[ProbeState, str]:
        try:
            if isinstance(self._probe, Hardware):
                self._probe.check()
        except ProbeAbsentError as error:
            return ProbeState.UNPLUGGED, f"The probe cannot scan. {error}"
        except ProbeError as error:
            return ProbeState.FAULTY, f"The probe cannot scan. {error}"
        except Exception as error:
            # A library that trips over a plug on its way out must not end the agent.
            return ProbeState.FAULTY, f"The probe cannot scan. Looking for it failed: {error!r}."
        return ProbeState.READY, "The probe is ready."
