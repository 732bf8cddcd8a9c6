"""The whole agent on a thread, with a probe whose scan a test can hold at any second."""

import asyncio
import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from unittest.mock import patch

from device_agent.agent import run_agent
from pulsewave.simulate import Simulator
from tests.waiting import PATIENCE_S, eventually
from wire.protocol import Source


class HeldProbe:
    """Gives a simulated diameter as fast as it is taken, but none past `held_at_s`."""

    source, description = Source.SIMULATOR, "held"

    def __init__(self, held_at_s=math.inf):
        self.held_at_s, self.is_scanning = held_at_s, False
        self._recording = Simulator().waveforms(30, 100, ["diameter_mm"])

    def start(self):
        self._at_s, self.is_scanning = 0, True

    def read(self):
        from_s = self._at_s
        if from_s < self.held_at_s:
            self._at_s += 1
        else:
            time.sleep(0.05)
        return self._recording.between(from_s, self._at_s)

    def stop(self):
        self.is_scanning = False


@contextmanager
def running_agent(station, probe):
    """At the block's end it sends all that it still holds, if it is connected."""
    stop = asyncio.Event()
    with (
        asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner,
        ThreadPoolExecutor() as pool,
    ):
        loop = runner.get_loop()
        running = pool.submit(runner.run, run_agent(station, probe, name="Table", stop=stop))
        try:
            yield
        finally:
            with patch("device_agent.agent.FAREWELL_S", PATIENCE_S):
                loop.call_soon_threadsafe(stop.set)
                running.result()


def ask(site, question, recording_id):
    """The first true answer."""

    def answer():
        with site.sessions() as db:
            return question(db, recording_id)

    return eventually(answer)
