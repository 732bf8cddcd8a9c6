import re
from pathlib import Path

import pytest

from frontend.guides import MENU, read_guide

DOCS_DIR = Path(__file__).resolve().parents[2] / "docs"


def test_the_menu_offers_every_guide():
    assert set(MENU) == {path.stem for path in DOCS_DIR.glob("guides/*.md")}


@pytest.mark.parametrize("name", MENU)
def test_a_guide_links_only_to_guides_and_their_headings(name):
    """A camp has no internet, and the server has no other page of the docs."""
    for address in re.findall(r'href="(.*?)"', read_guide(name).html):
        path, _, anchor = address.partition("#")
        target = path.removeprefix("/help/") or name
        assert target in MENU, address
        assert not anchor or f'id="{anchor}"' in read_guide(target).html, address


def test_a_guide_keeps_its_title_sections_tables_and_pictures():
    guide = read_guide("operator")
    assert guide.title == "The operator's guide"
    assert guide.sections["start-the-day"] == "Start the day"
    assert "<h1" not in guide.html
    assert "<th>What to do</th>" in guide.html
    assert '<img src="/static/guides/live-scan.png" alt="A scan"' in guide.html
