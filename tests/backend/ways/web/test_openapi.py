"""No request that Schemathesis makes from our OpenAPI document gets a 5xx.

`PULSECAMP_FUZZ_EXAMPLES=20` makes a longer run, with that many sound requests to each
operation, and half as many that break the schema.
"""

import json
import os
import traceback
from contextlib import suppress
from unittest import SkipTest

import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode

from tests.every_record import every_record, reading_in_process

EXAMPLES = int(os.environ.get("PULSECAMP_FUZZ_EXAMPLES", "0"))
# What the schema allows and Postgres or Python may not. Chance seldom finds these.
EDGES = {
    "string": ["a\0b", "\ud800"],
    "integer": [2**31, -(2**63) - 1, 10**400],
    "number": [1e308, -1e308, 5e-324],
    "date": ["0001-01-01", "9999-12-31"],
}
# Sound values for the other fields, so that an edge is not hidden behind their refusal.
SOUND = dict.fromkeys(
    ["name", "full_name", "reason", "destination", "title", "source"], "probe"
) | {
    "systolic_mmhg": 120,
    "diastolic_mmhg": 80,
    "confirmed": True,
    "confirmed_new": True,
    "consent": True,
    "age_years": 50,
    "revision": 2,
    "time_zone": "UTC",
    "username": "fuzzed",
    "password": "a made-up password",
    "new_password": "a made-up password",
}


def edges_of(schema):
    kinds = [each.get("format") or each.get("type") for each in schema.get("anyOf", [schema])]
    return [edge for kind in kinds for edge in EDGES.get(kind, [])]


class Caller:
    """Notes each 5xx with its cause, and goes on."""

    def __init__(self, client, records, keys):
        self.client, self.keys, self.failures, self.served = client, keys, {}, set()
        self.tokens = {role: records.bearer(role) for role in ("admin", "physician")}

    def send(self, case, **changes):
        sent = case.as_transport_kwargs(base_url="http://testserver")
        role = "physician" if case.path.endswith("sign-off") else "admin"
        request = {"params": sent["params"], "headers": dict(sent["headers"]) | self.tokens[role]}
        if "json" in sent:
            body = sent["json"]
            if isinstance(body, dict):
                body = {k: str(self.keys[k]) if k in self.keys else v for k, v in body.items()}
                body |= changes.get("body", {})
            request["content"] = json.dumps(body)
        elif isinstance(sent.get("data"), bytes | str):
            request["content"] = sent["data"]
        if query := changes.get("query"):
            request["params"] = {**(request["params"] or {}), **query}
        url = changes.get("url", sent["url"])
        try:
            status = self.client.request(case.method, url, **request).status_code
            assert status < 500, status
        except Exception as error:
            place = [
                f for f in traceback.extract_tb(error.__traceback__) if "backend" in f.filename
            ]
            self.failures[case.operation.label, place[-1].name] = f"{error!r:.200} {request!r:.400}"
        else:
            self.served |= {case.operation.label} if status < 300 else set()

    def send_edges(self, case, models):
        about = case.operation.definition.raw
        for each in about.get("parameters", []):
            for edge in (e for e in edges_of(each["schema"]) if e != "\ud800"):
                if each["in"] == "query":
                    self.send(case, query={each["name"]: edge})
                elif isinstance(edge, int):
                    path = case.path.format(**self.keys | {each["name"]: edge})
                    self.send(case, url=path)
        body = about.get("requestBody", {}).get("content", {}).get("application/json", {})
        model = body.get("schema", {}).get("$ref", "").rpartition("/")[2]
        fields = models.get(model, {}).get("properties", {})
        for name, schema in fields.items():
            sound = {field: SOUND[field] for field in fields if field in SOUND}
            if name == "birth_date":
                del sound["age_years"]
            for edge in edges_of(schema):
                self.send(case, body=sound | {name: edge})


def draw_cases(strategy, count):
    cases = []

    @settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(strategy)
    def collect(case):
        cases.append(case)

    # Some schemas cannot be broken.
    with suppress(Unsatisfiable, SkipTest):
        collect()
    return cases


def test_no_request_gets_a_server_error(app, client, records):
    keys, document = every_record(client, records), app.openapi()
    caller = Caller(client, records, keys)
    operations = [
        each.ok() for each in schemathesis.openapi.from_dict(document).get_all_operations()
    ]
    endings = ("discard", "close", "disable", "revoke", "withdraw", "-consent", "erase", "merges")
    operations.sort(key=lambda each: (each.method != "get", each.path.endswith(endings)))
    with reading_in_process():
        for operation in operations:
            real = {each.name: str(keys[each.name]) for each in operation.path_parameters}
            strategy = operation.as_strategy(path_parameters=real, headers={})
            cases = draw_cases(strategy, EXAMPLES or 2)
            if EXAMPLES and (real or operation.query or operation.body):
                cases += draw_cases(operation.as_strategy(GenerationMode.NEGATIVE), EXAMPLES // 2)
            caller.send_edges(cases[0], document["components"]["schemas"])
            for case in cases:
                caller.send(case)
    assert not caller.failures, "\n".join(f"{k}: {v}" for k, v in caller.failures.items())
    # Refusals alone would prove little.
    assert len(caller.served) > len(operations) / 2
