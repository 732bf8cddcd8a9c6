from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import text

from backend.records.subjects.merging import merge_subjects
from backend.records.visits.visits import lock_visit_to_measure
from tests.waiting import eventually


def test_work_that_waited_for_a_merge_finds_its_visit_under_the_survivor(records, db, sessions):
    survivor, visit = records.visit().subject, records.visit()
    db.commit()

    def whose_visit():
        with sessions.begin() as other:
            return lock_visit_to_measure(other, visit.id).subject.id

    with ThreadPoolExecutor() as pool:
        merge_subjects(db, survivor.id, visit.subject_id, by=records.users["admin"])
        waiting = pool.submit(whose_visit)
        try:
            eventually(lambda: db.scalar(text("SELECT count(*) FROM pg_locks WHERE NOT granted")))
        finally:
            db.commit()
        assert waiting.result() == survivor.id
