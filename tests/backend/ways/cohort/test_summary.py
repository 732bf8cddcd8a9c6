from datetime import UTC, datetime, timedelta

import pytest
from scipy import stats

from backend.records.clinical.pressure import CLASSES, Guideline, band_of
from backend.records.visits.results import current_result
from backend.ways.cohort import people

AT = datetime(2025, 3, 1, 3, 40, tzinfo=UTC)


def test_hours_are_on_each_camps_clocks(records, get):
    records.visit(at=AT)
    records.visit(at=AT + timedelta(minutes=49))
    records.visit(records.new_camp("Asia/Kathmandu"), at=AT + timedelta(minutes=96))
    hours = get("cohort").json()["attendance"]["hours"]
    assert [tuple(hour.values()) for hour in hours] == [(9, 2, 1), (10, 0, 0), (11, 1, 0.5)]


def test_usable_share_leaves_out_discarded_and_running_scans(records, get):
    session, device = records.visit(), records.device()
    records.scan(session, device=device)
    records.scan(session, device=device, beats=0, reason="Moved")
    records.scan(session, device=device, beats=0, reason="Moved").discarded_at = AT
    records.running_scan(session, device)
    found = get("cohort").json()
    for (each,) in (found["operators"], found["devices"]):
        assert (each["scans"], each["usable"], each["usable_pct"]) == (2, 1, 50)


def test_guidelines_are_never_added_together(records, get):
    american = records.new_camp()
    american.guideline = Guideline.ACC_AHA_2017
    earlier = records.visit(at=AT)
    records.cuff(earlier, 170, 95)
    records.cuff(records.visit(subject=earlier.subject), 125, 75)
    records.cuff(records.visit(american), 125, 75)

    def counted(**filters):
        found = get("cohort", **filters).json()["pressure_classes"]
        return {(g, c["name"]): c["people"] for g in found for c in found[g] if c["people"]}

    assert counted() == {("ish_2020", "normal"): 1, ("acc_aha_2017", "elevated"): 1}
    assert counted(guideline="esc_2024") == {("esc_2024", "elevated"): 2}


def test_exported_class_is_the_one_on_the_slip(records, download):
    pressures = [(139.5, 60), (139.4, 84.5), (119.5, 69.4), (110, 79.5), (110, 99.5), (129.4, 60)]
    for systolic, diastolic in pressures:
        session = records.visit()
        session.systolic_mmhg, session.diastolic_mmhg = systolic, diastolic
    records.db.commit()
    for guideline, bands in CLASSES.items():
        exported = [row["pressure_class"] for row in download(guideline=guideline.value)]
        assert exported == [band_of(bands, *pressure).name for pressure in pressures]


def test_each_person_gives_their_latest_resting_value_once(records, get, monkeypatch):
    def measure(session, beta, **setup):
        scan = records.scan(session, beats=0, **setup)
        result = current_result(records.db, scan.id)
        result.status, result.markers = "ok", {"beta": beta}
        records.db.commit()

    ages, values = [30, 45, 60, 35, 50, 72, 41], [4.0, 6.5, 8.0, 5.5, 9.0, 12.0, 7.0]
    for sex, age, beta in zip(["female"] * 3 + ["male"] * 3 + ["other"], ages, values, strict=True):
        session = records.visit(sex=sex, age_years=age)
        measure(session, beta)
    measure(records.visit(subject=session.subject, at=AT), 30)
    measure(session, 31, condition="post_exercise")
    measure(session, None)

    found = get("cohort").json()["marker"]
    assert (found["n"], found["sampled"]) == (7, False)
    fit, line = found["by_age"]["fit"], stats.linregress(ages, values)
    assert fit["slope_per_year"]["value"] == pytest.approx(line.slope)
    assert fit["slope_per_year"]["p"] == pytest.approx(line.pvalue)
    groups = found["by_group"]
    assert [(box["n"], box["median"]) for box in groups["boxes"]] == [(3, 6.5), (3, 9), (1, 7)]
    assert groups["untested"] == ["other"]
    welch = stats.ttest_ind(values[:3], values[3:6], equal_var=False)
    assert groups["welch_anova"]["p"] == pytest.approx(welch.pvalue)
    bands = get("cohort", group_by="age").json()["marker"]["by_group"]["boxes"]
    assert [box["n"] for box in bands] == [2, 2, 1, 1, 1]
    assert get("cohort", group_by="diabetes").json()["marker"]["by_group"]["unanswered"] == 7

    monkeypatch.setattr(people, "MOST_PEOPLE", 5)
    monkeypatch.setattr(people, "MOST_POINTS", 2)
    found = get("cohort").json()["marker"]
    assert (found["n"], found["sampled"], len(found["by_age"]["points"])) == (5, True, 2)


def test_unlike_signals_are_named_when_pooled_and_filters_part_them(records, get, client):
    for kind, version in [("echo", 1), ("echo", 2), ("echo", 2), ("clip", 2)]:
        session = records.visit()
        records.cuff(session)
        scan = records.scan(session)
        scan.signal_kind, scan.signal_version = kind, version
    records.db.commit()

    def signals(**filters):
        return {tuple(s.values()) for s in get("cohort", **filters).json()["marker"]["signals"]}

    assert signals() == {("echo", 1, 1), ("echo", 2, 2), ("clip", 2, 1)}
    assert signals(signal_kind="echo", signal_version=2) == {("echo", 2, 2)}
    records.sign_in(client, "admin")
    assert "Unlike signals are mixed" in client.get("/admin/cohort").text
    parted = client.get("/admin/cohort?signal_kind=clip").text
    assert "against age" in parted
    assert "Unlike signals" not in parted
