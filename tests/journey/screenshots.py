"""Take the pictures for the docs from a fresh demo: `make screenshots`."""

import io
import os
import sys
import tempfile
from pathlib import Path

from PIL import Image

from pulsecamp.demo.agent import DEVICE_NAME
from tests.journey.tablet import Tablet, chromium
from tests.processes import running_demo


def scroll_to(tablet, heading):
    found = tablet.page.get_by_role("heading", name=heading)
    found.evaluate("heading => heading.closest('.card').scrollIntoView()")


def operator_pictures(tablet):
    tablet.page.get_by_role("button", name=DEVICE_NAME).tap()
    tablet.page.get_by_text("Where is this tablet?").wait_for(state="detached")
    yield "operator-queue"
    tablet.follow("Demo subject 41")
    yield "operator-referral"
    tablet.follow("Queue")
    tablet.follow("Demo subject 44")
    yield "operator-visit"
    tablet.start_scan(DEVICE_NAME)
    tablet.wait_for_beats(7)
    yield "live-scan"
    tablet.wait_for_result()


def physician_pictures(tablet):
    yield "physician-worklist"
    tablet.open_history("Demo subject 01")
    yield "physician-history"
    tablet.follow("Review the latest visit")
    yield "physician-review"
    scroll_to(tablet, "Evidence")
    yield "physician-evidence"


def admin_pictures(tablet):
    tablet.follow("Admin")
    yield "admin-overview"
    tablet.follow("Records")
    tablet.follow("Compare")
    yield "admin-merge"
    tablet.follow("Cohort")
    scroll_to(tablet, "against age")
    yield "admin-cohort"


WALKS = {"operator": operator_pictures, "physician": physician_pictures, "admin": admin_pictures}


def photograph(page):
    """A palette keeps the file small."""
    page.wait_for_load_state()
    page.mouse.move(0, 0)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    return picture.quantize(256, dither=Image.Dither.NONE)


def main(folder):
    pictures = {}
    with (
        tempfile.TemporaryDirectory() as data_dir,
        running_demo(Path(data_dir), env=os.environ | {"TZ": "Asia/Kolkata"}) as (_, access),
        chromium() as browser,
    ):
        for role, walk in WALKS.items():
            tablet = Tablet(browser, access["url"]).sign_in(access[role])
            pictures |= {name: photograph(tablet.page) for name in walk(tablet)}
            assert tablet.complaints == []
    folder.mkdir(parents=True, exist_ok=True)
    for name, picture in pictures.items():
        picture.save(folder / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
