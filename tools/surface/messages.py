"""What crosses the network: the HTTP API and the sockets' messages, from their JSON schemas."""

from collections.abc import Iterator
from typing import Any

from pydantic import TypeAdapter

from backend.app import create_app
from backend.ground.settings import Settings
from wire.agent import AGENT_SOCKET_PATH, FromAgent, FromServer, Hello
from wire.viewer import VIEWER_SOCKET_PATH, ToViewer

Schema = dict[str, Any]


def openapi_document() -> Schema:
    # An application connects to its database only when it is started.
    return create_app(Settings(database_url="postgresql://")).openapi()


def api() -> Iterator[str]:
    document = openapi_document()
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield from _operation(f"{method.upper()} {path}", operation)
    yield from _models(document["components"]["schemas"])


def wire_messages() -> Iterator[str]:
    yield from (AGENT_SOCKET_PATH, VIEWER_SOCKET_PATH)
    yield from _models(
        TypeAdapter(Hello | FromAgent | FromServer | ToViewer).json_schema()["$defs"]
    )


def _operation(route: str, operation: Schema) -> Iterator[str]:
    asked = [each for each in operation.get("parameters", ()) if each["in"] != "path"]
    yield f"{route} needs {sorted(each['name'] for each in asked if each.get('required'))}"
    for each in asked:
        yield from (f"{route} ?{each['name']}: {form}" for form in _forms(each["schema"]))
    bodies = {"takes": operation.get("requestBody", {})}
    bodies |= {f"gives {code}": body for code, body in operation["responses"].items() if code < "4"}
    for way, body in bodies.items():
        for media_type, content in body.get("content", {}).items():
            for form in _forms(content.get("schema", {})):
                yield f"{route} {way} {media_type}: {form}"


def _models(models: dict[str, Schema]) -> Iterator[str]:
    for name, model in models.items():
        if "properties" not in model:
            yield from (f"{name}: {form}" for form in _forms(model))
            continue
        for field, schema in model["properties"].items():
            optional = "" if field in model.get("required", ()) else "?"
            yield from (f"{name}.{field}{optional}: {form}" for form in _forms(schema))


def _forms(schema: Schema) -> list[str]:
    """Each form that a value may take."""
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [form for choice in choices for form in _forms(choice)]
    if "$ref" in schema:
        return [schema["$ref"].rpartition("/")[2]]
    if "enum" in schema or "const" in schema:
        return [repr(value) for value in schema.get("enum") or [schema["const"]]]
    if "items" in schema:
        return [f"list of {form}" for form in _forms(schema["items"])]
    return [schema.get("format") or schema.get("type", "anything")]
