"""Keeps the socket to the server open, sends what the spool holds, and passes orders on."""

import asyncio
import logging
import random
from collections.abc import Awaitable, Callable
from contextlib import suppress

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException

from device_agent.errors import AgentError
from device_agent.spool import Spool
from device_agent.station import Station
from device_agent.trust import refuse_unverified
from wire.agent import (
    AGENT_SOCKET_PATH,
    Ack,
    Hello,
    ProbeNews,
    Refusal,
    Rejection,
    StartScan,
    StopScan,
    Welcome,
    parse_from_server,
)
from wire.preview import ScanPreview
from wire.protocol import MAX_MESSAGE_BYTES, ProbeState, WireError

log = logging.getLogger(__name__)

# The wait doubles, but stays short: someone is holding a probe to a neck meanwhile.
FIRST_RETRY_S = 0.2
LONGEST_RETRY_S = 3.0

# Wi-Fi drops without a word, and only an unanswered ping shows it.
PING_INTERVAL_S = 5.0
ANSWER_TIMEOUT_S = 10.0
CLOSE_TIMEOUT_S = 1.0

# Reports sent and not yet answered. With no bound, a ping would wait behind a whole backlog, and a
# server that is only slow would pass for a dead one.
WINDOW_REPORTS = 16


class _UnpairedError(Exception):
    """The server does not honour the token."""


class Uplink:
    """All methods belong to one event loop. `pair` gives a token that the server has approved."""

    def __init__(
        self,
        station: Station,
        spool: Spool,
        hello: Hello,
        *,
        pair: Callable[[], Awaitable[str]],
        on_order: Callable[[StartScan | StopScan], None],
    ) -> None:
        self._station = station
        self._spool = spool
        self._hello = hello
        self._pair = pair
        self._on_order = on_order
        self._news = asyncio.Event()
        self._preview: ScanPreview | None = None
        self._told_state: ProbeState | None = None
        self._wants_probe_news = False
        self._retry_s = FIRST_RETRY_S
        self._trouble: str | None = None
        self.connected = False

    def report_spooled(self) -> None:
        self._news.set()

    def offer_preview(self, preview: ScanPreview) -> None:
        """Takes the place of a preview that has not been sent yet."""
        self._preview = preview
        self._news.set()

    def note_probe(self, state: ProbeState) -> None:
        self._hello = self._hello.model_copy(update={"probe_state": state})
        self._news.set()

    async def run(self) -> None:
        """Runs until cancelled. Raises `AgentError` for what connecting again cannot cure."""
        token = None
        while True:
            token = token or await self._pair()
            try:
                await self._connect(token)
            except _UnpairedError:
                token = None
                self._note_trouble("the server refused this device's token")
            except (OSError, WebSocketException) as error:
                refuse_unverified(error, self._station.server_url)
                self._note_trouble(str(error) or type(error).__name__)
            except WireError as error:
                raise AgentError(f"Cannot understand the server. {error}") from error
            # The jitter keeps a camp's agents from all returning in the same instant.
            await asyncio.sleep(self._retry_s * random.uniform(0.5, 1))
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)

    async def _connect(self, token: str) -> None:
        try:
            async with connect(
                self._station.socket_url + AGENT_SOCKET_PATH,
                additional_headers={"Authorization": f"Bearer {token}"},
                ssl=self._station.tls_context(),
                proxy=None,
                compression=None,
                max_size=MAX_MESSAGE_BYTES,
                open_timeout=ANSWER_TIMEOUT_S,
                ping_interval=PING_INTERVAL_S,
                ping_timeout=ANSWER_TIMEOUT_S,
                close_timeout=CLOSE_TIMEOUT_S,
            ) as socket:
                await self._greet(socket)
                await self._exchange(socket)
        except InvalidStatus as error:
            if error.response.status_code in (401, 403):
                raise _UnpairedError from error
            raise

    async def _greet(self, socket: ClientConnection) -> None:
        self._told_state = self._hello.probe_state
        await socket.send(self._hello.model_dump_json())
        async with asyncio.timeout(ANSWER_TIMEOUT_S):
            answer = parse_from_server(await socket.recv())
        if isinstance(answer, Refusal):
            raise _refused(answer)
        if not isinstance(answer, Welcome):
            raise WireError(f"Its first message was {answer.type!r}.")
        self._wants_probe_news = answer.wants_probe_news
        log.info(f"Connected to {self._station.server_url} as {answer.device_name}.")
        self._retry_s, self._trouble = FIRST_RETRY_S, None

    async def _exchange(self, socket: ClientConnection) -> None:
        self.connected = True
        window = asyncio.Semaphore(WINDOW_REPORTS)
        tasks = [asyncio.create_task(work(socket, window)) for work in (self._receive, self._send)]
        try:
            for finished in asyncio.as_completed(tasks):
                await finished
        finally:
            self.connected = False
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _send(self, socket: ClientConnection, window: asyncio.Semaphore) -> None:
        """Starts from the oldest report on every connection: that is all there is to resending."""
        position = 0
        # The receiver reports a closed socket, after it has read the server's reason for closing.
        with suppress(ConnectionClosed):
            while True:
                self._news.clear()
                state = self._hello.probe_state
                if state and state != self._told_state and self._wants_probe_news:
                    self._told_state = state
                    await socket.send(ProbeNews(state=state).model_dump_json())
                while reports := await asyncio.to_thread(self._spool.pending, position):
                    for report in reports:
                        await window.acquire()
                        await socket.send(report.message)
                    position = reports[-1].position
                preview, self._preview = self._preview, None
                if preview:
                    await socket.send(preview.model_dump_json())
                await self._news.wait()

    async def _receive(self, socket: ClientConnection, window: asyncio.Semaphore) -> None:
        while True:
            match parse_from_server(await socket.recv()):
                case Ack(recording_id=recording_id, sequence=sequence):
                    await asyncio.to_thread(self._spool.forget, recording_id, sequence)
                    window.release()
                case Rejection(recording_id=recording_id, sequence=sequence, reason=reason):
                    log.warning(f"The server rejected a report, which stays in the spool: {reason}")
                    await asyncio.to_thread(self._spool.set_aside, recording_id, sequence, reason)
                    window.release()
                case StartScan() | StopScan() as order:
                    self._on_order(order)
                case Refusal() as refusal:
                    raise _refused(refusal)

    def _note_trouble(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning(
                f"No connection to the server ({trouble}). Beats are kept until it is back."
            )
        self._trouble = trouble


def _refused(refusal: Refusal) -> Exception:
    return _UnpairedError() if refusal.code == "credential" else AgentError(refusal.reason)
