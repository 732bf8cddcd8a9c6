"""Draft the next migration from the models: `python -m migrations "Add referrals"`."""

import sys
import tempfile
from pathlib import Path

from alembic import command
from alembic.script import ScriptDirectory

from backend.ground.database.embedded import embedded_postgres
from backend.ground.database.engine import make_engine
from backend.ground.database.migrate import alembic_config, migrate


def draft(message: str) -> None:
    with tempfile.TemporaryDirectory() as scratch, embedded_postgres(Path(scratch)) as url:
        engine = make_engine(url)
        migrate(engine)
        with engine.begin() as connection:
            config = alembic_config(connection)
            number = int(ScriptDirectory.from_config(config).get_current_head() or 0) + 1
            command.revision(config, message, autogenerate=True, rev_id=f"{number:04d}")
        engine.dispose()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    draft(sys.argv[1])
