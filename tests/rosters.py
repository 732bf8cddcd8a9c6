"""Rosters as files, and an admin who imports them."""

import csv
import io
from pathlib import Path

import xlsxwriter
from sqlalchemy import func, select

from backend.ground.database.base import now
from backend.records.models.subjects import Subject

HEAD = ["Name", "Sex", "Age", "Phone", "BP 1", "BP 2"]


def register(number):
    [path] = Path(__file__).parent.glob(f"backend/ways/rosters/registers/{number}-*")
    return path.read_bytes()


def as_csv(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(*sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yy", "in_memory": True}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return file.getvalue()


class Desk:
    def __init__(self, client, records):
        client.headers.update(records.bearer("admin"))
        self.client, self.records, self.db = client, records, records.db
        self.today = str(records.camp.day_of(now()))

    def post(self, path, status=200, **body):
        answer = self.client.post(f"/api/v1/{path}", json=body)
        assert answer.status_code == status, answer.text
        return answer.json()

    def get(self, roster, part):
        return self.client.get(f"/api/v1/rosters/{roster['id']}/{part}")

    def preview(self, *rows, content=None, camp=None, decisions=None, **answers):
        path = f"/api/v1/camps/{(camp or self.records.camp).id}/rosters"
        roster = self.client.post(path, content=content or as_csv([HEAD, *rows])).json()
        answers = {"measured_on": self.today, "consent": "measured"} | answers
        return self.post(
            f"rosters/{roster['id']}/choose", answers=answers, decisions=decisions or {}
        )

    def confirm(self, roster, status=200):
        return self.post(f"rosters/{roster['id']}/confirm", status, revision=roster["revision"])

    def load(self, *rows, **choices):
        counts = self.confirm(self.preview(*rows, **choices))["preview"]["counts"]
        return counts["new"], counts["readings"]

    def count(self, *models):
        return [self.db.scalar(select(func.count()).select_from(model)) for model in models]

    def subject(self, row):
        return self.db.scalars(select(Subject).filter_by(name=row[0])).one()
