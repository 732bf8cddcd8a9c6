import pytest

from tools.surface import PARTS, offered, promised


@pytest.mark.parametrize("part", PARTS)
def test_public_surface_is_what_was_promised(part):
    now, before = offered(part), promised(part)
    assert sorted(before - now) == [], "Programs outside the project may rely on these."
    assert sorted(now - before) == [], "To promise these too, run `python -m tools.surface`."
