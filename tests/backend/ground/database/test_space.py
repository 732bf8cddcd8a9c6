from sqlalchemy import event, text


def test_full_disk_is_named_and_nothing_is_confirmed(client, records):
    visit, headers = records.visit(), records.bearer("operator")

    @event.listens_for(client.app.state.sessions, "before_commit")
    def run_out_of_space(db):
        db.execute(text("DO $$ BEGIN RAISE disk_full; END $$"))

    values = {"systolic_mmhg": 120, "diastolic_mmhg": 80}
    answer = client.post(f"/api/v1/sessions/{visit.id}/cuff-readings", json=values, headers=headers)
    assert answer.status_code == 503
    assert "disk is full" in answer.json()["detail"]
    assert records.db.scalar(text("SELECT count(*) FROM cuff_readings")) == 0
