"""Add each result's ranges, and each scan's kind of signal and version of the signal code."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0002"
down_revision = "0001"

# An upload's preview names its format. Otherwise the beats tell: only the echo tracker gave them
# notes, and a probe had no other way to a diameter. A replayed diameter with no note stays unknown.
# A running scan is left for its end.
_DESCRIBE_SCANS = """
UPDATE recordings SET signal_version = 1, signal_kind = coalesce(
    (
        SELECT CASE WHEN preview ->> 'format' = 'Echo recording' THEN 'echo' ELSE 'waveform' END
        FROM imports WHERE recording_id = recordings.id
    ),
    (
        SELECT CASE
            WHEN payload ->> 'channel' <> 'diameter_mm' THEN 'waveform'
            WHEN source IN ('probe', 'simulator') THEN 'echo'
            WHEN EXISTS (
                SELECT FROM beats WHERE recording_id = recordings.id AND payload -> 'notes' <> '[]'
            ) THEN 'echo'
        END
        FROM beats WHERE recording_id = recordings.id ORDER BY sequence LIMIT 1
    )
)
WHERE ended_at IS NOT NULL
"""


def upgrade() -> None:
    op.add_column(
        "results", sa.Column("ranges", postgresql.JSONB(), server_default="{}", nullable=False)
    )
    op.add_column("recordings", sa.Column("signal_kind", sa.String(length=32), nullable=True))
    op.add_column("recordings", sa.Column("signal_version", sa.Integer(), nullable=True))
    op.execute(_DESCRIBE_SCANS)
