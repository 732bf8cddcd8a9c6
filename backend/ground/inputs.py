"""What the forms' and the API's inputs share."""

import re
import unicodedata
from typing import Annotated
from uuid import UUID, uuid4, uuid5

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from frontend.language import gettext


def ascii_digits(text: str) -> str:
    """The text with the digits of every script, such as ४२ or ௪௨, written as 0 to 9."""
    return re.sub(r"\d", lambda digit: str(int(digit[0])), text)


def _tidy(text: str) -> str:
    """One spelling for text that looks the same, and nothing that Postgres cannot store."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    if not text:
        raise ValueError(gettext("Fill this in."))
    if any(unicodedata.category(character) in {"Cc", "Cs"} for character in text):
        raise ValueError(gettext("Leave out control characters."))
    return text


Line = Annotated[str, Field(max_length=120), AfterValidator(_tidy)]


def _tidy_lines(text: str) -> str:
    return "\n".join(_tidy(line) for line in text.splitlines() if line.strip()) or _tidy(text)


Paragraphs = Annotated[str, Field(max_length=2000), AfterValidator(_tidy_lines)]


class Input(BaseModel):
    """A misspelt field is an error, so that no value is dropped in silence."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class RepeatableInput(Input):
    """An input that a double tap or a retry may send twice."""

    request_key: UUID | None = Field(
        default=None, description="The same key with the same values makes one record."
    )

    def record_id(self, scope: UUID) -> UUID:
        """The key of the record that this input makes within `scope`."""
        return uuid5(scope, self.model_dump_json()) if self.request_key else uuid4()
