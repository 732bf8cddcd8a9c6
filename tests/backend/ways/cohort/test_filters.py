from datetime import UTC, datetime, timedelta

from backend.records.models.accounts import Role


def test_plots_and_exports_take_the_same_visits(records, get, download):
    # 00:30 on 2 March in India.
    at = datetime(2025, 3, 1, 19, tzinfo=UTC)
    other, admin = records.new_camp(), records.users[Role.ADMIN]
    early = records.visit(at=at, name="Early", sex="male", birth_date="1985-03-02")
    records.scan(early, side="right", posture="seated").operator_id = admin.id
    scan = records.scan(records.visit(other, name="Late"), condition="post_exercise")
    records.visit(name="Waiting")
    for filters, names in [
        ({"camp_id": [other.id, records.camp.id]}, "Early Late Waiting"),
        ({"camp_id": other.id}, "Late"),
        ({"first_day": "2025-03-02", "last_day": "2025-03-02"}, "Early"),
        ({"last_day": "2025-03-01"}, ""),
        ({"sex": "female"}, "Late Waiting"),
        ({"age_from": 40, "age_to": 40}, "Early"),
        ({"side": "right", "posture": "seated"}, "Early"),
        ({"side": "left", "posture": "seated"}, ""),
        ({"condition": "post_exercise"}, "Late"),
        ({"device_id": scan.probe_id}, "Late"),
        ({"operator_id": admin.id}, "Early"),
        ({"operator_id": records.operator.id}, "Late Waiting"),
    ]:
        assert [row["name"] for row in download(**filters)] == names.split(), filters
        assert get("cohort", **filters).json()["attendance"]["visits"] == len(names.split())
    assert len(download("beats", side="right")) == 10


def test_filters_that_mislead_or_identify_are_refused_by_name(records, get):
    hidden = {"deidentified": True}
    for filters, field in [
        ({"sexx": "male"}, "sexx"),
        ({"first_day": "2025-03-02", "last_day": "2025-03-01"}, "last_day"),
        ({"age_from": 50, "age_to": 40}, "age_to"),
        ({"training": True, "camp_id": records.camp.id}, "camp_id"),
        ({"first_day": "2025-03-01", "last_day": "2025-03-01", **hidden}, "first_day"),
        (
            {
                "first_day": datetime.now(UTC).date() - timedelta(2),
                "last_day": "2999-01-01",
                **hidden,
            },
            "first_day",
        ),
        ({"age_from": 95, **hidden}, "age_from"),
        ({"age_to": 92, **hidden}, "age_to"),
    ]:
        for file in ("cohort.csv", "beats.xlsx"):
            response = get(file, **filters)
            assert (response.status_code, response.json()["field"]) == (422, field)
