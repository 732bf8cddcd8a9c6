"""A camp's country, and the stiffness that moves a visit up the worklist."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_AWAITS_REVIEW = (
    "signed_off_at IS NULL AND voided_at IS NULL AND (stage <> 'registered' OR irregular_rhythm)"
)
# Each visit's last β of each set-up, against the survey's mean plus two SD (1), and against the
# visit before by more than the repeat error (2).
_FLAG = """
WITH taken AS (
    SELECT DISTINCT ON (sessions.id, setup) sessions.id, subject_id, day, sessions.started_at, sex,
        sessions.irregular_rhythm, (markers ->> 'beta')::float8 AS beta,
        age(day::timestamp, birth_date::timestamp) >= interval '18 years' AS adult,
        concat_ws(' ', side, posture, signal_kind, signal_version,
            posture = 'seated' AND markers ->> 'hydrostatic_offset_mmhg' IS NOT NULL) AS setup
    FROM sessions JOIN subjects ON subjects.id = subject_id
    JOIN recordings ON session_id = sessions.id AND condition = 'rest' AND discarded_at IS NULL
    JOIN results ON recording_id = recordings.id AND superseded_at IS NULL
    WHERE status = 'ok' AND source <> 'imported' AND markers ->> 'beta' IS NOT NULL
    ORDER BY sessions.id, setup, recordings.started_at DESC
), judged AS (
    SELECT id,
        adult AND beta > CASE sex WHEN 'female' THEN 15.30 WHEN 'male' THEN 12.07 END AS high,
        NOT (irregular_rhythm OR lag(irregular_rhythm) OVER course)
            AND beta - lag(beta) OVER course > 0.503572 * (beta + lag(beta) OVER course) / 2 AS rose
    FROM taken WINDOW course AS (PARTITION BY subject_id, setup ORDER BY day, started_at)
)
UPDATE sessions SET stiffness_flags = flags FROM (
    SELECT id, bit_or((high IS TRUE)::int + 2 * (rose IS TRUE)::int) AS flags
    FROM judged WHERE high OR rose GROUP BY id
) AS flagged WHERE flagged.id = sessions.id
"""


def upgrade() -> None:
    op.add_column("camps", sa.Column("country", sa.Text(), nullable=True))
    op.add_column(
        "sessions", sa.Column("stiffness_flags", sa.Integer(), server_default="0", nullable=False)
    )
    op.execute(_FLAG)
    for name, first, rest in (
        ("sessions_worklist_idx", [], ["camp_id"]),
        ("sessions_camp_worklist_idx", ["camp_id"], []),
    ):
        op.drop_index(name, table_name="sessions")
        op.create_index(
            name,
            "sessions",
            [*first, sa.text("urgency DESC"), sa.text("stiffness_flags DESC"), "started_at"],
            postgresql_include=rest,
            postgresql_where=sa.text(_AWAITS_REVIEW),
        )
