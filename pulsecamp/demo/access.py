"""The demo's logins, and `demo-access.json`, the only place where they can be read."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from sqlalchemy.orm import Session

from backend.ground.errors import NotSignedInError
from backend.records.accounts import users
from backend.records.accounts.tokens import issue_api_token, user_for_token
from backend.records.models.accounts import CredentialKind, Role, User
from pulsewave.io.private_file import replacing

ACCESS_FILE = "demo-access.json"


@dataclass(frozen=True)
class Login:
    username: str
    password: str
    token: str


def working_logins(db: Session, path: Path) -> dict[Role, Login]:
    """A login for each role. What the file holds is kept while it works, and replaced if not."""
    return {role: _working_login(db, role, _saved_login(path, role)) for role in Role}


def demo_user(db: Session, role: Role) -> User:
    user = users.find_user(db, role.value)
    assert user is not None, "working_logins makes the users"
    return user


def write_access(path: Path, url: str, logins: dict[Role, Login]) -> None:
    """A script that waits for the file never sees half of it."""
    access = {"url": url} | {role.value: asdict(login) for role, login in logins.items()}
    with replacing(path) as file:
        file.write(f"{json.dumps(access, indent=2)}\n".encode())


def _saved_login(path: Path, role: Role) -> Login | None:
    with suppress(FileNotFoundError, ValueError, LookupError, TypeError):
        saved = json.loads(path.read_bytes())[role.value]
        return Login(role.value, str(saved["password"]), str(saved["token"]))
    return None


def _working_login(db: Session, role: Role, saved: Login | None) -> Login:
    user, password = users.find_user(db, role.value), users.random_password()
    if user is None:
        new = users.NewUser(
            username=role.value, full_name=f"Demo {role.value}", role=role, password=password
        )
        user = users.create_user(db, new, by=None)
    else:
        if user.disabled_at:
            users.enable_user(db, user.id, by=None)
        if saved and _signs_in(db, saved):
            password = saved.password
        else:
            users.set_password(db, user, password, by=None)
    if saved and user_for_token(db, saved.token, CredentialKind.API) is user:
        return Login(user.username, password, saved.token)
    return Login(user.username, password, issue_api_token(db, user, by=None))


def _signs_in(db: Session, login: Login) -> bool:
    try:
        users.check_login(db, login.username, login.password)
    except NotSignedInError:
        return False
    return True
