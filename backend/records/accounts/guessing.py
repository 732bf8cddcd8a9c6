"""Limits on guessing passwords, which do not let a stranger lock the staff out.

A browser in which a user has signed in before has an allowance of its own for that user. No one
else's guesses touch it.
"""

from datetime import timedelta

from fastapi import Request
from sqlalchemy.orm import Session

from backend.records.accounts import tokens, users
from backend.records.accounts.throttle import Allowance, Limit, address_of, refund, spend
from backend.records.models.accounts import User

BROWSER_COOKIE = "pulsecamp_browser"

_WINDOW = timedelta(minutes=5)
# One address uses up its own allowance long before the account's.
ACCOUNT_FROM_ONE_PLACE = Limit("login", 5, _WINDOW)
ACCOUNT = Limit("account", 20, _WINDOW)
ADDRESS = Limit("address", 30, _WINDOW)
PASSWORD_CHANGES = Limit("password change", 10, _WINDOW)


def spend_login(db: Session, request: Request, username: str) -> list[Allowance]:
    """Count a login before its password is checked. A name that no one has counts alike."""
    user, browser = users.find_user(db, username), request.cookies.get(BROWSER_COOKIE, "")
    name, address = username.strip().lower(), address_of(request)
    if user and tokens.knows_browser(db, user, browser):
        allowances = [ACCOUNT_FROM_ONE_PLACE.on(name, "browser", browser)]
    else:
        allowances = [
            ACCOUNT_FROM_ONE_PLACE.on(name, address),
            ACCOUNT.on(name),
            ADDRESS.on(address),
        ]
    spend(db, *allowances)
    return allowances


def change_password(
    db: Session, request: Request, user: User, change: users.PasswordChange
) -> None:
    """The caller must commit even after a refusal, or the wrong guess would not count."""
    allowances = PASSWORD_CHANGES.on(user.id), ADDRESS.on(address_of(request), "signed in")
    spend(db, *allowances)
    users.change_password(db, user, change)
    refund(db, *allowances)
