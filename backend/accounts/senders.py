"""The scanners that may send clips to a device, and those that its agent has turned away."""

import re
from typing import Annotated
from uuid import UUID

from pydantic import AfterValidator
from sqlalchemy.orm import Session

from backend.accounts.models import Device, User
from backend.audit.log import audit
from backend.database.base import fetch
from backend.errors import ConflictError
from backend.inputs import Input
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


def named_senders(device: Device) -> list[Sender]:
    return [Sender.model_validate(each) for each in device.senders]


def refused_senders(device: Device) -> list[Sender]:
    """Newest first, without those that have been allowed since."""
    named = named_senders(device)
    refused = map(Sender.model_validate, device.refused_senders)
    return [caller for caller in refused if not any(each.covers(caller) for each in named)]


def allow_sender(db: Session, device_id: UUID, choice: SenderChoice, *, by: User) -> Device:
    device = fetch(db, Device, device_id, lock=True)
    if device.scanner is not ScannerKind.DICOM or device.revoked_at:
        raise ConflictError(gettext("Only a paired agent with --probe dicom takes senders."))
    if choice.model_dump() not in device.senders:
        if len(device.senders) >= MAX_SENDERS:
            raise ConflictError(gettext("This list is full. Remove a sender first."))
        device.senders = [*device.senders, choice.model_dump()]
        device.refused_senders = [each.model_dump() for each in refused_senders(device)]
        audit(db, by, "device.allow_sender", device, **choice.model_dump(exclude_none=True))
    return device


def remove_sender(db: Session, device_id: UUID, choice: SenderChoice, *, by: User) -> Device:
    device = fetch(db, Device, device_id, lock=True)
    if choice.model_dump() in device.senders:
        device.senders = [each for each in device.senders if each != choice.model_dump()]
        audit(db, by, "device.remove_sender", device, **choice.model_dump(exclude_none=True))
    return device


def note_news(db: Session, device: Device, news: ScannerNews) -> None:
    device.listens_at = news.listens_at
    if news.refused:
        device = fetch(db, Device, device.id, lock=True)
        callers = list(dict.fromkeys([*reversed(news.refused), *refused_senders(device)]))
        device.refused_senders = [each.model_dump() for each in callers[:MAX_REFUSED_SENDERS]]
