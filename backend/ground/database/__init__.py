"""Postgres: the embedded server, connections, migrations and the base of every model."""
