"""The operator's screens and the slip, in each translation."""

import re
from uuid import uuid4

import pytest
from playwright.sync_api import expect

from frontend.language import LANGUAGES, gettext, speaking
from pulsewave.reasons.arrival import received
from tests.journey.tablet import LANDSCAPE, PORTRAIT
from tests.journey.test_slip import PAPERS
from tests.paper import only_page

# All text, hidden or spoken, but for codes and for lines that are marked as English.
TEXT = """body => {
  const copy = body.cloneNode(true);
  copy.querySelectorAll("[lang=en], .code").forEach((each) => each.remove());
  const labels = [...copy.querySelectorAll("[aria-label], [placeholder]")];
  const spoken = labels.map((each) => each.ariaLabel ?? each.placeholder);
  return [document.title, copy.textContent, ...spoken].join(" ");
}"""
NAMES_AND_UNITS = {
    "PulseCamp",
    "ARTSENS",
    "WHO",
    "ISH",
    "QR",
    "Ep",
    "IST",
    "mmHg",
    "mm",
    "cm",
    "kg",
    "kPa",
}
NAMES = {"hi": "नमूना मीना", "ta": "மாதிரி மீனாட்சி"}


@pytest.mark.parametrize("language", NAMES)
def test_operator_meets_no_english_from_sign_in_to_the_slip(language, sign_in, records):
    name = NAMES[language]
    camp, device = records.new_camp(training=True), records.device("simulator")
    camp.name = device.name = records.operator.full_name = name
    camp.language = language
    session = records.visit(camp, name=name)
    tablet = sign_in("operator", PORTRAIT)
    page = tablet.page

    def own(english):
        with speaking(language):
            return gettext(english)

    def check(path=None, *, inspect=False):
        if path:
            page.goto(path)
        expect(page.locator("html")).to_have_attribute("lang", language)
        words = set(re.findall("[A-Za-z]{2,}", page.locator("body").evaluate(TEXT)))
        assert words - NAMES_AND_UNITS == set(), page.url
        if inspect:
            tablet.inspect()

    page.goto(f"/camps/{camp.id}")
    page.locator(".menu summary").tap()
    tablet.press(LANGUAGES[language])
    check(inspect=True)
    check(f"/camps/{camp.id}/find?q={name}")
    check(f"/subjects/{session.subject_id}/edit")
    check(f"/camps/{uuid4()}")

    page.goto(f"/camps/{camp.id}/register")
    page.get_by_label(own("Name"), exact=True).fill(name)
    page.get_by_label(own("Age in years")).fill("50")
    page.get_by_label(own("Female")).check()
    page.get_by_label(own("Consents aloud")).check()
    tablet.press(own("Register"))
    expect(page.get_by_role("alert")).to_have_text(own("This person may be registered already."))
    check(inspect=True)

    records.cuff(session, 186, 112)
    page.goto(f"/sessions/{session.id}")
    page.get_by_label(own("Systolic")).fill("80")
    page.get_by_label(own("Diastolic")).fill("128")
    tablet.press(own("Save reading"))
    expect(page.get_by_role("heading", name=own("Refer now"))).to_be_visible()
    check(inspect=True)

    reason = received("the probe had no contact with the skin (0 of the 10 good beats needed)")
    check(f"/recordings/{records.scan(session, 0, reason).id}")
    check(f"/recordings/{records.scan(session).id}", inspect=True)

    sockets = []
    page.route_web_socket(re.compile(""), lambda socket: sockets.append(socket))
    page.goto(f"/recordings/{records.running_scan(session, device).id}")
    for size in (LANDSCAPE, PORTRAIT):
        page.set_viewport_size(size)
        while not sockets:
            page.wait_for_timeout(20)
        sockets[-1].send(
            '{"type": "preview", "guidance": "probably_vein", "quality": 0.5,'
            ' "rejection_code": "cuffless.speed_jumped",'
            ' "rejection": "the wave speed jumped: hold the probe still"}'
        )
        remark = own("the wave speed jumped: hold the probe still")
        expect(page.locator("#beat-remark")).to_contain_text(remark)
        assert not tablet.scrolls()
        check()
    tablet.inspect()

    check(f"/sessions/{session.id}/slip")
    expect(page.get_by_role("heading", name=own("Go to a doctor now"))).to_be_visible()
    for width, length in PAPERS:
        assert "186/112" in only_page(page.pdf(width=f"{width}mm", height=f"{length}mm")).text
    check("/account")
    tablet.press(own("Sign out"))
    check()
