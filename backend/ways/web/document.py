"""What the OpenAPI document says beyond the routes' own words."""

import json
import re
from collections.abc import Sequence
from typing import Any

from fastapi.routing import APIRoute, iter_route_contexts
from starlette.routing import BaseRoute

from backend.records.models.accounts import Role
from backend.ways.web.access import Allow, access_rules

INTRODUCTION = """\
Send an API token as `Authorization: Bearer TOKEN`. A `session` is one subject's visit to a camp,
and a `recording` is a scan. A list gives `items`: send its `next_after` as `after` until that is
null. Later versions may add fields to an answer, and values to an enumeration.
"""


# The code's names of schemas, and those under which the first release published them.
_RELEASED_SCHEMAS = {
    "NewScan": "NewRecording",
    "ProbeApproval": "DeviceApproval",
    "ProbeEdit": "DeviceEdit",
    "ScanSource": "RecordingSource",
}


def with_released_names(document: dict[str, Any]) -> dict[str, Any]:
    """A generated client names its classes after the schemas, so they keep their names."""
    text = json.dumps(document)
    for ours, released in _RELEASED_SCHEMAS.items():
        text = re.sub(rf"\b{ours}\b", released, text)
    return dict(json.loads(text))


def name_roles(document: dict[str, Any], routes: Sequence[BaseRoute]) -> None:
    """End each operation's description with the roles that its access rule admits."""
    for route in iter_route_contexts(routes):
        if not (isinstance(route.original_route, APIRoute) and route.include_in_schema):
            continue
        rules = [rule for rule in access_rules(route.dependant) if isinstance(rule, Allow)]
        roles = ", ".join(role for role in Role if all(role in rule.roles for rule in rules))
        for method in route.methods or ():
            operation = document["paths"][route.path][method.lower()]
            if rules and "description" in operation:
                operation["description"] += f"\n\nRoles: {roles}."


def refuse_in_json(document: dict[str, Any]) -> None:
    """FastAPI gives a download's refusal the download's media type, but we send JSON."""
    for operations in document["paths"].values():
        for operation in operations.values():
            refusal = operation["responses"]["4XX"]
            [failure] = refusal["content"].values()
            refusal["content"] = {"application/json": failure}
