"""Visits that are voided or re-dated, and what a merge moved."""

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    pass
