"""The way in for whoever stands at the server's console. No route calls this.

A console is often a log that others read later, so its password serves only to choose another.
"""

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.ground.database.base import lock_name
from backend.records.accounts import users
from backend.records.models.accounts import Role, User

FIRST_ADMIN = "admin"

_TURN = "first admin"


def ensure_admin(db: Session) -> str | None:
    """Make the first admin if there is none. Gives what the console must say once committed."""
    lock_name(db, _TURN)
    admins = db.scalars(select(User).filter_by(role=Role.ADMIN)).all()
    if not admins:
        return sign_in_notice(reset_admin(db))
    if all(admin.must_change_password for admin in admins):
        return "No admin has chosen a password yet. `pulsecamp reset-admin` replaces a lost one."
    return None


def reset_admin(db: Session) -> str:
    """Make the user `admin`, or make them an enabled admin again. Gives their new password."""
    lock_name(db, _TURN)
    if admin := users.find_user(db, FIRST_ADMIN):
        users.enable_user(db, admin.id, by=None).role = Role.ADMIN
        return users.reset_password(db, admin, by=None)
    password = users.random_password()
    new = users.NewUser(
        username=FIRST_ADMIN, full_name="Administrator", role=Role.ADMIN, password=password
    )
    users.create_user(db, new, by=None).must_change_password = True
    return password


def sign_in_notice(password: str) -> str:
    return (
        f"Sign in as {FIRST_ADMIN} with this password, and choose your own. "
        f"It is shown only once:\n\n    {password}\n"
    )
