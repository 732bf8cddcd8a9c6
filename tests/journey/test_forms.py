"""What the pages' scripts and styles do off the main journey."""

import pytest
from playwright.sync_api import expect
from sqlalchemy import delete

from backend.records.accounts.users import set_password
from backend.records.models.accounts import Credential, Role
from backend.records.subjects.search import search_subjects
from tests.waiting import PATIENCE_S

TABLETS = [{"width": 1280, "height": 800}, {"width": 800, "height": 1280}]
OVERFLOWS = "e => e.scrollHeight > e.clientHeight || e.scrollWidth > e.clientWidth"
WAIT_MS = 1000 * PATIENCE_S


@pytest.fixture
def page(sign_in):
    return sign_in(Role.ADMIN).page


def test_typed_values_outlast_a_reload_a_refusal_and_a_new_login_but_not_the_subject(page, records):
    def press(name):
        with page.expect_navigation():
            page.get_by_role("button", name=name).click()

    form = f"/camps/{records.camp.id}/register"
    page.goto(form)
    page.get_by_label("Name").fill("Meena")
    page.get_by_label("Female").check()
    page.reload()
    page.get_by_label("Age in years").fill("54")
    press("Register")
    page.reload()
    page.get_by_label("consents").check()

    records.db.execute(delete(Credential))
    set_password(records.db, records.operator, "ten letters", by=None)
    records.db.commit()
    press("Register")
    page.get_by_label("Username").fill("operator")
    page.get_by_label("Password").fill("ten letters")
    press("Sign in")
    press("Register")

    assert [(s.name, s.sex) for s in search_subjects(records.db, "")] == [("Meena", "female")]
    page.goto(form)
    assert page.get_by_label("Name").input_value() == ""


def test_longest_name_and_a_lost_probe_still_fit_the_tablet(page, records):
    session = records.visit(records.new_camp(training=True), name="Meenakshisundaram " * 6)
    records.cuff(session)
    device = records.device("simulator")
    records.scan(session, device=device)
    page.goto(f"/recordings/{records.running_scan(session, device).id}")
    expect(page.get_by_text("The probe is not connected")).to_be_visible(timeout=WAIT_MS)
    for size in TABLETS:
        page.set_viewport_size(size)
        assert not page.locator("html").evaluate(OVERFLOWS)

    page.get_by_role("button", name="Stop scan").click()
    expect(page.get_by_role("alert")).to_contain_text("interrupted", timeout=WAIT_MS)

    page.goto(f"/subjects/{session.subject_id}")
    expect(page.locator(".chart canvas")).not_to_have_count(0, timeout=WAIT_MS)
    assert page.locator("html").evaluate("html => html.scrollWidth <= html.clientWidth")


def test_sign_in_page_is_fit_for_every_screen(url, tablets):
    tablet = tablets(url)
    tablet.page.goto("/")
    tablet.inspect()
