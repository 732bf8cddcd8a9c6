import pytest
from playwright.sync_api import expect

from tests.camp_clips import COLUMNS, ROWS, RULER_X, video


def on_screen(page, x, y):
    canvas = page.locator(".player canvas")
    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()
    scale = min(box["width"] / COLUMNS, box["height"] / ROWS)
    return (
        box["x"] + box["width"] / 2 + (x - COLUMNS / 2) * scale,
        box["y"] + box["height"] / 2 + (y - ROWS / 2) * scale,
    )


def send(tablet, session, data):
    tablet.page.goto(f"/sessions/{session.id}")
    tablet.follow("Add a clip")
    file = {"name": "neck.mp4", "mimeType": "video/mp4", "buffer": data}
    tablet.page.get_by_label("File", exact=True).set_input_files(file)
    tablet.press("Measure the clip")


def test_video_is_scaled_by_two_taps_and_the_scale_is_offered_next_time(sign_in, records):
    session = records.visit()
    records.cuff(session)
    tablet = sign_in("operator")
    page = tablet.page
    send(tablet, session, video())
    tablet.press("Use this scale")
    expect(page.get_by_role("alert")).to_contain_text("Tap two marks")
    for y in (22, 218):
        page.touchscreen.tap(*on_screen(page, RULER_X, y))
    page.get_by_label("Distance between the marks").fill("20")
    page.get_by_label("Depth setting").fill("3")
    tablet.press("Use this scale")
    expect(page.get_by_text("Good beats")).to_be_visible()
    page.wait_for_function("() => document.querySelector('.player canvas').dataset.frame > 3")
    tablet.inspect()

    page.mouse.move(*on_screen(page, 200, 15))
    page.mouse.down()
    page.mouse.move(*on_screen(page, 40, 200), steps=3)
    page.mouse.up()
    expect(page.get_by_role("button", name="Accept for this person")).to_be_disabled()
    tablet.press("Measure in this box")
    tablet.press("Accept for this person")
    assert tablet.wait_for_result()

    physician = sign_in("physician")
    physician.page.goto(f"/sessions/{session.id}/review")
    expect(physician.page.locator(".player canvas[data-frame]")).to_be_visible()
    expect(physician.page.get_by_text("The operator placed the box.")).to_be_visible()
    imt_mm = physician.page.locator("[data-marker=imt_mm]").first.inner_text()
    assert float(imt_mm) == pytest.approx(0.7, abs=0.15)

    send(tablet, records.visit(name="Another Person"), video(2.4, seed=1))
    expect(page.get_by_text("The two marks are 20 mm apart. The depth is 3 cm.")).to_be_visible()
    tablet.press("Yes, use this scale")
    expect(page.get_by_text("Add a second clip of the same side.")).to_be_visible()
