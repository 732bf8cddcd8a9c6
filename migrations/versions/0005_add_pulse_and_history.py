"""A cuff's pulse, more of a visit's history, and camps with no probe."""

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    pass
