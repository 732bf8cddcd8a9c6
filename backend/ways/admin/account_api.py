"""The API for users and probes."""

from datetime import datetime
from uuid import UUID

from fastapi import APIRouter, Request, Response

from backend.ground.database.base import fetch
from backend.ground.errors import RefusedError
from backend.ground.outputs import Output
from backend.ground.paging import After, Page
from backend.records.accounts import guessing, probes, senders, throttle, tokens, users
from backend.records.models.accounts import Probe, Role, User
from backend.records.visits import stations
from backend.ways.web.access import PUBLIC, Admin, DocumentedBearer, Operator, Staff, bearer_token
from backend.ways.web.failures import refusal
from backend.ways.web.keys import ProbeId
from backend.ways.web.transaction import Db
from wire.pairing import PAIRING_PATH, PairingOffer, PairingRequest, PairingState
from wire.protocol import ScannerKind, Source
from wire.scanner import Sender

router = APIRouter(prefix="/api/v1", tags=["accounts"])

_PAIRING = PAIRING_PATH.removeprefix(router.prefix)


class UserOut(Output):
    id: UUID
    username: str
    full_name: str
    role: Role
    disabled_at: datetime | None
    must_change_password: bool
    edition: str


class PasswordOut(Output):
    password: str


class TokenOut(Output):
    id: UUID
    name: str | None
    created_at: datetime
    expires_at: datetime | None
    last_used_at: datetime | None
    revoked_at: datetime | None


class IssuedTokenOut(Output):
    token: str


class DeviceOut(Output):
    id: UUID
    name: str
    source: Source
    edition: str
    scanner: ScannerKind | None


class SendersOut(Output):
    listens_at: str | None
    allowed: list[Sender]
    refused: list[Sender]


class StationOut(Output):
    device: DeviceOut
    online: bool
    busy: bool
    state: stations.StationState


class UserPage(Page[UserOut]):
    """A page of users."""


class TokenPage(Page[TokenOut]):
    """A page of API tokens."""


class StationPage(Page[StationOut]):
    """A page of probes, each with its state."""


@router.get("/me")
def read_me(user: Staff) -> UserOut:
    """The user whose token this is."""
    return UserOut.model_validate(user)


@router.post("/me/change-password", status_code=204)
def change_password(
    request: Request, db: Db, user: Staff, change: users.PasswordChange
) -> Response:
    """Ends the caller's logins, but not their API tokens."""
    try:
        guessing.change_password(db, request, user, change)
    except RefusedError as error:
        # Raising it would undo the count of wrong passwords.
        return refusal(request, error)
    return Response(status_code=204)


@router.get("/users")
def list_users(db: Db, _: Admin, after: After = None) -> UserPage:
    """By username, disabled ones included."""
    return UserPage.cut_from(users.list_users(db), after)


@router.post("/users", status_code=201)
def create_user(db: Db, admin: Admin, new: users.NewUser) -> UserOut:
    """Add a user. 409 if the username is taken."""
    return UserOut.model_validate(users.create_user(db, new, by=admin))


@router.put("/users/{user_id}")
def edit_user(db: Db, admin: Admin, user_id: UUID, edit: users.UserEdit) -> UserOut:
    """Replace the name and the role. 409 if they have changed since `edition`."""
    return UserOut.model_validate(users.edit_user(db, user_id, edit, by=admin))


@router.post("/users/{user_id}/reset-password")
def reset_password(db: Db, admin: Admin, user_id: UUID) -> PasswordOut:
    """Ends the user's logins. With this password, shown only once, they choose their own."""
    return PasswordOut(password=users.reset_password(db, fetch(db, User, user_id), by=admin))


@router.get("/users/{user_id}/tokens")
def list_tokens(db: Db, _: Admin, user_id: UUID, after: After = None) -> TokenPage:
    """The user's API tokens that are not revoked, newest first, without their secrets."""
    return TokenPage.cut_from(tokens.api_tokens(db, fetch(db, User, user_id)), after)


@router.post("/users/{user_id}/tokens", status_code=201)
def issue_token(
    db: Db, admin: Admin, user_id: UUID, new: tokens.NewToken | None = None
) -> IssuedTokenOut:
    """A further API token for the user, shown only once."""
    return IssuedTokenOut(token=tokens.issue_api_token(db, fetch(db, User, user_id), new, by=admin))


@router.post("/tokens/{token_id}/revoke")
def revoke_token(db: Db, admin: Admin, token_id: UUID) -> TokenOut:
    """End an API token at once, and for good."""
    return TokenOut.model_validate(tokens.revoke_api_token(db, token_id, by=admin))


@router.post("/users/{user_id}/disable")
def disable_user(db: Db, admin: Admin, user_id: UUID) -> UserOut:
    """End the user's logins and revoke their API tokens. Their records stay."""
    return UserOut.model_validate(users.disable_user(db, user_id, by=admin))


@router.post("/users/{user_id}/enable")
def enable_user(db: Db, admin: Admin, user_id: UUID) -> UserOut:
    """Let a disabled user sign in again. Their old tokens stay revoked."""
    return UserOut.model_validate(users.enable_user(db, user_id, by=admin))


@router.get("/devices")
def list_devices(db: Db, _: Operator, after: After = None) -> StationPage:
    """The paired devices. `online` is said of the agent; `state` also tells of its probe."""
    return StationPage.cut_from(stations.stations(db), after)


@router.post("/devices", status_code=201)
def approve_device(db: Db, admin: Admin, approval: probes.ProbeApproval) -> DeviceOut:
    """Pair the device whose agent shows this code."""
    return DeviceOut.model_validate(probes.approve_probe(db, approval, by=admin))


@router.put("/devices/{device_id}")
def rename_device(db: Db, admin: Admin, probe_id: ProbeId, renaming: probes.ProbeEdit) -> DeviceOut:
    """409 if the name has changed since `edition`."""
    return DeviceOut.model_validate(probes.rename_probe(db, probe_id, renaming, by=admin))


@router.post("/devices/{device_id}/revoke")
def revoke_device(db: Db, admin: Admin, probe_id: ProbeId) -> DeviceOut:
    """Unpair the device. Its scans stay, and its agent must pair again."""
    return DeviceOut.model_validate(stations.retire_probe(db, probe_id, by=admin))


@router.get("/devices/{device_id}/senders")
def read_senders(db: Db, _: Admin, probe_id: ProbeId) -> SendersOut:
    """The scanners that may send clips to this device, and those that it last refused."""
    return _senders_of(fetch(db, Probe, probe_id))


@router.post("/devices/{device_id}/senders", status_code=201)
def allow_sender(
    db: Db, admin: Admin, probe_id: ProbeId, sender: senders.SenderChoice
) -> SendersOut:
    """In force within seconds. 409 unless the device's agent runs `--probe dicom`."""
    return _senders_of(senders.allow_sender(db, probe_id, sender, by=admin))


@router.post("/devices/{device_id}/senders/remove")
def remove_sender(
    db: Db, admin: Admin, probe_id: ProbeId, sender: senders.SenderChoice
) -> SendersOut:
    """Take this entry off the list. The clips that it has sent stay."""
    return _senders_of(senders.remove_sender(db, probe_id, sender, by=admin))


def _senders_of(probe: Probe) -> SendersOut:
    return SendersOut(
        listens_at=probe.listens_at,
        allowed=senders.named_senders(probe),
        refused=senders.refused_senders(probe),
    )


@router.post(_PAIRING, status_code=201, dependencies=PUBLIC)
def request_pairing(request: Request, db: Db, pairing: PairingRequest) -> PairingOffer:
    """For agents: get a token, and the code by which an admin approves it."""
    throttle.spend(db, probes.PAIRINGS.on(throttle.address_of(request)))
    return probes.request_pairing(db, pairing)


@router.get(_PAIRING, dependencies=PUBLIC)
def read_pairing(db: Db, request: Request, _: DocumentedBearer) -> PairingState:
    """For agents: whether the bearer's token has been approved."""
    return probes.pairing_state(db, bearer_token(request) or "")
