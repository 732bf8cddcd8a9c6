"""Follow-up of everyone who was told to see a doctor or to recheck."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_STEPS = "ARRAY['routine', 'recheck', 'same_day', 'urgent']"
_DATE_REFERRALS = """
UPDATE referrals SET
    due_on = CASE WHEN reading_id IS NULL THEN (raised_at AT TIME ZONE time_zone)::date ELSE day END
        + (referrals.urgency IN ('routine', 'recheck'))::int,
    last_outcome = (
        SELECT outcome FROM follow_ups WHERE referral_id = referrals.id ORDER BY at DESC LIMIT 1
    )
FROM sessions JOIN camps ON camps.id = camp_id WHERE sessions.id = session_id
"""
_ADVISE = """
INSERT INTO referrals (id, session_id, finding, urgency, due_on, destination, raised_at,
    raised_by_id)
SELECT gen_random_uuid(), sessions.id, '{finding}', {step}, day + ({step} = 'recheck')::int,
    referral_place, started_at, operator_id
FROM sessions JOIN camps ON camps.id = camp_id WHERE {told}
"""
# A referral as urgent already covers the step, and so does a physician's withdrawal of one.
_BY_PRESSURE = f"""sessions.urgency > 0 AND NOT EXISTS (
    SELECT FROM referrals WHERE session_id = sessions.id
    AND referrals.urgency = ({_STEPS})[sessions.urgency + 1]
    AND (withdrawn_at IS NULL OR (withdrawn_by_id IS NOT NULL AND reading_id IS NOT NULL))
)"""


def upgrade() -> None:
    for column in (
        sa.Column("finding", sa.String(32)),
        sa.Column("due_on", sa.Date),
        sa.Column("recalled_at", sa.DateTime(timezone=True)),
        sa.Column("last_outcome", sa.String(32)),
        sa.Column("given_to_id", sa.Uuid),
    ):
        op.add_column("referrals", column)
    op.execute(_DATE_REFERRALS)
    op.alter_column("referrals", "due_on", nullable=False)
    step = f"({_STEPS})[sessions.urgency + 1]"
    op.execute(_ADVISE.format(finding="pressure", step=step, told=_BY_PRESSURE))
    op.execute(_ADVISE.format(finding="irregular_pulse", step="'recheck'", told="irregular_rhythm"))

    op.create_foreign_key(
        "referrals_given_to_id_fkey", "referrals", "users", ["given_to_id"], ["id"]
    )
    op.create_index("referrals_given_to_id_idx", "referrals", ["given_to_id"])
    for name, among in (("due", "closed_at IS NULL"), ("treated", "last_outcome = 'treated'")):
        op.create_index(
            f"referrals_{name}_idx",
            "referrals",
            ["urgency", "due_on", "raised_at", "id"],
            postgresql_where=sa.text(among),
        )
    op.create_index("subjects_place_idx", "subjects", ["training", sa.text("lower(place)")])
