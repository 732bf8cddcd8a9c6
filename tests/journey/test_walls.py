"""A line of a real neck's picture, through agent and server to the physician's page."""

import json

import numpy as np
from playwright.sync_api import expect

from backend.records.models.accounts import Role
from tests.journey.tablet import LANDSCAPE, PORTRAIT
from tests.outside_data import outside
from tests.waiting import eventually

# The red, green, blue and alpha of each pixel in one column of a canvas.
_COLUMN = """(canvas, share) => {
  const x = Math.round(share * canvas.width);
  const { data } = canvas.getContext("2d").getImageData(x, 0, 1, canvas.height);
  return Array.from({ length: canvas.height }, (_, y) => [...data.slice(4 * y, 4 * y + 4)]);
}"""


def walls_and_greys(canvas, share):
    """The heights of the two wall lines in one column of pixels, and that column's greys."""
    red, green, blue, alpha = np.array(canvas.evaluate(_COLUMN, share)).T
    amber = np.flatnonzero((red > 200) & (blue < 60))
    is_grey = (red == green) & (green == blue) & (alpha == 255)
    return amber[np.diff(amber, prepend=-9) > 8], np.where(is_grey, red, np.nan)


def test_picture_line_reaches_the_physician_with_its_walls_and_its_range(records, sign_in, plug_in):
    truth = json.loads(outside("echo-anatomy/truth.json").read_text())["thick_walls"]
    online = plug_in(probe=f"replay:{outside('echo-anatomy/thick_walls.npz')}", speed=1)
    session = records.visit(records.new_camp(training=True))
    records.cuff(session)
    operator, physician = sign_in(Role.OPERATOR), sign_in(Role.PHYSICIAN)
    online()
    operator.page.goto(f"/sessions/{session.id}")
    operator.start_scan("Table 1")

    expect(operator.page.get_by_text("Correct walls follow")).to_be_visible()
    live = operator.page.locator("#echo")
    eventually(lambda: len(walls_and_greys(live, 0.7)[0]) == 2)
    for viewport in (PORTRAIT, LANDSCAPE):
        operator.page.set_viewport_size(viewport)
        assert not operator.scrolls()
    assert operator.wait_for_result()

    page = physician.page
    page.goto(f"/sessions/{session.id}/review")
    expect(page.get_by_text("Echo, signal version 2")).to_be_visible()
    expect(page.get_by_text("Correct walls follow")).to_be_visible()
    stored = page.locator("#walls")
    eventually(lambda: len(walls_and_greys(stored, 0.5)[0]) == 2)
    (near, far), greys = walls_and_greys(stored, 0.5)
    quarter = (far - near) // 4
    lumen = np.nanmean(greys[near + quarter : far - quarter])
    for wall in (near, far):
        assert np.nanmax(greys[wall - quarter : wall + quarter]) > lumen + 60

    page.get_by_text("All markers, and earlier results").tap()

    def range_of(name):
        return map(float, page.locator(f"[data-range={name}]").inner_text().split(" to "))

    for name, true in (("diameter_diastolic_mm", "marked_lumen_mm"), ("distension_mm",) * 2):
        low, high = range_of(name)
        assert low <= truth[true] <= high
    low, high = range_of("beta_brachial")
    assert low < np.log(120 / 80) * truth["marked_lumen_mm"] / truth["distension_mm"] < high
    physician.inspect()
