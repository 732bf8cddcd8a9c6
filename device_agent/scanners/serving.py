"""A scanner's part in a running agent."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from device_agent.scanners.courier import Courier
from device_agent.scanners.scanner import Scanner
from device_agent.station import Station

WORK_EVERY_S = 0.5


@asynccontextmanager
async def serving(station: Station, scanner: Scanner) -> AsyncIterator[list[asyncio.Task[None]]]:
    """Takes and sends clips during the block. Its tasks end only by a fault, raised on leaving."""
    leaving = asyncio.Event()

    async def work() -> None:
        # Never cancelled, since its thread would go on beside `close`.
        while not leaving.is_set():
            await asyncio.to_thread(scanner.work)
            with suppress(TimeoutError):
                await asyncio.wait_for(leaving.wait(), WORK_EVERY_S)

    await asyncio.to_thread(scanner.open, station.folder)
    working = asyncio.create_task(work())
    carrying = asyncio.create_task(Courier(station, scanner).run())
    try:
        yield [working, carrying]
    finally:
        leaving.set()
        carrying.cancel()
        try:
            await working
            with suppress(asyncio.CancelledError):
                await carrying
        finally:
            await asyncio.to_thread(scanner.close)
