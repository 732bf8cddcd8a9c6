"""The rules that docs/api.md gives for the whole API."""

import re

import pytest

from backend.app import create_app
from backend.ground import paging
from backend.ground.settings import Settings
from backend.records.visits import queue
from tests.every_record import every_record
from wire.pairing import PAIRING_PATH

VERBS = """arrive change-password choose close confirm correct disable discard dismiss enable erase
    exclude finish measure renew-consent reopen reset-password restore retire revoke sign-off stop
    give move redate void remove strike-out undo withdraw withdraw-consent"""


@pytest.fixture(scope="module")
def document():
    return create_app(Settings(database_url="postgresql://")).openapi()


def operations(document):
    return [
        (method, path, operation)
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    ]


def answer_of(document, operation):
    content = next(iter(operation["responses"].values())).get("content", {})
    schema = content.get("application/json", {}).get("schema", {})
    return document["components"]["schemas"].get(schema.get("$ref", "").split("/")[-1], schema)


def lists(document):
    return [
        path
        for _, path, operation in operations(document)
        if "next_after" in answer_of(document, operation).get("properties", {})
    ]


def test_every_operation_has_a_description_and_a_name_of_its_own(document):
    every = operations(document)
    assert [path for _, path, operation in every if not operation.get("description")] == []
    assert len({operation["operationId"] for *_, operation in every}) == len(every)


def test_description_names_the_roles(document):
    def roles(path):
        return document["paths"][f"/api/v1{path}"]["post"]["description"].split("Roles: ")[1:]

    assert roles("/sessions/{session_id}/sign-off") == ["physician."]
    assert roles("/sessions/{session_id}/recordings") == ["operator, admin."]
    assert roles("/camps/{camp_id}/rosters") == ["admin."]
    assert roles("/agent/pairing") == []


def test_every_refusal_is_described_as_json_even_that_of_a_download(document):
    failure = {"application/json": {"schema": {"$ref": "#/components/schemas/Failure"}}}
    for _, path, operation in operations(document):
        assert operation["responses"]["4XX"]["content"] == failure, path


def test_no_schema_is_named_by_its_module_or_its_type_parameter(document):
    names = document["components"]["schemas"]
    assert [name for name in names if not re.fullmatch("[A-Za-z]+", name)] == []


def test_post_ends_in_a_plural_or_a_verb(document):
    posts = {path for method, path, _ in operations(document) if method == "post"} - {PAIRING_PATH}
    endings = {path.split("/")[-1] for path in posts}
    assert {ending for ending in endings if not re.search("[^s]s$", ending)} == set(VERBS.split())


def test_every_list_is_a_page(document):
    for _, path, operation in operations(document):
        answer = answer_of(document, operation)
        names = {each["name"] for each in operation.get("parameters", [])}
        assert answer.get("type") != "array", path
        assert not names & {"before", "page", "offset", "limit"}, path
        is_page = {"items", "next_after"} <= {*answer.get("required", ())}
        assert ("after" in names) == is_page, path


def test_small_pages_give_the_same_list_and_a_made_up_place_is_refused(
    document, client, records, monkeypatch
):
    keys = every_record(client, records)
    client.headers.update(records.bearer("admin"))

    def pages(path):
        found = [client.get(path).json()]
        while after := found[-1]["next_after"]:
            found.append(client.get(path, params={"after": after}).json())
        return [page["items"] for page in found]

    def items(path):
        # A wait may pass a whole minute between two readings.
        return [item | {"waited_min": None} for page in pages(path) for item in page]

    paths = [path.format(**keys) for path in lists(document)]
    for path in paths:
        refused = client.get(path, params={"after": "second"})
        assert (refused.status_code, refused.json()["field"]) == (422, "after"), path
    # Reading the audit log lengthens it.
    whole = {path: items(path) for path in paths if not path.endswith("audit")}
    monkeypatch.setattr(paging, "PAGE_ITEMS", 1)
    monkeypatch.setattr(queue, "PAGE_ROWS", 1)
    assert {path: items(path) for path in whole} == whole
    for path in ("/api/v1/users", f"/api/v1/camps/{keys['camp_id']}/queue"):
        assert len(pages(path)) == len(whole[path]) > 1
