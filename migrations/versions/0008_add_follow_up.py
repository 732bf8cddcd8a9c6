"""Follow-up of everyone who was told to see a doctor or to recheck."""

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    pass
