"""The agent as a whole: a probe, its acquisition thread, the spool and the uplink."""

import asyncio
import logging
from contextlib import AsyncExitStack, closing, suppress
from functools import partial
from importlib.metadata import version
from uuid import uuid4

from device_agent.acquisition import Acquisition
from device_agent.errors import DamagedSpoolError
from device_agent.pairing import pair
from device_agent.probes import Probe
from device_agent.raw import RawFolder
from device_agent.salvage import salvage
from device_agent.scanners.scanner import Scanner
from device_agent.scanners.serving import serving
from device_agent.spool import Spool
from device_agent.station import Station
from device_agent.uplink import Uplink
from device_agent.watch import ProbeWatch
from wire.agent import Hello
from wire.pairing import PairingRequest

log = logging.getLogger(__name__)

# Long enough to tell the tablet of an interrupted scan. What is left goes out on the next start.
FAREWELL_S = 2.0
FAREWELL_POLL_S = 0.05

# A disk that damages one new spool after another is failing, and must not be trusted with beats.
MOST_SALVAGES = 3


async def run_agent(
    station: Station, probe: Probe, *, name: str, stop: asyncio.Event, raw: RawFolder | None = None
) -> None:
    """Serve one server until `stop` is set. Raises `AgentError` if the agent cannot go on."""
    for _ in range(MOST_SALVAGES):
        try:
            return await _serve(station, probe, name, stop, raw)
        except DamagedSpoolError:
            await asyncio.to_thread(salvage, station.spool_path)
    return await _serve(station, probe, name, stop, raw)


async def _serve(
    station: Station, probe: Probe, name: str, stop: asyncio.Event, raw: RawFolder | None
) -> None:
    loop = asyncio.get_running_loop()
    scanner = probe.kind if isinstance(probe, Scanner) else None
    hello = Hello(
        run_id=uuid4(),
        source=probe.source,
        probe=probe.description,
        agent_version=version("pulsecamp"),
        scanner=scanner,
    )
    request = PairingRequest(name=name, source=probe.source, scanner=scanner)
    async with AsyncExitStack() as stack:
        # First, since its lock keeps a second agent out of the station's folder.
        spool = stack.enter_context(closing(Spool(station.spool_path)))
        watch = ProbeWatch(probe, lambda state: loop.call_soon_threadsafe(uplink.note_probe, state))
        acquisition = Acquisition(
            probe,
            spool,
            on_report=lambda: loop.call_soon_threadsafe(uplink.report_spooled),
            on_preview=lambda preview: loop.call_soon_threadsafe(uplink.offer_preview, preview),
            raw=raw,
            look=watch.look,
        )
        uplink: Uplink = Uplink(
            station,
            spool,
            hello,
            pair=partial(pair, station, request),
            on_order=acquisition.submit,
        )
        log.info(f"Probe: {probe.description}.")
        if raw:
            log.info(f"Raw scans are kept in {raw.path}.")
        clip_tasks = []
        if isinstance(probe, Scanner):
            clip_tasks = await stack.enter_async_context(serving(station, probe))
        await asyncio.to_thread(watch.look)
        acquiring = asyncio.create_task(asyncio.to_thread(acquisition.run))
        linking = asyncio.create_task(uplink.run())
        stopping = asyncio.create_task(stop.wait())
        try:
            await asyncio.wait(
                [acquiring, linking, stopping, *clip_tasks], return_when=asyncio.FIRST_COMPLETED
            )
        finally:
            stopping.cancel()
            acquisition.close()
            try:
                await acquiring
                await _flush(uplink, spool)
            finally:
                linking.cancel()
                with suppress(asyncio.CancelledError):
                    await linking


async def _flush(uplink: Uplink, spool: Spool) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(FAREWELL_S):
            while uplink.connected and spool.pending():
                await asyncio.sleep(FAREWELL_POLL_S)
