"""Pair devices. An agent asks and shows a code; an admin who can read that code approves it."""

import secrets
from collections.abc import Sequence
from datetime import timedelta
from uuid import UUID

from sqlalchemy import bindparam, delete, func, select
from sqlalchemy.orm import Session

from backend.accounts.models import Device, User
from backend.accounts.throttle import Limit
from backend.accounts.tokens import hash_token, new_token
from backend.audit.log import audit
from backend.database.base import fetch, now, take_turns
from backend.editions import Edition, require_edition
from backend.errors import ConflictError, NotFoundError, NotSignedInError
from backend.inputs import Input, Line
from frontend.language import gettext
from wire.pairing import PairingOffer, PairingRequest, PairingState
from wire.protocol import PROTOCOL_VERSION, VersionError

PAIRING_LIFETIME = timedelta(minutes=15)
# Anyone on the network may ask to pair, so the waiting list is bounded.
MAX_WAITING = 100
# From one address: too few to fill that list.
PAIRINGS = Limit("pairing", 40, PAIRING_LIFETIME)

_CODE_ALPHABET = "ACDEFHJKMNPRTUVWXY3479"
_CODE_CHARS = 6


class DeviceApproval(Input):
    """`name` replaces the one that the agent gave itself."""

    code: Line
    name: Line | None = None


class DeviceEdit(Input):
    name: Line
    edition: Edition


def request_pairing(db: Session, request: PairingRequest) -> PairingOffer:
    """Note a waiting device. Its token opens nothing until `approve_device`."""
    if request.protocol != PROTOCOL_VERSION:
        raise ConflictError(str(VersionError(agent=request.protocol, server=PROTOCOL_VERSION)))
    take_turns(db, "pairing")
    waiting = Device.approved_at.is_(None)
    db.execute(delete(Device).where(waiting, Device.created_at < now() - PAIRING_LIFETIME))
    if db.execute(select(func.count()).where(waiting)).scalar_one() >= MAX_WAITING:
        raise ConflictError(gettext("Too many devices are waiting to be paired. Try again later."))
    code, token = _unused_code(db), new_token()
    db.add(
        Device(
            name=request.name,
            source=request.source,
            scanner=request.scanner,
            token_hash=hash_token(token),
            pairing_code=code,
        )
    )
    db.flush()
    return PairingOffer(
        code=f"{code[:3]}-{code[3:]}", token=token, expires_in_s=PAIRING_LIFETIME.total_seconds()
    )


def _unused_code(db: Session) -> str:
    while True:
        code = "".join(secrets.choice(_CODE_ALPHABET) for _ in range(_CODE_CHARS))
        if not db.scalar(select(Device.id).filter_by(pairing_code=code)):
            return code


def pairing_state(db: Session, token: str) -> PairingState:
    device = db.scalar(select(Device).filter_by(token_hash=hash_token(token), revoked_at=None))
    if device and device.approved_at:
        return PairingState(status="approved")
    if device and not _expired(device):
        return PairingState(status="pending")
    raise NotSignedInError(
        gettext("This device's token is unknown, expired or revoked. Pair it again.")
    )


def _expired(device: Device) -> bool:
    return device.created_at < now() - PAIRING_LIFETIME


def approve_device(db: Session, approval: DeviceApproval, *, by: User | None) -> Device:
    code = "".join(filter(str.isalnum, approval.code.upper()))
    device = db.scalar(select(Device).filter_by(pairing_code=code).with_for_update())
    if device is None or _expired(device):
        raise NotFoundError(
            gettext(
                "No probe is waiting with this code. Check it, or restart the agent for a new one."
            ),
            field="code",
        )
    device.approved_at, device.pairing_code = now(), None
    device.name = approval.name or device.name
    audit(db, by, "device.approve", device)
    return device


def rename_device(db: Session, device_id: UUID, renaming: DeviceEdit, *, by: User) -> Device:
    device = fetch(db, Device, device_id, lock=True)
    if renaming.name != device.name:
        require_edition(renaming.edition, device.edition)
        device.name = renaming.name
        audit(db, by, "device.rename", device)
    return device


def revoke_device(db: Session, device_id: UUID, *, by: User | None) -> Device:
    device = fetch(db, Device, device_id, lock=True)
    device.revoked_at = device.revoked_at or now()
    audit(db, by, "device.revoke", device)
    return device


_PAIRED = select(Device).where(Device.approved_at.is_not(None), Device.revoked_at.is_(None))
_BY_TOKEN = _PAIRED.where(Device.token_hash == bindparam("hash"))


def device_for_token(db: Session, token: str) -> Device | None:
    """The token's device, if it is approved and not revoked."""
    return db.scalar(_BY_TOKEN, {"hash": hash_token(token)})


def paired_devices(db: Session) -> Sequence[Device]:
    return db.scalars(_PAIRED.order_by(Device.name, Device.created_at)).all()
