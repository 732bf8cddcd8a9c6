"""Add scanners' clips, their pictures, and remembered scales."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("devices", sa.Column("scanner", sa.String(32)))
    op.add_column("devices", sa.Column("listens_at", sa.Text()))
    for name in ("senders", "refused_senders"):
        column = sa.Column(name, postgresql.JSONB(), nullable=False, server_default="[]")
        op.add_column("devices", column)
    op.drop_constraint(op.f("recordings_device_check"), "recordings")
    op.create_check_constraint(
        op.f("recordings_device_check"),
        "recordings",
        "(device_id IS NULL) = (source IN ('imported', 'clip', 'simulated_clip'))",
    )
    op.create_table(
        "clips",
        sa.Column("id", sa.Uuid(), primary_key=True),
        sa.Column("session_id", sa.Uuid(), sa.ForeignKey("sessions.id", ondelete="CASCADE")),
        sa.Column("recording_id", sa.Uuid(), sa.ForeignKey("recordings.id", ondelete="CASCADE")),
        sa.Column("opened_for_id", sa.Uuid(), sa.ForeignKey("sessions.id", ondelete="CASCADE")),
        sa.Column("device_id", sa.Uuid(), sa.ForeignKey("devices.id")),
        sa.Column("sender", sa.Text()),
        sa.Column("uploaded_by_id", sa.Uuid(), sa.ForeignKey("users.id")),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("format_version", sa.Integer(), nullable=False),
        sa.Column("file_name", sa.Text(), nullable=False),
        sa.Column("size_bytes", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("simulated", sa.Boolean(), nullable=False),
        sa.Column("choices", postgresql.JSONB(), nullable=False),
        sa.Column("findings", postgresql.JSONB()),
        sa.Column("beats", sa.LargeBinary()),
        sa.Column("edition", sa.Text()),
        sa.CheckConstraint(
            "session_id IS NOT NULL OR recording_id IS NULL", name=op.f("clips_visit_check")
        ),
    )
    for name in ("session_id", "recording_id", "opened_for_id", "sha256"):
        op.create_index(f"clips_{name}_idx", "clips", [name])
    op.create_index(
        "clips_drafts_idx",
        "clips",
        ["received_at"],
        postgresql_where=sa.text("recording_id IS NULL"),
    )
    for table, place in (("clip_parts", "sequence"), ("clip_pictures", "number")):
        owner = sa.ForeignKey("clips.id", ondelete="CASCADE")
        op.create_table(
            table,
            sa.Column("clip_id", sa.Uuid(), owner, primary_key=True),
            sa.Column(place, sa.Integer(), primary_key=True),
            sa.Column("data", sa.LargeBinary(), nullable=False),
        )
    op.create_table(
        "clip_scales",
        sa.Column("id", sa.Uuid(), primary_key=True),
        sa.Column("scanner", sa.Text(), nullable=False),
        sa.Column("taps", postgresql.JSONB(), nullable=False),
        sa.Column("ruler", sa.LargeBinary(), nullable=False),
        sa.Column("set_by_id", sa.Uuid(), sa.ForeignKey("users.id"), nullable=False),
        sa.Column("set_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_index("clip_scales_scanner_idx", "clip_scales", ["scanner"])
