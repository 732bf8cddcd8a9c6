"""Every route of the HTTP API, from its OpenAPI document."""

from collections import defaultdict
from collections.abc import Iterator

from tools.reference.tables import table
from tools.surface.messages import openapi_document


def blocks() -> Iterator[str]:
    yield (
        "[The API](../api.md) has the rules that all routes share, and a running server gives\n"
        "every field at `/api/v1/openapi.json`. A `session` is a visit, a `recording` is a scan,\n"
        "and a `device` is a probe."
    )
    groups = defaultdict(list)
    for path, methods in sorted(openapi_document()["paths"].items()):
        for method, operation in methods.items():
            meaning, _, roles = operation["description"].partition("\n\nRoles: ")
            row = [f"`{method.upper()} {path}`", roles.rstrip("."), meaning]
            groups[operation["tags"][0]].append(row)
    for tag, rows in sorted(groups.items()):
        yield f"## {tag}"
        yield table(["Request", "Roles", "What it does"], rows)
