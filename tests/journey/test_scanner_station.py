"""A scanner's Send button, agent, server, tablet, physician and cohort CSV: all but the scanner."""

import math

import pytest
from playwright.sync_api import expect

from pulsewave.io.clips.writing import dicom_cine
from pulsewave.simulate.clips import Motion, drawn_scene, moving_clip
from tests.device_agent.scanners.sending import NAME, send
from tests.processes import Program
from tests.waiting import eventually

LUMEN_MM, DISTENSION_MM, SYSTOLIC_MMHG, DIASTOLIC_MMHG = 6.0, 0.45, 124, 78


def carotid_cine():
    scene = drawn_scene(lumen_mm=LUMEN_MM, tilt_deg=6, depth_mm=12, rows=320, columns=220)
    clip = moving_clip(scene, Motion(seconds=5, distension_mm=DISTENSION_MM, heart_rate_bpm=70))
    frames = (frame.grey for frame in clip.frames())
    return dicom_cine(frames, mm_per_px=scene.mm_per_px, patient_name=NAME)


def test_clip_sent_by_c_store_reaches_the_physician_and_the_cohort(url, records, sign_in, tmp_path):
    name, cine, camp = "Meenakshi Zzyzx", carotid_cine(), records.new_camp(training=True)
    admin, operator = sign_in("admin"), sign_in("operator")
    options = ["--server", url, "--data-dir", tmp_path, "--name", "Scanner 1"]
    with Program("agent", *options, "--probe", "dicom:0") as agent:
        port = int(agent.wait_for(r"Listening at 127.0.0.1:(\d+)")[1])
        admin.page.goto("/")
        admin.approve_probe(agent.wait_for(r"Pairing code: (\S+)")[1])
        assert send(port, cine) is None
        admin.follow("Scanner 1")
        allow = admin.page.get_by_role("button", name="Allow CART1")
        eventually(lambda: admin.page.reload() and allow.count())
        admin.inspect()
        admin.press("Allow CART1")
        agent.wait_for("Senders allowed: 1")

        operator.page.goto(f"/camps/{camp.id}/station")
        station = operator.page.get_by_role("button", name="Scanner 1")
        expect(station).to_contain_text("Ready")
        with operator.page.expect_navigation():
            station.tap()
        operator.register(name)
        operator.enter_cuff(SYSTOLIC_MMHG, DIASTOLIC_MMHG)
        expect(operator.page.get_by_role("button", name="Start scan")).to_have_count(0)
        expect(operator.page.get_by_role("link", name="Add a clip")).to_be_visible()

        assert send(port, cine) == 0
        expect(operator.page.get_by_role("button", name="Open the clip")).to_be_visible()
        operator.inspect()
        agent.wait_for("is on the server")
    assert "Zzyzx" not in agent.output
    assert list(tmp_path.glob("*/clips/*")) == []

    operator.press("Open the clip")
    expect(operator.page.locator(".whose dd")).to_contain_text([name, "Zzyzx"])
    operator.press("Accept for this person")
    assert operator.wait_for_result()
    screen = operator.markers()

    physician = sign_in("physician")
    physician.page.goto("/")
    physician.open_history(name)
    assert physician.markers().items() >= screen.items()

    (row,) = admin.training_rows(name)
    beta = math.log(SYSTOLIC_MMHG / DIASTOLIC_MMHG) / (DISTENSION_MM / LUMEN_MM)
    assert (row["status"], row["signal_kind"]) == ("ok", "clip")
    assert round(float(row["beta"]), len(screen["beta"].partition(".")[2])) == float(screen["beta"])
    assert float(row["distension_mm"]) == pytest.approx(DISTENSION_MM, rel=0.05)
    assert float(row["beta"]) == pytest.approx(beta, rel=0.1)
