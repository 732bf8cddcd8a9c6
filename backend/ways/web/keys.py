"""The keys in a route's path. The first release's paths name them in its own words."""

from typing import Annotated
from uuid import UUID

from fastapi import Path

VisitId = Annotated[UUID, Path(alias="session_id")]
ScanId = Annotated[UUID, Path(alias="recording_id")]
ProbeId = Annotated[UUID, Path(alias="device_id")]
