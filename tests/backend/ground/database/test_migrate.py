import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import make_url, text

from backend.ground.database.engine import make_engine
from backend.ground.database.migrate import migrate
from backend.ground.errors import StartupError
from backend.ground.settings import Settings
from backend.opening import open_database
from backend.records.schema import metadata

CONSTRAINTS_AND_INDEXES = text(
    """
    SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint
    WHERE connamespace = 'public'::regnamespace AND conname NOT LIKE 'alembic%'
    UNION SELECT indexname, indexdef FROM pg_indexes
    WHERE schemaname = 'public' AND indexname NOT LIKE 'alembic%'
    """
)


@pytest.fixture
def empty(settings):
    server = make_engine(settings.database_url).execution_options(isolation_level="AUTOCOMMIT")
    url = make_url(settings.database_url).set(database="empty")
    engine = make_engine(url.render_as_string(hide_password=False))
    with server.connect() as connection:
        connection.execute(text("CREATE DATABASE empty"))
        yield engine
        engine.dispose()
        connection.execute(text("DROP DATABASE empty WITH (FORCE)"))
    server.dispose()


def test_migrations_build_what_the_models_describe(db, empty):
    assert compare_metadata(MigrationContext.configure(db.connection()), metadata) == []
    # Alembic's comparison overlooks check constraints and the conditions of indexes.
    with empty.begin() as connection:
        metadata.create_all(connection)
        described = set(connection.execute(CONSTRAINTS_AND_INDEXES))
    assert set(db.execute(CONSTRAINTS_AND_INDEXES)) == described


def test_servers_starting_together_migrate_once(db, empty):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(migrate, [empty] * 4))
    prefix = text("SELECT code_prefix FROM installation")
    with empty.connect() as connection:
        theirs = connection.execute(prefix).scalar_one()
    assert re.fullmatch("[A-Z]{6}", theirs)
    assert theirs != db.scalar(prefix)


def test_database_of_a_newer_release_is_refused(empty):
    migrate(empty)
    with empty.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(StartupError, match="newer PulseCamp"):
        migrate(empty)


@pytest.mark.parametrize("url", ["sqlite:///camp.db", "camp"])
def test_url_of_another_database_is_refused(url):
    with (
        pytest.raises(StartupError, match="postgresql://"),
        open_database(Settings(database_url=url)),
    ):
        pass


def test_wrong_database_password_is_named_but_not_shown(settings):
    url = make_url(settings.database_url).set(password="hunter2").render_as_string(False)
    with (
        pytest.raises(StartupError, match="password") as refusal,
        open_database(Settings(database_url=url)),
    ):
        pass
    assert "hunter2" not in str(refusal.value)
