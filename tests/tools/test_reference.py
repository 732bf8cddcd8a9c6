import pytest

from tools.reference import PAGES, REFERENCE_DIR, page_text
from tools.reference.tables import table


@pytest.mark.parametrize("name", PAGES)
def test_each_reference_page_is_current(name):
    stored = (REFERENCE_DIR / name).read_text(encoding="utf-8")
    assert stored == page_text(name), "run python -m tools.reference"


def test_no_reference_page_is_kept_by_hand():
    assert {path.name for path in REFERENCE_DIR.iterdir()} == set(PAGES)


def test_a_cell_stays_in_its_row_and_column():
    assert table(["A"], [["|P/Q|\n\nmore"]]) == "| A |\n| --- |\n| \\|P/Q\\| more |"
