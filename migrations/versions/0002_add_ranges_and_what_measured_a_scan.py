"""Add a result's ranges, a scan's and a centile's signal, and a visit's irregular pulse."""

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
_FLAG_VISITS = """
UPDATE sessions SET irregular_rhythm = true WHERE id IN (
    SELECT session_id FROM recordings JOIN results ON recording_id = recordings.id
    WHERE discarded_at IS NULL AND superseded_at IS NULL AND results.irregular_rhythm
)
"""


def upgrade() -> None:
    op.add_column(
        "results", sa.Column("ranges", postgresql.JSONB(), server_default="{}", nullable=False)
    )
    op.add_column("recordings", sa.Column("signal_kind", sa.String(length=32), nullable=True))
    op.add_column("recordings", sa.Column("signal_version", sa.Integer(), nullable=True))
    op.execute(_DESCRIBE_SCANS)

    op.add_column(
        "sessions",
        sa.Column("irregular_rhythm", sa.Boolean(), server_default="false", nullable=False),
    )
    op.execute(_FLAG_VISITS)
    for name, first, rest in (
        ("sessions_worklist_idx", [], ["camp_id"]),
        ("sessions_camp_worklist_idx", ["camp_id"], []),
    ):
        op.drop_index(name, "sessions")
        op.create_index(
            name,
            "sessions",
            [*first, sa.text("urgency DESC"), "started_at"],
            postgresql_include=rest,
            postgresql_where=sa.text(
                "signed_off_at IS NULL AND (stage <> 'registered' OR irregular_rhythm)"
            ),
        )

    op.add_column(
        "cohort_centiles", sa.Column("signal", sa.Text(), server_default="", nullable=False)
    )
    op.drop_constraint("cohort_centiles_pkey", "cohort_centiles")
    op.create_primary_key(
        "cohort_centiles_pkey",
        "cohort_centiles",
        ["training", "sex", "basis", "age_years", "signal"],
    )
