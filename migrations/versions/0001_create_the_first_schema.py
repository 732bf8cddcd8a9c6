"""Create the first schema."""

import secrets

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "backup_state",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("folder", sa.Text(), nullable=False),
        sa.Column("interval_s", sa.Double(), nullable=False),
        sa.Column("attempted_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("made_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("failure", sa.Text(), nullable=True),
        sa.CheckConstraint("id = 1", name=op.f("backup_state_single_check")),
        sa.PrimaryKeyConstraint("id", name=op.f("backup_state_pkey")),
    )
    op.create_table(
        "camps",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("time_zone", sa.Text(), nullable=False),
        sa.Column("training", sa.Boolean(), nullable=False),
        sa.Column("guideline", sa.String(length=32), nullable=False),
        sa.Column("language", sa.Text(), nullable=False),
        sa.Column("referral_place", sa.Text(), nullable=True),
        sa.Column("all_operators", sa.Boolean(), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("camps_pkey")),
        sa.UniqueConstraint("name", name=op.f("camps_name_key")),
    )
    op.create_table(
        "cohort_centiles",
        sa.Column("training", sa.Boolean(), nullable=False),
        sa.Column("sex", sa.String(length=32), nullable=False),
        sa.Column("basis", sa.String(length=32), nullable=False),
        sa.Column("age_years", sa.Integer(), nullable=False),
        sa.Column("markers", postgresql.JSONB(), nullable=False),
        sa.PrimaryKeyConstraint(
            "training", "sex", "basis", "age_years", name=op.f("cohort_centiles_pkey")
        ),
    )
    op.create_table(
        "cohort_refreshes",
        sa.Column("training", sa.Boolean(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("took_s", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("training", name=op.f("cohort_refreshes_pkey")),
    )
    op.create_table(
        "devices",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("source", sa.String(length=32), nullable=False),
        sa.Column("token_hash", sa.Text(), nullable=False),
        sa.Column("pairing_code", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("approved_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("devices_pkey")),
        sa.UniqueConstraint("pairing_code", name=op.f("devices_pairing_code_key")),
        sa.UniqueConstraint("token_hash", name=op.f("devices_token_hash_key")),
    )
    installation = op.create_table(
        "installation",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("code_prefix", sa.Text(), nullable=False),
        sa.Column("former_prefixes", postgresql.JSONB(), server_default="[]", nullable=False),
        sa.CheckConstraint("id = 1", name=op.f("installation_single_check")),
        sa.PrimaryKeyConstraint("id", name=op.f("installation_pkey")),
    )
    op.create_table(
        "tallies",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("tallies_pkey")),
    )
    op.create_index(op.f("tallies_ends_at_idx"), "tallies", ["ends_at"], unique=False)
    op.create_table(
        "users",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("username", sa.Text(), nullable=False),
        sa.Column("full_name", sa.Text(), nullable=False),
        sa.Column("role", sa.String(length=32), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("disabled_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("must_change_password", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("users_pkey")),
        sa.UniqueConstraint("username", name=op.f("users_username_key")),
    )
    op.create_table(
        "assignments",
        sa.Column("user_id", sa.Uuid(), nullable=False),
        sa.Column("camp_id", sa.Uuid(), nullable=False),
        sa.ForeignKeyConstraint(["camp_id"], ["camps.id"], name=op.f("assignments_camp_id_fkey")),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"], name=op.f("assignments_user_id_fkey")),
        sa.PrimaryKeyConstraint("user_id", "camp_id", name=op.f("assignments_pkey")),
    )
    op.create_index(op.f("assignments_camp_id_idx"), "assignments", ["camp_id"], unique=False)
    op.create_table(
        "audit_entries",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("user_id", sa.Uuid(), nullable=True),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column(
            "kind",
            sa.Text(),
            sa.Computed("split_part(action, '.', 1)", persisted=True),
            nullable=False,
        ),
        sa.Column("target_id", sa.Uuid(), nullable=True),
        sa.Column("subject_id", sa.Uuid(), nullable=True),
        sa.Column("details", postgresql.JSONB(), nullable=False),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"], name=op.f("audit_entries_user_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("audit_entries_pkey")),
    )
    op.create_index(op.f("audit_entries_at_id_idx"), "audit_entries", ["at", "id"], unique=False)
    op.create_index(
        op.f("audit_entries_kind_at_idx"), "audit_entries", ["kind", "at"], unique=False
    )
    op.create_index(
        op.f("audit_entries_subject_id_at_idx"), "audit_entries", ["subject_id", "at"], unique=False
    )
    op.create_index(
        op.f("audit_entries_target_id_idx"), "audit_entries", ["target_id"], unique=False
    )
    op.create_index(
        op.f("audit_entries_user_id_at_idx"), "audit_entries", ["user_id", "at"], unique=False
    )
    op.create_table(
        "credentials",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("user_id", sa.Uuid(), nullable=False),
        sa.Column("kind", sa.String(length=32), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("token_hash", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("last_used_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"], name=op.f("credentials_user_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("credentials_pkey")),
        sa.UniqueConstraint("token_hash", name=op.f("credentials_token_hash_key")),
    )
    op.create_index(op.f("credentials_user_id_idx"), "credentials", ["user_id"], unique=False)
    op.create_table(
        "reference_tables",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("markers", postgresql.JSONB(), nullable=False),
        sa.Column("row_count", sa.Integer(), nullable=False),
        sa.Column("loaded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("loaded_by_id", sa.Uuid(), nullable=False),
        sa.Column("retired_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["loaded_by_id"], ["users.id"], name=op.f("reference_tables_loaded_by_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("reference_tables_pkey")),
    )
    op.create_table(
        "rosters",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("camp_id", sa.Uuid(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=True),
        sa.Column("size_bytes", sa.Integer(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("choices", postgresql.JSONB(), nullable=False),
        sa.Column("preview", postgresql.JSONB(), nullable=False),
        sa.Column("uploaded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("uploaded_by_id", sa.Uuid(), nullable=False),
        sa.Column("imported_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["camp_id"], ["camps.id"], name=op.f("rosters_camp_id_fkey")),
        sa.ForeignKeyConstraint(
            ["uploaded_by_id"], ["users.id"], name=op.f("rosters_uploaded_by_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("rosters_pkey")),
    )
    op.create_table(
        "subjects",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), server_default="1", nullable=False),
        sa.Column("training", sa.Boolean(), nullable=False),
        sa.Column("pseudonym", sa.Text(), nullable=False),
        sa.Column("date_shift_days", sa.Integer(), nullable=False),
        sa.Column("consented_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("consent_withdrawn_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("merged_into_id", sa.Uuid(), nullable=True),
        sa.Column("registered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("registered_by_id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("sex", sa.String(length=32), nullable=False),
        sa.Column("birth_date", sa.Date(), nullable=False),
        sa.Column("birth_date_estimated", sa.Boolean(), nullable=False),
        sa.Column("phone", sa.Text(), nullable=True),
        sa.Column("place", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["merged_into_id"],
            ["subjects.id"],
            name=op.f("subjects_merged_into_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["registered_by_id"], ["users.id"], name=op.f("subjects_registered_by_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("subjects_pkey")),
        sa.UniqueConstraint("code", name=op.f("subjects_code_key")),
        sa.UniqueConstraint("pseudonym", name=op.f("subjects_pseudonym_key")),
    )
    op.create_index(
        op.f("subjects_merged_into_id_idx"), "subjects", ["merged_into_id"], unique=False
    )
    op.create_index(op.f("subjects_registered_at_idx"), "subjects", ["registered_at"], unique=False)
    op.create_table(
        "consent_events",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("subject_id", sa.Uuid(), nullable=False),
        sa.Column("given", sa.Boolean(), nullable=False),
        sa.Column("method", sa.String(length=32), nullable=True),
        sa.Column("version", sa.Integer(), nullable=True),
        sa.Column("language", sa.Text(), nullable=True),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by_id", sa.Uuid(), nullable=False),
        sa.ForeignKeyConstraint(["by_id"], ["users.id"], name=op.f("consent_events_by_id_fkey")),
        sa.ForeignKeyConstraint(
            ["subject_id"],
            ["subjects.id"],
            name=op.f("consent_events_subject_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("consent_events_pkey")),
    )
    op.create_index(
        op.f("consent_events_subject_id_idx"), "consent_events", ["subject_id"], unique=False
    )
    op.create_table(
        "duplicate_pairs",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("one_id", sa.Uuid(), nullable=False),
        sa.Column("other_id", sa.Uuid(), nullable=False),
        sa.Column("resemblance", sa.String(length=32), nullable=False),
        sa.Column("noted_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("dismissed_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["one_id"],
            ["subjects.id"],
            name=op.f("duplicate_pairs_one_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["other_id"],
            ["subjects.id"],
            name=op.f("duplicate_pairs_other_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("duplicate_pairs_pkey")),
        sa.UniqueConstraint("one_id", "other_id", name=op.f("duplicate_pairs_one_id_other_id_key")),
    )
    op.create_index(
        "duplicate_pairs_open_idx",
        "duplicate_pairs",
        ["noted_at"],
        unique=False,
        postgresql_where=sa.text("dismissed_at IS NULL"),
    )
    op.create_index(
        op.f("duplicate_pairs_other_id_idx"), "duplicate_pairs", ["other_id"], unique=False
    )
    op.create_table(
        "merges",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("survivor_id", sa.Uuid(), nullable=False),
        sa.Column("duplicate_id", sa.Uuid(), nullable=False),
        sa.Column("session_ids", sa.ARRAY(sa.Uuid()), nullable=False),
        sa.Column("alias_ids", sa.ARRAY(sa.Uuid()), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by_id", sa.Uuid(), nullable=False),
        sa.Column("undone_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["by_id"], ["users.id"], name=op.f("merges_by_id_fkey")),
        sa.ForeignKeyConstraint(
            ["duplicate_id"],
            ["subjects.id"],
            name=op.f("merges_duplicate_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["survivor_id"],
            ["subjects.id"],
            name=op.f("merges_survivor_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("merges_pkey")),
    )
    op.create_index(op.f("merges_duplicate_id_idx"), "merges", ["duplicate_id"], unique=False)
    op.create_index(op.f("merges_survivor_id_idx"), "merges", ["survivor_id"], unique=False)
    op.create_table(
        "reference_rows",
        sa.Column("table_id", sa.Uuid(), nullable=False),
        sa.Column("sex", sa.String(length=32), nullable=False),
        sa.Column("basis", sa.String(length=32), nullable=False),
        sa.Column("marker", sa.Text(), nullable=False),
        sa.Column("age_from_years", sa.Integer(), nullable=False),
        sa.Column("age_to_years", sa.Integer(), nullable=False),
        sa.Column("centiles", postgresql.JSONB(), nullable=False),
        sa.ForeignKeyConstraint(
            ["table_id"], ["reference_tables.id"], name=op.f("reference_rows_table_id_fkey")
        ),
        sa.PrimaryKeyConstraint(
            "table_id", "sex", "basis", "marker", "age_from_years", name=op.f("reference_rows_pkey")
        ),
    )
    op.create_table(
        "roster_entries",
        sa.Column("camp_id", sa.Uuid(), nullable=False),
        sa.Column("row_digest", sa.Text(), nullable=False),
        sa.Column("person_digest", sa.Text(), nullable=False),
        sa.Column("subject_id", sa.Uuid(), nullable=False),
        sa.ForeignKeyConstraint(
            ["camp_id"], ["camps.id"], name=op.f("roster_entries_camp_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["subject_id"],
            ["subjects.id"],
            name=op.f("roster_entries_subject_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("camp_id", "row_digest", name=op.f("roster_entries_pkey")),
    )
    op.create_index(
        op.f("roster_entries_subject_id_idx"), "roster_entries", ["subject_id"], unique=False
    )
    op.create_table(
        "roster_findings",
        sa.Column("roster_id", sa.Uuid(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("finding", postgresql.JSONB(), nullable=False),
        sa.ForeignKeyConstraint(
            ["roster_id"],
            ["rosters.id"],
            name=op.f("roster_findings_roster_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("roster_id", "kind", "number", name=op.f("roster_findings_pkey")),
    )
    op.create_table(
        "sessions",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("subject_id", sa.Uuid(), nullable=False),
        sa.Column("camp_id", sa.Uuid(), nullable=False),
        sa.Column("operator_id", sa.Uuid(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("stage", sa.String(length=32), nullable=False),
        sa.Column("urgency", sa.Integer(), nullable=False),
        sa.Column("systolic_mmhg", sa.Double(), nullable=True),
        sa.Column("diastolic_mmhg", sa.Double(), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("signed_off_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["camp_id"], ["camps.id"], name=op.f("sessions_camp_id_fkey")),
        sa.ForeignKeyConstraint(
            ["operator_id"], ["users.id"], name=op.f("sessions_operator_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["subject_id"],
            ["subjects.id"],
            name=op.f("sessions_subject_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("sessions_pkey")),
    )
    op.create_index(op.f("sessions_camp_id_day_idx"), "sessions", ["camp_id", "day"], unique=False)
    op.create_index(
        "sessions_camp_worklist_idx",
        "sessions",
        ["camp_id", sa.literal_column("urgency DESC"), "started_at"],
        unique=False,
        postgresql_include=[],
        postgresql_where=sa.text("signed_off_at IS NULL AND stage <> 'registered'"),
    )
    op.create_index(
        op.f("sessions_subject_id_camp_id_day_idx"),
        "sessions",
        ["subject_id", "camp_id", "day"],
        unique=False,
    )
    op.create_index(
        "sessions_worklist_idx",
        "sessions",
        [sa.literal_column("urgency DESC"), "started_at"],
        unique=False,
        postgresql_include=["camp_id"],
        postgresql_where=sa.text("signed_off_at IS NULL AND stage <> 'registered'"),
    )
    op.create_table(
        "subject_keys",
        sa.Column("key", sa.Text(collation="C"), nullable=False),
        sa.Column("subject_id", sa.Uuid(), nullable=False),
        sa.ForeignKeyConstraint(
            ["subject_id"],
            ["subjects.id"],
            name=op.f("subject_keys_subject_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("key", "subject_id", name=op.f("subject_keys_pkey")),
    )
    op.create_index(
        op.f("subject_keys_subject_id_idx"), "subject_keys", ["subject_id"], unique=False
    )
    op.create_table(
        "subject_revisions",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("subject_id", sa.Uuid(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by_id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("sex", sa.String(length=32), nullable=False),
        sa.Column("birth_date", sa.Date(), nullable=False),
        sa.Column("birth_date_estimated", sa.Boolean(), nullable=False),
        sa.Column("phone", sa.Text(), nullable=True),
        sa.Column("place", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["by_id"], ["users.id"], name=op.f("subject_revisions_by_id_fkey")),
        sa.ForeignKeyConstraint(
            ["subject_id"],
            ["subjects.id"],
            name=op.f("subject_revisions_subject_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("subject_revisions_pkey")),
        sa.UniqueConstraint(
            "subject_id", "revision", name=op.f("subject_revisions_subject_id_revision_key")
        ),
    )
    op.create_table(
        "cuff_readings",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("session_id", sa.Uuid(), nullable=False),
        sa.Column("timing", sa.String(length=32), nullable=False),
        sa.Column("condition", sa.String(length=32), nullable=False),
        sa.Column("systolic_mmhg", sa.Integer(), nullable=False),
        sa.Column("diastolic_mmhg", sa.Integer(), nullable=False),
        sa.Column("mean_mmhg", sa.Integer(), nullable=True),
        sa.Column("taken_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by_id", sa.Uuid(), nullable=False),
        sa.Column("replaces_id", sa.Uuid(), nullable=True),
        sa.Column("correction_reason", sa.Text(), nullable=True),
        sa.Column("struck_out_by_id", sa.Uuid(), nullable=True),
        sa.Column("replaced_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint(
            "systolic_mmhg > diastolic_mmhg", name=op.f("cuff_readings_order_check")
        ),
        sa.ForeignKeyConstraint(
            ["entered_by_id"], ["users.id"], name=op.f("cuff_readings_entered_by_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["replaces_id"], ["cuff_readings.id"], name=op.f("cuff_readings_replaces_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["session_id"],
            ["sessions.id"],
            name=op.f("cuff_readings_session_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["struck_out_by_id"], ["users.id"], name=op.f("cuff_readings_struck_out_by_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("cuff_readings_pkey")),
        sa.UniqueConstraint("replaces_id", name=op.f("cuff_readings_replaces_id_key")),
    )
    op.create_index(
        op.f("cuff_readings_session_id_idx"), "cuff_readings", ["session_id"], unique=False
    )
    op.create_table(
        "intakes",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("session_id", sa.Uuid(), nullable=False),
        sa.Column("height_cm", sa.Double(), nullable=True),
        sa.Column("weight_kg", sa.Double(), nullable=True),
        sa.Column("smoking", sa.String(length=32), nullable=True),
        sa.Column("diabetes", sa.Boolean(), nullable=True),
        sa.Column("on_pressure_medication", sa.Boolean(), nullable=True),
        sa.Column("medication", sa.Text(), nullable=True),
        sa.Column("entered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by_id", sa.Uuid(), nullable=False),
        sa.Column("replaced_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["entered_by_id"], ["users.id"], name=op.f("intakes_entered_by_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["session_id"],
            ["sessions.id"],
            name=op.f("intakes_session_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("intakes_pkey")),
    )
    op.create_index(op.f("intakes_session_id_idx"), "intakes", ["session_id"], unique=False)
    op.create_table(
        "recordings",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("session_id", sa.Uuid(), nullable=False),
        sa.Column("device_id", sa.Uuid(), nullable=True),
        sa.Column("operator_id", sa.Uuid(), nullable=False),
        sa.Column("source", sa.String(length=32), nullable=False),
        sa.Column("side", sa.String(length=32), nullable=False),
        sa.Column("posture", sa.String(length=32), nullable=False),
        sa.Column("condition", sa.String(length=32), nullable=False),
        sa.Column("height_mm", sa.Double(), nullable=True),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("stop_requested_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("ended_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("end_reason", sa.Text(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("discarded_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("discarded_by_id", sa.Uuid(), nullable=True),
        sa.Column("discard_reason", sa.Text(), nullable=True),
        sa.CheckConstraint(
            "(device_id IS NULL) = (source = 'imported')", name=op.f("recordings_device_check")
        ),
        sa.ForeignKeyConstraint(
            ["device_id"], ["devices.id"], name=op.f("recordings_device_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["discarded_by_id"], ["users.id"], name=op.f("recordings_discarded_by_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["operator_id"], ["users.id"], name=op.f("recordings_operator_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["session_id"],
            ["sessions.id"],
            name=op.f("recordings_session_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("recordings_pkey")),
    )
    op.create_index(
        op.f("recordings_operator_id_started_at_idx"),
        "recordings",
        ["operator_id", "started_at"],
        unique=False,
    )
    op.create_index(
        "recordings_running_device_id_key",
        "recordings",
        ["device_id"],
        unique=True,
        postgresql_where=sa.text("ended_at IS NULL"),
    )
    op.create_index(
        "recordings_running_session_id_key",
        "recordings",
        ["session_id"],
        unique=True,
        postgresql_where=sa.text("ended_at IS NULL"),
    )
    op.create_index(op.f("recordings_session_id_idx"), "recordings", ["session_id"], unique=False)
    op.create_table(
        "reviews",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("session_id", sa.Uuid(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("signs_off", sa.Boolean(), nullable=False),
        sa.Column("result_ids", postgresql.JSONB(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by_id", sa.Uuid(), nullable=False),
        sa.ForeignKeyConstraint(["by_id"], ["users.id"], name=op.f("reviews_by_id_fkey")),
        sa.ForeignKeyConstraint(
            ["session_id"],
            ["sessions.id"],
            name=op.f("reviews_session_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("reviews_pkey")),
    )
    op.create_index(op.f("reviews_session_id_idx"), "reviews", ["session_id"], unique=False)
    op.create_table(
        "beat_exclusions",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("recording_id", sa.Uuid(), nullable=False),
        sa.Column("sequence", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by_id", sa.Uuid(), nullable=False),
        sa.Column("restored_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("restored_by_id", sa.Uuid(), nullable=True),
        sa.Column("restore_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["by_id"], ["users.id"], name=op.f("beat_exclusions_by_id_fkey")),
        sa.ForeignKeyConstraint(
            ["recording_id"],
            ["recordings.id"],
            name=op.f("beat_exclusions_recording_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["restored_by_id"], ["users.id"], name=op.f("beat_exclusions_restored_by_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("beat_exclusions_pkey")),
    )
    op.create_index(
        op.f("beat_exclusions_recording_id_idx"), "beat_exclusions", ["recording_id"], unique=False
    )
    op.create_table(
        "beats",
        sa.Column("recording_id", sa.Uuid(), nullable=False),
        sa.Column("sequence", sa.Integer(), nullable=False),
        sa.Column("accepted", sa.Boolean(), nullable=False),
        sa.Column("format_version", sa.Integer(), nullable=False),
        sa.Column("payload", postgresql.JSONB(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["recording_id"],
            ["recordings.id"],
            name=op.f("beats_recording_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("recording_id", "sequence", name=op.f("beats_pkey")),
    )
    op.create_table(
        "imports",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("session_id", sa.Uuid(), nullable=False),
        sa.Column("recording_id", sa.Uuid(), nullable=True),
        sa.Column("uploaded_by_id", sa.Uuid(), nullable=False),
        sa.Column("uploaded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("format_version", sa.Integer(), nullable=False),
        sa.Column("files", postgresql.JSONB(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("choices", postgresql.JSONB(), nullable=False),
        sa.Column("preview", postgresql.JSONB(), nullable=False),
        sa.Column("beats", sa.LargeBinary(), nullable=True),
        sa.Column("edition", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["recording_id"],
            ["recordings.id"],
            name=op.f("imports_recording_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["session_id"],
            ["sessions.id"],
            name=op.f("imports_session_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["uploaded_by_id"], ["users.id"], name=op.f("imports_uploaded_by_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("imports_pkey")),
        sa.UniqueConstraint("recording_id", name=op.f("imports_recording_id_key")),
    )
    op.create_index(
        "imports_drafts_idx",
        "imports",
        ["uploaded_at"],
        unique=False,
        postgresql_where=sa.text("recording_id IS NULL"),
    )
    op.create_index(op.f("imports_session_id_idx"), "imports", ["session_id"], unique=False)
    op.create_index(op.f("imports_sha256_idx"), "imports", ["sha256"], unique=False)
    op.create_table(
        "referrals",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("session_id", sa.Uuid(), nullable=False),
        sa.Column("urgency", sa.String(length=32), nullable=False),
        sa.Column("reading_id", sa.Uuid(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("destination", sa.Text(), nullable=True),
        sa.Column("raised_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("raised_by_id", sa.Uuid(), nullable=False),
        sa.Column("withdrawn_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("withdrawn_by_id", sa.Uuid(), nullable=True),
        sa.Column("withdrawal_reason", sa.Text(), nullable=True),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["raised_by_id"], ["users.id"], name=op.f("referrals_raised_by_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["reading_id"], ["cuff_readings.id"], name=op.f("referrals_reading_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["session_id"],
            ["sessions.id"],
            name=op.f("referrals_session_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["withdrawn_by_id"], ["users.id"], name=op.f("referrals_withdrawn_by_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("referrals_pkey")),
    )
    op.create_index(
        "referrals_open_idx",
        "referrals",
        ["urgency", "raised_at", "id"],
        unique=False,
        postgresql_where=sa.text("closed_at IS NULL"),
    )
    op.create_index(op.f("referrals_reading_id_idx"), "referrals", ["reading_id"], unique=False)
    op.create_index(op.f("referrals_session_id_idx"), "referrals", ["session_id"], unique=False)
    op.create_table(
        "results",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("recording_id", sa.Uuid(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("algorithm_version", sa.Text(), nullable=False),
        sa.Column("inputs", postgresql.JSONB(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("good_beats", sa.Integer(), nullable=False),
        sa.Column("markers", postgresql.JSONB(), nullable=False),
        sa.Column("intervals", postgresql.JSONB(), nullable=False),
        sa.Column("missing", postgresql.JSONB(), nullable=False),
        sa.Column("notes", postgresql.JSONB(), nullable=False),
        sa.Column("irregular_rhythm", sa.Boolean(), nullable=False),
        sa.Column("beat_table", sa.LargeBinary(), nullable=True),
        sa.Column("marker_cells", sa.Text(), nullable=True),
        sa.Column("computed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("superseded_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["recording_id"],
            ["recordings.id"],
            name=op.f("results_recording_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("results_pkey")),
        sa.UniqueConstraint(
            "recording_id", "revision", name=op.f("results_recording_id_revision_key")
        ),
    )
    op.create_index(
        "results_current_key",
        "results",
        ["recording_id"],
        unique=True,
        postgresql_include=["status"],
        postgresql_where=sa.text("superseded_at IS NULL"),
    )
    op.create_table(
        "undone_discards",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("recording_id", sa.Uuid(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("discarded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("discarded_by_id", sa.Uuid(), nullable=False),
        sa.Column("restored_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("restored_by_id", sa.Uuid(), nullable=False),
        sa.ForeignKeyConstraint(
            ["discarded_by_id"], ["users.id"], name=op.f("undone_discards_discarded_by_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["recording_id"],
            ["recordings.id"],
            name=op.f("undone_discards_recording_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["restored_by_id"], ["users.id"], name=op.f("undone_discards_restored_by_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("undone_discards_pkey")),
    )
    op.create_index(
        op.f("undone_discards_recording_id_idx"), "undone_discards", ["recording_id"], unique=False
    )
    op.create_table(
        "follow_ups",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("referral_id", sa.Uuid(), nullable=False),
        sa.Column("outcome", sa.String(length=32), nullable=False),
        sa.Column("remark", sa.Text(), nullable=True),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by_id", sa.Uuid(), nullable=False),
        sa.ForeignKeyConstraint(["by_id"], ["users.id"], name=op.f("follow_ups_by_id_fkey")),
        sa.ForeignKeyConstraint(
            ["referral_id"],
            ["referrals.id"],
            name=op.f("follow_ups_referral_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("follow_ups_pkey")),
    )
    op.create_index(op.f("follow_ups_referral_id_idx"), "follow_ups", ["referral_id"], unique=False)
    op.create_table(
        "original_parts",
        sa.Column("import_id", sa.Uuid(), nullable=False),
        sa.Column("file", sa.Integer(), nullable=False),
        sa.Column("sequence", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["import_id"],
            ["imports.id"],
            name=op.f("original_parts_import_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("import_id", "file", "sequence", name=op.f("original_parts_pkey")),
    )
    op.execute(sa.schema.CreateSequence(sa.Sequence("subject_serial")))
    # Consonants only: no word, month or digit can be read into the prefix of a subject's code.
    code_prefix = "".join(secrets.choice("BCDFGHJKLMNPQRSTVWXZ") for _ in range(6))
    op.bulk_insert(installation, [{"id": 1, "code_prefix": code_prefix}])
