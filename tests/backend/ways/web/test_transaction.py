from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import event, text

from backend.records.camps.camps import list_camps
from backend.records.models.accounts import Role


def test_failed_commit_is_never_answered_with_success(app, client, records, db):
    headers, camp = records.bearer(Role.ADMIN), {"name": "Lost", "time_zone": "UTC"}

    @event.listens_for(app.state.sessions, "before_commit")
    def lose_the_connection(session):
        if not session.in_nested_transaction():
            session.execute(text("SELECT pg_terminate_backend(pg_backend_pid())"))

    assert client.post("/api/v1/camps", json=camp, headers=headers).status_code == 503
    assert client.post("/admin/camps", data=camp, headers=headers).status_code == 503
    assert list_camps(db) == [records.camp]


def test_more_requests_than_threads_and_connections_are_all_answered(client, records):
    headers = records.bearer(Role.OPERATOR)
    with ThreadPoolExecutor(80) as pool:
        answers = pool.map(lambda _: client.get("/api/v1/camps", headers=headers), range(80))
        assert {answer.status_code for answer in answers} == {200}


def test_oversized_request_is_refused(client):
    assert client.post("/login", data={"username": "a" * 100_000}).status_code == 413
