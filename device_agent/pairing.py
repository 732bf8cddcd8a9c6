"""Gets the agent its token: it shows a short code, and waits for an admin to enter it."""

import asyncio
import logging
from http import HTTPStatus
from typing import TypeVar

import httpx
from pydantic import ValidationError

from device_agent.errors import AgentError
from device_agent.station import Station
from device_agent.trust import refuse_unverified
from wire.pairing import PAIRING_PATH, PairingOffer, PairingRequest, PairingState
from wire.protocol import Message, as_reason

log = logging.getLogger(__name__)

POLL_S = 1.0
TIMEOUT_S = 10.0

_M = TypeVar("_M", bound=Message)


def server_client(station: Station) -> httpx.AsyncClient:
    # A proxy named in the environment is for the internet, and the server is on the local network.
    return httpx.AsyncClient(
        base_url=station.server_url,
        timeout=TIMEOUT_S,
        verify=station.tls_context() or True,
        trust_env=False,
    )


async def pair(station: Station, request: PairingRequest) -> str:
    """A token that the server honours: the saved one if it still holds, or else a new one."""
    async with server_client(station) as client:
        if token := station.load_token():
            if await _approved(client, token):
                return token
            log.warning("The server no longer knows this device, so it must be paired again.")
        while True:
            asking = client.build_request(
                "POST", PAIRING_PATH, json=request.model_dump(mode="json")
            )
            offer = _body(PairingOffer, await _send(client, asking))
            log.info(f"Pairing code: {offer.code}")
            log.info(f"Ask an admin to enter it under Probes at {station.server_url}")
            if await _approved(client, offer.token):
                station.save_token(offer.token)
                log.info("Paired.")
                return offer.token
            log.info("That code has expired.")
            await asyncio.sleep(POLL_S)


async def _approved(client: httpx.AsyncClient, token: str) -> bool:
    """Waits for as long as the server calls the token pending."""
    asking = client.build_request("GET", PAIRING_PATH, headers={"Authorization": f"Bearer {token}"})
    while (response := await _send(client, asking)).status_code != HTTPStatus.UNAUTHORIZED:
        if _body(PairingState, response).status == "approved":
            return True
        await asyncio.sleep(POLL_S)
    return False


async def _send(client: httpx.AsyncClient, request: httpx.Request) -> httpx.Response:
    """Outwaits a server that is off, still starting or busy."""
    told = None
    while True:
        try:
            response = await client.send(request)
        except httpx.TransportError as error:
            refuse_unverified(error, str(client.base_url).rstrip("/"))
            trouble = str(error) or type(error).__name__
        else:
            if (
                not response.is_server_error
                and response.status_code != HTTPStatus.TOO_MANY_REQUESTS
            ):
                return response
            trouble = f"HTTP {response.status_code}"
        if trouble != told:
            log.warning(f"Waiting for the server at {client.base_url} ({trouble}).")
            told = trouble
        await asyncio.sleep(POLL_S)


def _body(kind: type[_M], response: httpx.Response) -> _M:
    try:
        return kind.model_validate_json(response.content)
    except ValidationError:
        raise AgentError(f"Cannot pair at {response.url}: {complaint(response)}") from None


def complaint(response: httpx.Response) -> str:
    try:
        detail = response.json()["detail"]
    except (ValueError, LookupError, TypeError):
        detail = None
    if isinstance(detail, str) and response.status_code != HTTPStatus.NOT_FOUND:
        return as_reason(detail)
    return f"the answer (HTTP {response.status_code}) is not a PulseCamp server's."
