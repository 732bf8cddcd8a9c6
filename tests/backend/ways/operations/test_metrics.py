import pytest
from prometheus_client.parser import text_string_to_metric_families

from backend.ground.metrics import BEATS, count_on_commit, counted
from backend.records.models.accounts import Role


def total(families, name, **labels):
    samples = (sample for family in families for sample in family.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def test_scans_and_beats_are_counted_once(client, records):
    def read():
        text = client.get("/metrics", headers=records.bearer(Role.ADMIN)).text
        found = list(text_string_to_metric_families(text))
        scans = [total(found, "pulsecamp_scans_total", outcome=o) for o in ("ok", "incomplete")]
        return [total(found, "pulsecamp_beats_stored_total"), *scans]

    before, session = read(), records.visit()
    records.cuff(session)
    records.beats(records.scan(session, beats=10), 10)
    records.scan(session, beats=3, reason="The probe failed.")
    assert [after - earlier for after, earlier in zip(read(), before, strict=True)] == [13, 1, 1]


def test_work_that_is_rolled_back_is_not_counted(db):
    before = total(counted(), "pulsecamp_beats_stored_total")
    with db.begin_nested():
        count_on_commit(db, BEATS)
    db.rollback()
    db.commit()
    assert total(counted(), "pulsecamp_beats_stored_total") == before


@pytest.mark.parametrize("sent", ["", "Bearer ", "Bearer None"])
def test_unset_metrics_token_opens_nothing(client, sent):
    assert client.get("/metrics", headers={"Authorization": sent}).status_code == 401
