"""What the tests of isolation run. It imports little, so that its process starts quickly."""

import os
import time


def noisy_environment():
    os.write(1, b"A library's chatter")
    return dict(os.environ)


def look_up(key):
    return {}[key]


def crash():
    os.abort()


def hang():
    time.sleep(999)


def fill(size_bytes):
    return len(bytes(size_bytes))


def stall():
    yield 1
    time.sleep(60)


def own_id():
    yield os.getpid()


def both_ids():
    from pulsewave.io.isolation import stream_isolated

    return os.getpid(), *stream_isolated(own_id, memory_bytes=10**9, patience_s=9, wait_s=9)
