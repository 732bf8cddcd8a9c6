"""Visits that are voided or re-dated, what a merge filled in, and the search keys' version."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0006"
down_revision = "0005"

_AWAITS_REVIEW = (
    "signed_off_at IS NULL AND voided_at IS NULL AND (stage <> 'registered' OR irregular_rhythm)"
)
# A survivor takes a detail that it lacks from the record that was last merged into it.
_FILL_BLANKS = """
WITH found AS (
    SELECT DISTINCT ON (kept.id) kept.id AS kept_id, merges.id AS merge_id, merged.{0} AS value
    FROM merges
    JOIN subjects AS merged ON merged.id = merges.duplicate_id
    JOIN subjects AS kept ON kept.id = merged.merged_into_id
    WHERE undone_at IS NULL AND kept.{0} IS NULL AND merged.{0} IS NOT NULL
    ORDER BY kept.id, merges.at DESC
), noted AS (
    UPDATE merges SET filled = merges.filled || jsonb_build_object('{0}', value)
    FROM found, subjects AS merged, merges AS first
    WHERE first.id = merge_id AND merged.id = first.duplicate_id AND merges.undone_at IS NULL
        AND merges.survivor_id = kept_id
        AND (merges.id = merge_id OR merged.id = ANY(merges.alias_ids))
)
UPDATE subjects SET {0} = value FROM found WHERE id = kept_id
"""


def upgrade() -> None:
    op.add_column("sessions", sa.Column("voided_at", sa.DateTime(timezone=True)))
    op.add_column(
        "merges", sa.Column("filled", postgresql.JSONB(), server_default="{}", nullable=False)
    )
    for detail in ("phone", "place"):
        op.execute(_FILL_BLANKS.format(detail))
    # The server remakes keys of an older version when it starts.
    op.add_column(
        "installation", sa.Column("keys_version", sa.Integer(), server_default="1", nullable=False)
    )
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
            postgresql_where=sa.text(_AWAITS_REVIEW),
        )
    op.create_table(
        "amendments",
        sa.Column("id", sa.Uuid(), primary_key=True),
        sa.Column(
            "session_id",
            sa.Uuid(),
            sa.ForeignKey("sessions.id", ondelete="CASCADE"),
            nullable=False,
        ),
        sa.Column("kind", sa.String(32), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("old_day", sa.Date(), nullable=False),
        sa.Column("new_day", sa.Date(), nullable=False),
        sa.Column("recording_id", sa.Uuid(), sa.ForeignKey("recordings.id", ondelete="SET NULL")),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by_id", sa.Uuid(), sa.ForeignKey("users.id"), nullable=False),
    )
    for column in ("session_id", "recording_id"):
        op.create_index(op.f(f"amendments_{column}_idx"), "amendments", [column])
