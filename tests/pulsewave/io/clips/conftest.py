import pytest

from tests.clip_files import decoding_in_process


@pytest.fixture
def in_process():
    with decoding_in_process():
        yield
