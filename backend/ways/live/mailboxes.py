"""What waits for a socket. Only the newest of each kind is held, so a stalled one costs nothing."""

import asyncio
from dataclasses import dataclass
from uuid import UUID

from backend.records.visits.signals import Kind
from wire.protocol import ProbeState

# The records are read this often without any signal: for an expired login or a crashed process.
RECHECK_S = 5.0


class HubDownError(Exception):
    """This process has no link to the database."""


class Mailbox:
    def __init__(self) -> None:
        self._changed = True
        self.failed = False
        self._recheck: asyncio.TimerHandle | None = None
        self._bell = asyncio.Event()
        self._bell.set()

    def deliver(self, kind: str, body: str) -> None:
        if kind in (Kind.CHANGED, Kind.ARRIVED):
            self._changed = True
            self._bell.set()

    def fail(self) -> None:
        self.failed = True
        self._bell.set()

    async def wait(self) -> bool:
        """Waits for news, and says whether to read the records again."""
        await self._bell.wait()
        self._bell.clear()
        if self.failed:
            raise HubDownError
        changed, self._changed = self._changed, False
        if changed:
            if self._recheck:
                self._recheck.cancel()
            loop = asyncio.get_running_loop()
            self._recheck = loop.call_later(RECHECK_S, self.deliver, Kind.CHANGED, "")
        return changed


@dataclass(frozen=True)
class News:
    """`changed` says to read the records again. `preview` is JSON, ready to send."""

    changed: bool
    preview: str | None
    good_beats: int


class ViewerMailbox(Mailbox):
    def __init__(self) -> None:
        super().__init__()
        self._preview: str | None = None
        self._good_beats = 0

    def deliver(self, kind: str, body: str) -> None:
        if kind == Kind.PREVIEW:
            self._preview = body
            self._bell.set()
        elif kind == Kind.GOOD_BEATS:
            self._good_beats = int(body)
            self._bell.set()
        else:
            super().deliver(kind, body)

    async def next(self) -> News:
        changed = await self.wait()
        preview, self._preview = self._preview, None
        return News(changed, preview, self._good_beats)


class AgentMailbox(Mailbox):
    """`replaced` says that another agent has since connected with the same token."""

    def __init__(self, run_id: UUID) -> None:
        super().__init__()
        self.replaced = False
        self.probe_state: ProbeState | None = None
        self._run_id = str(run_id)
        self._arrived = False
        self._wanted_on: dict[str, str] = {}

    def deliver(self, kind: str, body: str) -> None:
        if kind == Kind.WANTED:
            channel, _, scan_id = body.partition(" ")
            self._wanted_on[channel] = scan_id
        elif kind == Kind.ARRIVED:
            # Every process sees arrivals in the same order, so of two agents exactly one yields.
            self.replaced |= self._arrived and body != self._run_id
            self._arrived |= body == self._run_id
        super().deliver(kind, body)

    def audience(self, scan_id: UUID) -> list[str]:
        """The channels of the processes that have a viewer of this scan."""
        wanted = str(scan_id)
        return [channel for channel, asked in self._wanted_on.items() if asked == wanted]
