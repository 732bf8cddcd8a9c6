"""Carries news between sockets: directly within this process, and through Postgres to the others.

Every process hears every signal. A scan's previews and count of beats are far more frequent, so
they go only to the processes that have asked for them, each on a channel of its own.

When the link to Postgres breaks, signals are missed and presence is lost. Rather than mend either,
the hub fails every socket; the peers connect again and start from the records.
"""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Hashable, Iterator
from contextlib import asynccontextmanager, contextmanager
from uuid import UUID, uuid4

from backend.ground.database.engine import libpq_url
from backend.ground.errors import StartupError
from backend.records.visits.signals import CHANNEL, Kind, payload, presence_key, probe_key
from backend.ways.live.beat_lane import BeatLane
from backend.ways.live.bus import Bus, Notice
from backend.ways.live.mailboxes import AgentMailbox, HubDownError, Mailbox, ViewerMailbox
from wire.preview import ScanPreview
from wire.protocol import ProbeState

FIRST_LINK_TIMEOUT_S = 30.0
# Sockets take half of the pool's spare connections at most, so that they cannot starve pages.
SOCKET_CONNECTIONS = 4

# Previews wait this long to cross together, which spares a statement for each.
_GATHER_S = 0.04


class Hub:
    """Made by `open_hub`. All methods belong to the event loop."""

    def __init__(self, database_url: str) -> None:
        loop = asyncio.get_running_loop()
        self._mailboxes: defaultdict[str, set[Mailbox]] = defaultdict(set)
        self._link_count = 0
        self._own_channel = f"{CHANNEL}_{uuid4().hex}"
        self._gathered: dict[Hashable, Notice] = {}
        self.linked = asyncio.Event()
        self.database_slots = asyncio.Semaphore(SOCKET_CONNECTIONS)
        # A result is slow. Scans that end together must leave a way for orders and states.
        self.result_slots = asyncio.Semaphore(SOCKET_CONNECTIONS // 2)
        self.beats = BeatLane(database_url)
        self.bus = Bus(
            libpq_url(database_url),
            [CHANNEL, self._own_channel],
            on_payload=lambda text: loop.call_soon_threadsafe(self._deliver, text),
            on_link=lambda up: loop.call_soon_threadsafe(self._set_link, up),
        )

    @contextmanager
    def watching(self, scan_id: UUID, probe_id: UUID) -> Iterator[ViewerMailbox]:
        with self._subscribed(mailbox := ViewerMailbox(), scan_id, probe_id):
            yield mailbox

    @contextmanager
    def attending(
        self, probe_id: UUID, run_id: UUID, state: ProbeState | None = None
    ) -> Iterator[AgentMailbox]:
        """The probe is online for the length of the block."""
        with self._subscribed(mailbox := AgentMailbox(run_id), probe_id):
            link = self._link_count
            self.show_probe(mailbox, probe_id, state)
            self.bus.set_lock(presence_key(probe_id), held=True)
            self._signal(Kind.ARRIVED, probe_id, str(run_id))
            try:
                yield mailbox
            finally:
                if link == self._link_count:
                    self.bus.set_lock(presence_key(probe_id), held=False)
                    self.show_probe(mailbox, probe_id, None)
                    self._signal(Kind.CHANGED, probe_id)

    def show_probe(self, sender: AgentMailbox, probe_id: UUID, state: ProbeState | None) -> None:
        """Within `attending`. A socket that has been failed has no locks to change."""
        if sender.failed:
            return
        before, sender.probe_state = sender.probe_state, state
        if state:
            self.bus.set_lock(probe_key(probe_id, state), held=True)
        if before:
            self.bus.set_lock(probe_key(probe_id, before), held=False)

    def ask_for(self, scan_id: UUID, probe_id: UUID) -> None:
        """Have a scan's news sent here. An agent that connects later must be asked anew."""
        self._signal(Kind.WANTED, probe_id, f"{self._own_channel} {scan_id}")

    def show_preview(self, sender: AgentMailbox, preview: ScanPreview) -> None:
        was_idle = not self._gathered
        self._show(sender, Kind.PREVIEW, preview.recording_id, preview.model_dump_json())
        if was_idle and self._gathered:
            asyncio.get_running_loop().call_later(_GATHER_S, self._publish_gathered)

    def show_good_beats(self, sender: AgentMailbox, scan_id: UUID, count: int) -> None:
        self._show(sender, Kind.GOOD_BEATS, scan_id, str(count))
        self._publish_gathered()

    def _show(self, sender: AgentMailbox, kind: Kind, scan_id: UUID, body: str) -> None:
        text = payload(kind, scan_id, body)
        self._deliver(text)
        for channel in sender.audience(scan_id):
            if channel != self._own_channel:
                self._gathered[channel, kind, scan_id] = Notice(channel, text)

    def _publish_gathered(self) -> None:
        if self._gathered:
            self.bus.publish(self._gathered)
            self._gathered = {}

    def _signal(self, kind: Kind, probe_id: UUID, body: str = "") -> None:
        notice = Notice(CHANNEL, payload(kind, probe_id, body))
        self.bus.publish({notice: notice})

    @contextmanager
    def _subscribed(self, mailbox: Mailbox, *topics: UUID) -> Iterator[None]:
        if not self.linked.is_set():
            raise HubDownError
        for topic in map(str, topics):
            self._mailboxes[topic].add(mailbox)
        try:
            yield
        finally:
            for topic in map(str, topics):
                self._mailboxes[topic].remove(mailbox)
                if not self._mailboxes[topic]:
                    del self._mailboxes[topic]

    def _deliver(self, text: str) -> None:
        kind, _, rest = text.partition(" ")
        topic, _, body = rest.partition(" ")
        for mailbox in self._mailboxes.get(topic, ()):
            mailbox.deliver(kind, body)

    def _set_link(self, up: bool) -> None:
        self._link_count += 1
        if up:
            self.linked.set()
            return
        self.linked.clear()
        self.beats.drop_connections()
        for mailboxes in self._mailboxes.values():
            for mailbox in mailboxes:
                mailbox.fail()


@asynccontextmanager
async def open_hub(database_url: str) -> AsyncIterator[Hub]:
    """For the app's lifespan, which keeps the hub as `app.state.hub`."""
    hub = Hub(database_url)
    hub.bus.start()
    try:
        try:
            await asyncio.wait_for(hub.linked.wait(), FIRST_LINK_TIMEOUT_S)
        except TimeoutError:
            raise StartupError("The database does not accept the live connection.") from None
        yield hub
    finally:
        await asyncio.to_thread(hub.bus.close)
        await asyncio.to_thread(hub.beats.close)
