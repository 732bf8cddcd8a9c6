"""The scanners that may send clips to a probe, and those that its agent has turned away."""

import re
from typing import Annotated
from uuid import UUID

from pydantic import AfterValidator
from sqlalchemy.orm import Session

from backend.ground.database.base import fetch
from backend.ground.errors import ConflictError
from backend.ground.inputs import Input
from backend.records.audit.log import audit
from backend.records.models.accounts import Probe, User
from frontend.language import gettext
from wire.protocol import ScannerKind
from wire.scanner import AE_TITLE_PATTERN, MAX_REFUSED_SENDERS, ScannerNews, Sender, plain_address

MAX_SENDERS = 50


def _ae_title(text: str) -> str:
    if not re.fullmatch(AE_TITLE_PATTERN, title := text.strip()):
        raise ValueError(
            gettext("Use 1 to 16 English letters, digits or signs, as on the scanner.")
        )
    return title


def _address(text: str) -> str:
    try:
        return plain_address(text.strip())
    except ValueError:
        raise ValueError(gettext("Enter an IP address, such as 192.168.1.20.")) from None


class SenderChoice(Input):
    """A scanner's own AE title, in which case matters. With no `address`, it may call from any."""

    ae_title: Annotated[str, AfterValidator(_ae_title)]
    address: Annotated[str, AfterValidator(_address)] | None = None


def named_senders(probe: Probe) -> list[Sender]:
    return [Sender.model_validate(each) for each in probe.senders]


def refused_senders(probe: Probe) -> list[Sender]:
    """Newest first, without those that have been allowed since."""
    named = named_senders(probe)
    refused = map(Sender.model_validate, probe.refused_senders)
    return [caller for caller in refused if not any(each.covers(caller) for each in named)]


def allow_sender(db: Session, probe_id: UUID, choice: SenderChoice, *, by: User) -> Probe:
    probe = fetch(db, Probe, probe_id, lock=True)
    if probe.scanner is not ScannerKind.DICOM or probe.revoked_at:
        raise ConflictError(gettext("Only a paired agent with --probe dicom takes senders."))
    if choice.model_dump() not in probe.senders:
        if len(probe.senders) >= MAX_SENDERS:
            raise ConflictError(gettext("This list is full. Remove a sender first."))
        probe.senders = [*probe.senders, choice.model_dump()]
        probe.refused_senders = [each.model_dump() for each in refused_senders(probe)]
        audit(db, by, "device.allow_sender", probe, **choice.model_dump(exclude_none=True))
    return probe


def remove_sender(db: Session, probe_id: UUID, choice: SenderChoice, *, by: User) -> Probe:
    probe = fetch(db, Probe, probe_id, lock=True)
    if choice.model_dump() in probe.senders:
        probe.senders = [each for each in probe.senders if each != choice.model_dump()]
        audit(db, by, "device.remove_sender", probe, **choice.model_dump(exclude_none=True))
    return probe


def note_news(db: Session, probe: Probe, news: ScannerNews) -> None:
    probe.listens_at = news.listens_at
    if news.refused:
        probe = fetch(db, Probe, probe.id, lock=True)
        callers = list(dict.fromkeys([*reversed(news.refused), *refused_senders(probe)]))
        probe.refused_senders = [each.model_dump() for each in callers[:MAX_REFUSED_SENDERS]]
