"""A camp's country, and what gives a result its meaning."""

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    pass
