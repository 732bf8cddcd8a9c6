"""Forms that edit a record which someone else may be editing too."""

from collections.abc import Mapping

from backend.ways.web.forms import Form


def editing(stored: Mapping[str, object], refused: Form | None) -> Form:
    """The form as stored, or as refused. Once told of another's edit, it may be saved over it."""
    if refused is None:
        return Form({name: str(value or "") for name, value in stored.items()})
    if "edition" in refused.errors:
        refused.values["edition"] = str(stored["edition"])
    return refused
