"""A cuff's pulse, more of a visit's history, and camps with no probe."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

# A child's step was by the limits for adults. It is now a referral's, or waits for a physician.
_CHILDREN = """
UPDATE sessions SET urgency = coalesce(
    (
        SELECT max(
            array_position('{routine,recheck,same_day,urgent}', referrals.urgency::text)
        ) - 1
        FROM referrals WHERE session_id = sessions.id AND withdrawn_at IS NULL
    ),
    least(greatest(sessions.urgency, 1), 2)
)
FROM subjects
WHERE subjects.id = sessions.subject_id AND sessions.systolic_mmhg IS NOT NULL
    AND age(sessions.day, subjects.birth_date) < interval '18 years'
"""


def upgrade() -> None:
    op.add_column("cuff_readings", sa.Column("pulse_bpm", sa.Integer()))
    for name in ("prior_cvd", "pregnant", "chews_tobacco"):
        op.add_column("intakes", sa.Column(name, sa.Boolean()))
    for table, name in (
        ("camps", "cuff_shows_mean"),
        ("camps", "no_probe"),
        ("sessions", "pregnant"),
    ):
        op.add_column(table, sa.Column(name, sa.Boolean(), nullable=False, server_default="false"))
    op.add_column("sessions", sa.Column("danger_symptoms", sa.Boolean()))
    visit = sa.ForeignKey("sessions.id", ondelete="CASCADE")
    op.create_table(
        "symptom_checks",
        sa.Column("id", sa.Uuid(), primary_key=True),
        sa.Column("session_id", sa.Uuid(), visit, nullable=False),
        sa.Column("danger_symptoms", sa.Boolean(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by_id", sa.Uuid(), sa.ForeignKey("users.id"), nullable=False),
    )
    op.create_index("symptom_checks_session_id_idx", "symptom_checks", ["session_id"])
    op.execute(_CHILDREN)
