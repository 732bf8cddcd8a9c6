"""Runs the scans that the server orders: blocks from the probe, through the core, to the spool."""

import logging
import queue
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from uuid import UUID

from device_agent.errors import ProbeError, SpoolError
from device_agent.previews import scan_preview
from device_agent.probes import Probe, scanning
from device_agent.raw import RawFolder
from device_agent.spool import Spool
from device_agent.watch import LOOK_EVERY_S
from pulsewave.beat import Beat
from pulsewave.reasons.text import coded, reason_of, to_code
from pulsewave.recording import Recording
from pulsewave.scan import LiveScan
from wire.agent import Outcome, StartScan, StopScan
from wire.preview import PREVIEWS_PER_S, ScanPreview
from wire.protocol import as_reason

log = logging.getLogger(__name__)

Order = StartScan | StopScan


def _failure(reason: str) -> Outcome:
    return Outcome(complete=False, reason=as_reason(reason), reason_code=to_code(reason))


INTERRUPTED = _failure(coded("scan.agent_stopped"))
NEVER_BEGAN = _failure(coded("scan.never_began"))
SUPERSEDED = _failure(coded("scan.superseded"))
OTHER_SOURCE = _failure(coded("scan.other_source"))
INTERNAL_FAULT = _failure(coded("scan.agent_failed"))


class Acquisition:
    """`run` takes a thread of its own, so that the network never holds up the probe.

    `on_report` and `on_preview` are called on that thread, and must not block.
    `look` is called on it after each scan, and every second between scans.
    """

    def __init__(
        self,
        probe: Probe,
        spool: Spool,
        *,
        on_report: Callable[[], object],
        on_preview: Callable[[ScanPreview], object],
        raw: RawFolder | None = None,
        look: Callable[[], object] = lambda: None,
    ) -> None:
        self._look = look
        self._raw = raw
        self._probe = probe
        self._spool = spool
        self._on_report = on_report
        self._on_preview = on_preview
        self._orders: queue.SimpleQueue[Order | None] = queue.SimpleQueue()
        self._next_scan: StartScan | None = None
        self._closing = False
        self._preview_slot = 0

    def submit(self, order: Order) -> None:
        self._orders.put(order)

    def close(self) -> None:
        """Make `run` return. A running scan ends as interrupted."""
        self._orders.put(None)

    def run(self) -> None:
        """Serve orders until closed. Raises `SpoolError` when beats can no longer be kept."""
        for recording_id in self._spool.unended_scans():
            if self._raw:
                self._raw.recover(recording_id)
            self._end(recording_id, INTERRUPTED)
        while not self._closing:
            order, self._next_scan = self._next_scan or self._await_order(), None
            if order is None:
                return
            if isinstance(order, StartScan) and self._spool.begin_scan(order.recording_id):
                outcome = self._scan(order)
                # First, or a probe that was pulled out would show as ready beside its failed scan.
                if not self._closing:
                    self._look()
                self._end(order.recording_id, outcome)
            else:
                self._end(order.recording_id, NEVER_BEGAN, quietly=True)

    def _await_order(self) -> Order | None:
        while True:
            with suppress(queue.Empty):
                return self._orders.get(timeout=LOOK_EVERY_S)
            self._look()

    def _scan(self, order: StartScan) -> Outcome:
        if order.begun:
            return INTERRUPTED
        if order.source != self._probe.source:
            return OTHER_SOURCE
        log.info("Scan started.")
        keeping = self._raw and self._raw.keeping(order.recording_id, order.source)
        try:
            with keeping or nullcontext(lambda _: None) as keep_raw:
                return self._acquire(order.recording_id, keep_raw)
        except SpoolError:
            raise
        except Exception:
            # One recording that trips the core must not close the station for those who wait.
            log.exception("The scan failed.")
            return INTERNAL_FAULT

    def _acquire(self, recording_id: UUID, keep_raw: Callable[[Recording], None]) -> Outcome:
        scan = LiveScan()
        cut_short = None
        try:
            with scanning(self._probe) as blocks:
                for block in blocks:
                    keep_raw(block)
                    self._keep(recording_id, scan.push(block))
                    self._show(recording_id, scan)
                    if scan.ending or self._stop_ordered(recording_id):
                        break
        except ProbeError as error:
            cut_short = _failure(reason_of(error))
        # Also after a scan that ended by itself, so that it has the beats that its file will give.
        self._keep(recording_id, scan.finish())
        if self._closing or self._next_scan:
            cut_short = INTERRUPTED if self._closing else SUPERSEDED
        return cut_short or _outcome(scan)

    def _stop_ordered(self, recording_id: UUID) -> bool:
        while not self._orders.empty():
            order = self._orders.get()
            if order is None:
                self._closing = True
                return True
            if order.recording_id == recording_id:
                if isinstance(order, StopScan):
                    return True
            elif isinstance(order, StartScan):
                self._next_scan = order
                return True
            else:
                self._end(order.recording_id, NEVER_BEGAN, quietly=True)
        return False

    def _keep(self, recording_id: UUID, beats: list[Beat]) -> None:
        for beat in beats:
            self._spool.add_beat(recording_id, self._probe.source, beat)
            self._on_report()

    def _show(self, recording_id: UUID, scan: LiveScan) -> None:
        # One preview in each slot of the clock. A least interval would skip every other block
        # whenever blocks come about as often as previews.
        slot = int(time.monotonic() * PREVIEWS_PER_S)
        if slot != self._preview_slot:
            self._preview_slot = slot
            self._on_preview(scan_preview(recording_id, scan))

    def _end(self, recording_id: UUID, outcome: Outcome, *, quietly: bool = False) -> None:
        self._spool.end_scan(recording_id, outcome)
        self._on_report()
        if not quietly:
            log.info("Scan complete." if outcome.complete else f"Scan ended: {outcome.reason}")


def _outcome(scan: LiveScan) -> Outcome:
    ending = scan.ending
    assert ending is not None, "a finished scan has an ending"
    reason = as_reason(ending.reason) if ending.reason else None
    return Outcome(complete=ending.complete, reason=reason, reason_code=to_code(ending.reason))
