"""Alembic's entry point. `backend.ground.database.migrate` hands in an open connection."""

from alembic import context

from backend.records.schema import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata)
with context.begin_transaction():
    context.run_migrations()
