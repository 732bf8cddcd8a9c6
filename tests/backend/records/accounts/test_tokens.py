from datetime import timedelta
from uuid import uuid4

import pytest

from backend.ground.database.base import now
from backend.records.accounts.tokens import api_tokens
from backend.records.models.accounts import Role


@pytest.fixture
def issue(client, records):
    client.headers.update(records.bearer(Role.ADMIN))
    path = f"/api/v1/users/{records.operator.id}/tokens"
    return lambda **new: client.post(path, json=new).json().get("token")


def works(client, token):
    return client.get("/api/v1/me", headers={"Authorization": f"Bearer {token}"}).is_success


def test_each_token_has_its_own_use_expiry_and_revocation(client, records, db, issue):
    lasting, brief = issue(name="Backup"), issue(name="Study", expires_in_days=2)
    assert works(client, brief)
    study, backup = api_tokens(db, records.operator)
    assert (study.name, backup.last_used_at, backup.expires_at) == ("Study", None, None)
    assert study.last_used_at is not None
    assert round((study.expires_at - now()) / timedelta(hours=1)) == 48

    study.expires_at = now()
    db.commit()
    assert (works(client, lasting), works(client, brief)) == (True, False)
    client.post(f"/api/v1/tokens/{backup.id}/revoke")
    assert not works(client, lasting)


def test_double_tap_makes_one_token_and_shows_the_one_that_works(client, records, db, issue):
    key = str(uuid4())
    unseen, shown = issue(request_key=key), issue(request_key=key)
    assert (works(client, unseen), works(client, shown)) == (False, True)
    (token,) = api_tokens(db, records.operator)
    client.post(f"/api/v1/tokens/{token.id}/revoke")
    assert issue(request_key=key) is None
