"""The one interface behind which every probe stands."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol, runtime_checkable

from pulsewave.recording import Recording
from wire.protocol import Source


class Probe(Protocol):
    """A source of samples, used by one thread. A fault is a `ProbeError`, never a fallback."""

    @property
    def source(self) -> Source:
        """Whether the samples are a person's."""

    @property
    def description(self) -> str:
        """A few words for the agent's console."""

    def start(self) -> None:
        """Begin a scan, with its clock at 0. Hardware is opened here: it may be replugged."""

    def read(self) -> Recording | None:
        """Wait a fraction of a second for the next block; None when there will be no more."""

    def stop(self) -> None:
        """Stop transmitting. Safe at any time: twice, after a fault, or after a failed start."""


@runtime_checkable
class Hardware(Protocol):
    """What a probe that can be unplugged has besides."""

    def check(self) -> None:
        """Raise the `ProbeError` that would keep a scan from starting; `ProbeAbsentError` if it is
        not plugged in. Called every second between scans, so it is cheap, and starts no pulser.
        """


@contextmanager
def scanning(probe: Probe) -> Iterator[Iterator[Recording]]:
    """The blocks of one scan. However the scan ends, the probe is stopped."""
    try:
        probe.start()
        yield iter(probe.read, None)
    finally:
        probe.stop()
