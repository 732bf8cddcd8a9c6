"""What the API's answers share."""

from pydantic import AliasChoices, AliasGenerator, BaseModel, ConfigDict

# The first release's words, which the API keeps, and the code's words for the same things.
_RELEASED = {
    "session": "visit",
    "sessions": "visits",
    "session_id": "visit_id",
    "recording": "scan",
    "recording_id": "scan_id",
    "device": "probe",
    "device_id": "probe_id",
    "device_name": "probe_name",
}


def _read_from(field: str) -> str | AliasChoices:
    return AliasChoices(field, _RELEASED[field]) if field in _RELEASED else field


class Output(BaseModel):
    """Names the fields of a row that may leave the server."""

    model_config = ConfigDict(
        from_attributes=True, alias_generator=AliasGenerator(validation_alias=_read_from)
    )


class Failure(Output):
    """Why a request was refused. `field` names the input at fault, if one is."""

    detail: str
    field: str | None
