"""Carries a scanner's clips to the server, and the admin's list of senders back."""

import asyncio
import json
import logging
import os
from collections.abc import AsyncIterator, Awaitable, Callable
from http import HTTPStatus
from pathlib import Path
from typing import BinaryIO

import httpx
from pydantic import ValidationError

from device_agent.errors import AgentError
from device_agent.pairing import complaint, server_client
from device_agent.scanners.outbox import read_note
from device_agent.scanners.scanner import Scanner
from device_agent.station import Station
from wire.scanner import (
    CLIP_NOTE_HEADER,
    CLIPS_PATH,
    SCANNER_PATH,
    ClipReceipt,
    ScannerNews,
    ScannerOrders,
)

log = logging.getLogger(__name__)

NEWS_EVERY_S = 1.0
CLIPS_EVERY_S = 0.25
LONGEST_RETRY_S = 10.0
# The server answers only once it has stored the clip.
UPLOAD_TIMEOUT_S = 300.0

_CHUNK_BYTES = 256 * 1024
# Sending the same clip again cannot cure these.
_FINAL = (HTTPStatus.REQUEST_ENTITY_TOO_LARGE, HTTPStatus.UNSUPPORTED_MEDIA_TYPE)


class _NotNowError(Exception):
    """The server did not do as asked, but may later."""


class Courier:
    """Uses the saved token. Pairing, and a server that cannot be verified, are the uplink's."""

    def __init__(self, station: Station, scanner: Scanner) -> None:
        self._station = station
        self._scanner = scanner

    async def run(self) -> None:
        """Runs until cancelled."""
        async with server_client(self._station) as client, asyncio.TaskGroup() as tasks:
            tasks.create_task(self._repeat(self._trade_news, client, NEWS_EVERY_S))
            tasks.create_task(self._repeat(self._send_clips, client, CLIPS_EVERY_S))

    async def _repeat(
        self,
        errand: Callable[[httpx.AsyncClient], Awaitable[None]],
        client: httpx.AsyncClient,
        every_s: float,
    ) -> None:
        told, wait_s = None, every_s
        while True:
            try:
                if token := self._station.load_token():
                    client.headers["Authorization"] = f"Bearer {token}"
                    await errand(client)
            except (httpx.HTTPError, OSError, AgentError, _NotNowError) as error:
                trouble = str(error) or type(error).__name__
                if trouble != told:
                    log.warning(f"Clips are kept until the server takes them ({trouble}).")
                told, wait_s = trouble, min(2 * wait_s, LONGEST_RETRY_S)
            else:
                told, wait_s = None, every_s
            await asyncio.sleep(wait_s)

    async def _trade_news(self, client: httpx.AsyncClient) -> None:
        news = self._scanner.news()
        response = await client.post(SCANNER_PATH, json=news.model_dump(mode="json"))
        if response.status_code == HTTPStatus.UNAUTHORIZED:
            # A device that the admin has removed takes clips from no one.
            self._scanner.obey(ScannerOrders(senders=[]), ScannerNews())
            return
        try:
            orders = ScannerOrders.model_validate_json(response.content)
        except ValidationError:
            raise _not_now(response) from None
        await asyncio.to_thread(self._scanner.obey, orders, news)

    async def _send_clips(self, client: httpx.AsyncClient) -> None:
        """A clip that the server stumbles over does not hold up those behind it."""
        trouble = None
        for path in self._scanner.outbox.pending():
            try:
                await self._send(client, path)
            except _NotNowError as error:
                trouble = error
        if trouble:
            raise trouble

    async def _send(self, client: httpx.AsyncClient, path: Path) -> None:
        outbox = self._scanner.outbox
        with path.open("rb") as file:
            if note := await asyncio.to_thread(read_note, path, file):
                headers = {
                    CLIP_NOTE_HEADER: json.dumps(note.model_dump(mode="json")),
                    "Content-Type": "application/octet-stream",
                    "Content-Length": str(os.fstat(file.fileno()).st_size - file.tell()),
                }
                response = await client.post(
                    CLIPS_PATH, content=_chunks(file), headers=headers, timeout=UPLOAD_TIMEOUT_S
                )
        if note is None:
            outbox.set_aside(path, "it is damaged, or from a newer agent.")
        elif response.status_code in _FINAL:
            outbox.set_aside(path, f"the server answered HTTP {response.status_code}.")
        elif _receipt(response) == note.sha256:
            path.unlink()
            log.info(f"Clip {note.sha256[:8]} is on the server.")
        else:
            raise _not_now(response)


async def _chunks(file: BinaryIO) -> AsyncIterator[bytes]:
    while chunk := await asyncio.to_thread(file.read, _CHUNK_BYTES):
        yield chunk


def _receipt(response: httpx.Response) -> str | None:
    """A proxy's or a Wi-Fi portal's 200 is no receipt."""
    try:
        return ClipReceipt.model_validate_json(response.content).sha256
    except ValidationError:
        return None


def _not_now(response: httpx.Response) -> _NotNowError:
    if response.status_code == HTTPStatus.NOT_FOUND:
        return _NotNowError("this server knows no scanners: update PulseCamp on it")
    if response.status_code == HTTPStatus.CONFLICT:
        return _NotNowError(complaint(response))
    return _NotNowError(f"HTTP {response.status_code}")
