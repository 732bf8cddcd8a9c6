from playwright.sync_api import expect

from tests.paper import only_page
from tests.reviewed import fibrillating_beats, scan_of


def test_irregular_pulse_with_no_result_and_no_cuff_reaches_slip_and_physician(records, sign_in):
    session = records.visit(name="Kamala Made Up")
    scan = scan_of(records, session, fibrillating_beats(), "the scan ran out of time")
    tablet = sign_in("operator")
    page = tablet.page
    page.add_init_script("window.print = () => {}")
    for path in (f"/sessions/{session.id}", f"/recordings/{scan.id}"):
        page.goto(path)
        expect(page.locator("[data-rhythm]")).to_contain_text("Advise an ECG")
        expect(page.locator("[data-rhythm]")).to_be_in_viewport()
        expect(page.get_by_text("makes a cuff unreliable")).to_be_visible()
        tablet.inspect()
    tablet.press("Finish and print the slip")
    expect(page.get_by_role("heading", name="Get an ECG (heart test)")).to_be_visible()
    for language, ecg in (("hi", "ईसीजी"), ("ta", "ஈசிஜி")):
        page.goto(f"/sessions/{session.id}/slip?language={language}")
        expect(page.locator(".next-step h3")).to_contain_text(ecg)
        page.evaluate("document.fonts.ready.then(() => true)")
        for width, length in (("148mm", "210mm"), ("58mm", "297mm")):
            assert "ECG advised" in only_page(page.pdf(width=width, height=length)).text

    page = sign_in("physician").page
    page.goto("/worklist")
    expect(page.get_by_role("main")).to_contain_text("Kamala Made Up")
    expect(page.get_by_text("Irregular rhythm")).to_be_visible()
    page.goto(f"/sessions/{session.id}/review")
    expect(page.get_by_text("The slip advises an ECG.")).to_be_visible()
