"""Keep one edit of a camp, a user or a probe from silently overwriting another."""

import hashlib
import json
from typing import Annotated

from pydantic import Field

from backend.ground.errors import ConflictError
from frontend.language import gettext

Edition = Annotated[str, Field(max_length=64, description="The record's `edition` when read.")]


def edition_of(*values: object) -> str:
    """Changes whenever one of the values does."""
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()[:16]


def require_edition(sent: str, current: str) -> None:
    if sent != current:
        raise ConflictError(
            gettext("Someone else changed this in the meantime. Check it, and save again."),
            field="edition",
        )
