"""Spare a starting server the garbage collector. It imports nothing of ours, to come first."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading_modules() -> Iterator[None]:
    """What the block makes lives as long as the process, so no collection need ever look at it.

    Collections would take a quarter of the start, and later hold up every beat.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
