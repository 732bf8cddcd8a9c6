"""Work that the server repeats in the background for as long as it runs."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress


@asynccontextmanager
async def repeating(work: Callable[[], None], every_s: float) -> AsyncIterator[None]:
    """Runs `work` in a thread after each wait. The block's end waits for a run that has begun."""
    stopping = asyncio.Event()

    async def repeat() -> None:
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(stopping.wait(), every_s)
                return
            await asyncio.to_thread(work)

    task = asyncio.create_task(repeat())
    try:
        yield
    finally:
        # Cancelling would not stop the thread, which would then outlive the database's pool.
        stopping.set()
        await task
