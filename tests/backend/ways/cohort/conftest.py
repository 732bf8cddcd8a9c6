import codecs
import csv
import io

import pytest
from python_calamine import CalamineWorkbook

from backend.records.models.accounts import Role


@pytest.fixture
def get(client, records):
    headers = records.bearer(Role.ADMIN)
    return lambda name, **options: client.get(f"/api/v1/{name}", params=options, headers=headers)


@pytest.fixture
def download(get):
    def rows(name="cohort", **options):
        response = get(f"{name}.csv", **options)
        assert response.headers["content-type"] == "text/csv; charset=utf-8"
        assert response.content.startswith(codecs.BOM_UTF8)
        return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"), newline="")))

    return rows


@pytest.fixture
def sheets(get):
    """Each sheet's rows, by its name."""

    def read(name="cohort", **options):
        book = CalamineWorkbook.from_filelike(io.BytesIO(get(f"{name}.xlsx", **options).content))
        tables = {title: book.get_sheet_by_name(title).to_python() for title in book.sheet_names}
        return {
            title: [dict(zip(heading, row, strict=True)) for row in rows]
            for title, (heading, *rows) in tables.items()
        }

    return read
