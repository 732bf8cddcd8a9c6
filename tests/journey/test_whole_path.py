"""Probe, agent, server, tablet, physician and cohort CSV: every part real, but for the neck."""

import pytest
from playwright.sync_api import expect

from pulsecamp.demo.agent import DEVICE_NAME
from pulsewave.simulate import Simulator
from tests.journey.tablet import LANDSCAPE, PORTRAIT
from tests.outside_data import outside
from tests.processes import Program, running_demo


@pytest.fixture(scope="module")
def access(tmp_path_factory):
    with running_demo(tmp_path_factory.mktemp("demo")) as (program, access):
        yield access
    assert "Traceback" not in program.output


@pytest.fixture
def sign_in(access, tablets):
    return lambda role, viewport=LANDSCAPE: tablets(access["url"], viewport).sign_in(access[role])


def assert_row_matches_screen(row, screen):
    assert {"beta", "heart_rate_bpm"} <= screen.keys()
    for name, shown in screen.items():
        decimals = len(shown.partition(".")[2])
        assert f"{float(row[name]):z.{decimals}f}" == shown, name


def test_simulated_scan_reaches_the_physician_and_the_cohort_with_true_values(sign_in):
    name, truth = 'Demo மீனா, "journey"', Simulator().truth
    systolic, diastolic = truth.cuff.systolic_mmhg, truth.cuff.diastolic_mmhg
    operator = sign_in("operator")
    operator.register(name)
    operator.enter_cuff(systolic + 10, diastolic + 4)
    operator.start_scan(DEVICE_NAME)

    operator.wait_for_beats(1)
    expect(operator.page.locator("[data-state=good]")).to_be_visible()
    assert operator.colours_on("#echo") > 10
    assert operator.colours_on("#trace") > 10
    for viewport in (PORTRAIT, LANDSCAPE):
        operator.page.set_viewport_size(viewport)
        assert not operator.scrolls()

    assert operator.wait_for_result()
    before = operator.markers()
    operator.enter_cuff(systolic - 10, diastolic - 4)
    screen = operator.markers()
    assert screen["beta"] != before["beta"]

    physician = sign_in("physician")
    physician.open_history(name)
    assert physician.markers().items() >= screen.items()

    (row,) = sign_in("admin").training_rows(name)
    assert_row_matches_screen(row, screen)
    assert (row["status"], row["source"]) == ("ok", "simulator")
    assert float(row["cuff_systolic_mmhg"]) == systolic
    assert float(row["distension_mm"]) == pytest.approx(truth.distension_mm, rel=0.05)
    assert float(row["beta"]) == pytest.approx(truth.beta, rel=0.05)


def test_real_echo_from_a_newly_paired_agent_gives_a_result_or_a_reason(sign_in, access, tmp_path):
    name, probe = "Demo replay", f"replay:{outside('echo-real/neck_probe_moving.npz')}"
    options = ["--server", access["url"], "--data-dir", tmp_path, "--name", "Table 2"]
    admin, operator = sign_in("admin"), sign_in("operator", PORTRAIT)
    with Program("agent", *options, "--probe", probe, "--speed", 12) as agent:
        admin.approve_probe(agent.wait_for(r"Pairing code: (\S+)")[1])
        agent.wait_for("Connected")
    with Program("agent", *options, "--probe", probe, "--speed", 12) as agent:
        agent.wait_for("Connected")
        operator.register(name)
        operator.enter_cuff(120, 80)
        operator.start_scan("Table 2")
        has_result = operator.wait_for_result()
    assert "Pairing code" not in agent.output

    physician = sign_in("physician")
    physician.open_history(name)
    (row,) = admin.training_rows(name)
    assert row["source"] == "replay"
    if has_result:
        assert_row_matches_screen(row, operator.markers())
        assert physician.markers().items() >= operator.markers().items()
    else:
        assert (row["status"], row["beta"]) == ("unusable", "")
        assert "good beats needed" in row["reason"]
        for tablet in (operator, physician):
            expect(tablet.page.get_by_text(row["reason"])).to_be_visible()


def test_operator_stops_a_scan_and_can_start_another(sign_in):
    operator = sign_in("operator")
    operator.register("Demo stop")
    operator.enter_cuff(120, 80)
    for _ in range(2):
        operator.start_scan(DEVICE_NAME)
        operator.page.get_by_role("button", name="Stop scan").tap()
        assert not operator.wait_for_result()
        assert operator.markers() == {}
        operator.follow("Scan again")
