"""The pic0rick as a `Probe`."""

import logging
import time
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from device_agent.errors import ProbeError
from device_agent.probes.environment import from_environment
from device_agent.probes.pace import BLOCK_S
from device_agent.probes.pic0rick.board import DESCRIPTION, inspect
from device_agent.probes.pic0rick.choice import BoardChoice, Return
from device_agent.probes.pic0rick.frequency import FrequencyCheck
from device_agent.probes.pic0rick.link import UnpluggedError
from device_agent.probes.pic0rick.ports import Port
from device_agent.probes.pic0rick.session import Session
from device_agent.probes.pic0rick.settings import Settings
from device_agent.probes.pic0rick.stream import SAMPLE_RATE_HZ, SAMPLES
from device_agent.probes.replug import MAX_BREAKS, Outage
from pulsewave.reasons.text import coded, reason_of
from pulsewave.recording import EchoFormat, EchoFrames, Recording
from wire.protocol import Source

log = logging.getLogger(__name__)

# Long enough to push a plug back in, and for the board to boot.
REPLUG_S = 8.0
_LONGEST_READ_S = 0.3
# No hand moves two plugs in this time.
_LOOK_EVERY_S = 1.0
_LOOSE = coded("pic0rick.loose")


class Pic0rickProbe:
    """`port` and `claims` choose the board: see `BoardChoice` and `Ownership`."""

    source = Source.PROBE
    description = DESCRIPTION

    def __init__(
        self, port: str | None = None, settings: Settings | None = None, claims: Path | None = None
    ) -> None:
        self._choice = BoardChoice(port, claims)
        self._sound: Port | None = None
        self._settings = settings or from_environment(Settings)
        self._scan: _Acquisition | None = None

    def check(self) -> None:
        """A board is asked when it appears, and after each scan. Otherwise the list is enough."""
        sound, self._sound = self._sound, None
        port = self._choice.port()
        if port != sound:
            inspect(port)
        self._sound = port

    def start(self) -> None:
        self.stop()
        self._sound = None
        self._scan = _Acquisition(self._choice, self._settings)

    def read(self) -> Recording:
        """While the board is silent or away, the block has no frames."""
        if self._scan is None:
            raise ProbeError("The pic0rick is not scanning.")
        return self._scan.read()

    def stop(self) -> None:
        scan, self._scan = self._scan, None
        if scan:
            scan.close()


class _Acquisition:
    """One clock across the streams that replugs split a scan into."""

    def __init__(self, choice: BoardChoice, settings: Settings) -> None:
        self._choice = choice
        self._port = choice.port()
        self._others = choice.notice_others(self._port)
        self._looked_s = time.monotonic()
        self._settings = settings
        self._format = EchoFormat(
            float(SAMPLE_RATE_HZ),
            float(settings.frame_rate_hz),
            1e6 * settings.center_frequency_mhz,
        )
        # The board's time and the scan's, at the first frame of this stream.
        self._origin: tuple[int, float] | None = None
        # The host's time and the scan's, at the newest frame.
        self._newest: tuple[float, float] | None = None
        self._outage: tuple[Outage, Return] | None = None
        self._breaks = 0
        self._lines: list[NDArray[np.int16]] = []
        self._times_s: list[float] = []
        self._frequency = FrequencyCheck()
        self._session: Session | None = Session(self._port, settings)

    def read(self) -> Recording:
        if self._outage:
            outage, back = self._outage
            if outage.try_to_end(partial(self._restart, back)):
                self._outage = None
        elif time.monotonic() - self._looked_s >= _LOOK_EVERY_S:
            self._look_for_others()
        until_s = time.monotonic() + _LONGEST_READ_S
        try:
            while self._session and len(self._lines) < BLOCK_S * self._format.frame_rate_hz:
                if not self._collect(self._session, until_s):
                    break
        except UnpluggedError as error:
            self.close()
            self._look_for_others()
            self._breaks += 1
            if self._breaks > MAX_BREAKS:
                raise ProbeError(_LOOSE) from error
            log.warning("The pic0rick was unplugged. Waiting for it.")
            self._outage = Outage(REPLUG_S, reason_of(error)), Return(self._port, self._others)
        rf = np.array(self._lines, np.int16).reshape(-1, SAMPLES)
        echo = EchoFrames(rf, np.array(self._times_s, np.float64), self._format)
        self._lines, self._times_s = [], []
        self._frequency.watch(echo)
        return Recording(echo=echo)

    def close(self) -> None:
        session, self._session, self._origin = self._session, None, None
        if session:
            session.close()
            if session.lost_frames:
                log.warning(f"{session.lost_frames} frames from the pic0rick were lost.")

    def _look_for_others(self) -> None:
        self._others |= self._choice.notice_others(self._port)
        self._looked_s = time.monotonic()

    def _collect(self, session: Session, until_s: float) -> bool:
        frames = session.receive(until_s)
        for frame in frames:
            self._origin = self._origin or (frame.capture_us, self._resume_s(session.arrived_s))
            origin_us, origin_s = self._origin
            self._lines.append(frame.rf)
            self._times_s.append(origin_s + (frame.capture_us - origin_us) / 1e6)
            self._newest = session.arrived_s, self._times_s[-1]
        return bool(frames)

    def _resume_s(self, arrived_s: float) -> float:
        """A replug resets the board's clock, so the host's measures the gap."""
        if self._newest is None:
            return 0.0
        host_s, scan_s = self._newest
        rate_hz = self._format.frame_rate_hz
        return scan_s + round((arrived_s - host_s) * rate_hz) / rate_hz

    def _restart(self, back: Return) -> None:
        self._session = Session(back.port(), self._settings)
        log.info("The pic0rick is back.")
