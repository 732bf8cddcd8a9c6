"""Every environment variable, from the classes that read them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from tools.reference.tables import listed, table
from tools.surface.commands import SETTINGS

_LIMITS = {
    "minimum": "at least {:,}",
    "exclusiveMinimum": "above {:,}",
    "maximum": "at most {:,}",
    "multipleOf": "in steps of {}",
    "minLength": "at least {} characters",
}


def blocks() -> Iterator[str]:
    yield "Each setting is an environment variable. A flag on the command line overrides it."
    for title, group in SETTINGS.items():
        prefix, schemas = group.model_config["env_prefix"], group.model_json_schema()["properties"]
        yield f"## {title}"
        yield table(
            ["Variable", "Default", "Allowed", "Meaning"],
            (
                _row(f"{prefix}{name}".upper(), field, schemas[name])
                for name, field in group.model_fields.items()
            ),
        )


def _row(variable: str, field: FieldInfo, schema: dict[str, Any]) -> list[str]:
    if not field.description:
        raise ValueError(f"The setting {variable} needs a description.")
    schema = schema.get("anyOf", [schema])[0]
    limits = [words.format(schema[key]) for key, words in _LIMITS.items() if key in schema]
    allowed = listed(schema.get("enum", ())) or ", ".join(limits)
    return [f"`{variable}`", _default(variable, field.default), allowed, field.description]


def _default(variable: str, value: object) -> str:
    # A default folder differs from one computer to the next, so its description names it.
    if value in (None, ()) or isinstance(value, Path):
        return ""
    return f"`{value:04x}`" if variable.endswith("_ID") else f"`{str(value).lower()}`"
