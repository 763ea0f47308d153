"""The first format"""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "blocks",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_blocks")),
        sa.UniqueConstraint("digest", name=op.f("uq_blocks_digest")),
    )
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("action", sa.String(), nullable=False),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("line", sa.String(), nullable=True),
        sa.Column("flow_text", sa.String(), nullable=True),
        sa.Column("parameters", sa.JSON(), nullable=False),
        sa.Column("software", sa.JSON(), nullable=False),
        sa.Column("author", sa.String(), nullable=False),
        sa.Column("message", sa.String(), nullable=True),
        sa.Column("started", sa.DateTime(), nullable=False),
        sa.Column("finished", sa.DateTime(), nullable=True),
        sa.Column("outcome", sa.String(), nullable=False),
        sa.Column("error", sa.String(), nullable=True),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("activity", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_runs")),
    )
    with op.batch_alter_table("runs", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_runs_line"), ["line"], unique=False)
        batch_op.create_index(batch_op.f("ix_runs_outcome"), ["outcome"], unique=False)

    op.create_table(
        "segments",
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("traces", sa.Integer(), nullable=False),
        sa.Column("samples", sa.Integer(), nullable=False),
        sa.Column("interval", sa.Double(), nullable=False),
        sa.Column("chunk_traces", sa.Integer(), nullable=False),
        sa.Column("digests", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_segments")),
    )
    op.create_table(
        "settings",
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("value", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_settings")),
    )
    op.create_table(
        "surveys",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_surveys")),
        sa.UniqueConstraint("name", name=op.f("uq_surveys_name")),
    )
    op.create_table(
        "lines",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("survey_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["survey_id"], ["surveys.id"], name=op.f("fk_lines_survey_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_lines")),
        sa.UniqueConstraint("name", name=op.f("uq_lines_name")),
    )
    with op.batch_alter_table("lines", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_lines_survey_id"), ["survey_id"], unique=False)

    op.create_table(
        "steps",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("modules", sa.JSON(), nullable=False),
        sa.Column("remembered", sa.JSON(), nullable=False),
        sa.Column("chosen", sa.JSON(), nullable=False),
        sa.Column("notes", sa.JSON(), nullable=False),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_steps_run_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_steps")),
    )
    with op.batch_alter_table("steps", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_steps_run_id"), ["run_id"], unique=False)

    op.create_table(
        "entities",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("path", sa.String(), nullable=False),
        sa.Column("line_id", sa.Integer(), nullable=True),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("wave", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(["line_id"], ["lines.id"], name=op.f("fk_entities_line_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_entities")),
        sa.UniqueConstraint("path", name=op.f("uq_entities_path")),
    )
    with op.batch_alter_table("entities", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_entities_line_id"), ["line_id"], unique=False)

    op.create_table(
        "step_files",
        sa.Column("step_id", sa.Integer(), nullable=False),
        sa.Column("ordinal", sa.Integer(), nullable=False),
        sa.Column("path", sa.String(), nullable=False),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(["step_id"], ["steps.id"], name=op.f("fk_step_files_step_id")),
        sa.PrimaryKeyConstraint("step_id", "ordinal", name=op.f("pk_step_files")),
    )
    op.create_table(
        "versions",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("entity_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("hash", sa.String(), nullable=False),
        sa.Column("author", sa.String(), nullable=False),
        sa.Column("created", sa.DateTime(), nullable=False),
        sa.Column("message", sa.String(), nullable=True),
        sa.Column("summary", sa.JSON(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("step_id", sa.Integer(), nullable=False),
        sa.Column("recipe_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["entity_id"], ["entities.id"], name=op.f("fk_versions_entity_id")),
        sa.ForeignKeyConstraint(["recipe_id"], ["steps.id"], name=op.f("fk_versions_recipe_id")),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_versions_run_id")),
        sa.ForeignKeyConstraint(["step_id"], ["steps.id"], name=op.f("fk_versions_step_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_versions")),
        sa.UniqueConstraint("entity_id", "number", name=op.f("uq_versions_entity_id_number")),
    )
    with op.batch_alter_table("versions", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_versions_recipe_id"), ["recipe_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_versions_run_id"), ["run_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_versions_step_id"), ["step_id"], unique=False)

    op.create_table(
        "flow_versions",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("text", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_flow_versions_version_id")),
        sa.PrimaryKeyConstraint("version_id", name=op.f("pk_flow_versions")),
    )
    op.create_table(
        "geometries",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("plan_hash", sa.String(), nullable=False),
        sa.Column("crs", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_geometries_version_id")),
        sa.PrimaryKeyConstraint("version_id", name=op.f("pk_geometries")),
    )
    op.create_table(
        "layers",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("profile", sa.Integer(), nullable=False),
        sa.Column("layer", sa.Integer(), nullable=False),
        sa.Column("position", sa.Double(), nullable=True),
        sa.Column("x", sa.Double(), nullable=True),
        sa.Column("y", sa.Double(), nullable=True),
        sa.Column("elevation", sa.Double(), nullable=True),
        sa.Column("top_depth", sa.Double(), nullable=True),
        sa.Column("thickness", sa.Double(), nullable=True),
        sa.Column("vp", sa.Double(), nullable=True),
        sa.Column("vs", sa.Double(), nullable=True),
        sa.Column("density", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_layers_version_id")),
        sa.PrimaryKeyConstraint("version_id", "profile", "layer", name=op.f("pk_layers")),
    )
    op.create_table(
        "line_versions",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("survey", sa.String(), nullable=False),
        sa.Column("overrides", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_line_versions_version_id")),
        sa.PrimaryKeyConstraint("version_id", name=op.f("pk_line_versions")),
    )
    op.create_table(
        "pick_sets",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("wave", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_pick_sets_version_id")),
        sa.PrimaryKeyConstraint("version_id", name=op.f("pk_pick_sets")),
    )
    op.create_table(
        "stacking_velocities",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("ordinal", sa.Integer(), nullable=False),
        sa.Column("position", sa.Double(), nullable=False),
        sa.Column("time", sa.Double(), nullable=False),
        sa.Column("velocity", sa.Double(), nullable=False),
        sa.Column("semblance", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_stacking_velocities_version_id")),
        sa.PrimaryKeyConstraint("version_id", "ordinal", name=op.f("pk_stacking_velocities")),
    )
    op.create_table(
        "static_solutions",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("wave", sa.String(), nullable=False),
        sa.Column("datum", sa.Double(), nullable=True),
        sa.Column("replacement_velocity", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_static_solutions_version_id")),
        sa.PrimaryKeyConstraint("version_id", name=op.f("pk_static_solutions")),
    )
    op.create_table(
        "statics",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("ordinal", sa.Integer(), nullable=False),
        sa.Column("line", sa.String(), nullable=False),
        sa.Column("station", sa.Double(), nullable=False),
        sa.Column("point_index", sa.Integer(), nullable=False),
        sa.Column("static", sa.Double(), nullable=True),
        sa.Column("weathering_static", sa.Double(), nullable=True),
        sa.Column("elevation_static", sa.Double(), nullable=True),
        sa.Column("residual_static", sa.Double(), nullable=True),
        sa.Column("floating_datum", sa.Double(), nullable=True),
        sa.Column("sigma", sa.Double(), nullable=True),
        sa.Column("weathering_velocity", sa.Double(), nullable=True),
        sa.Column("subweathering_velocity", sa.Double(), nullable=True),
        sa.Column("extrapolated", sa.Boolean(), nullable=False),
        sa.Column("below_investigation", sa.Boolean(), nullable=False),
        sa.Column("position", sa.Double(), nullable=True),
        sa.Column("x", sa.Double(), nullable=True),
        sa.Column("y", sa.Double(), nullable=True),
        sa.Column("elevation", sa.Double(), nullable=True),
        sa.Column("depth", sa.Double(), nullable=True),
        sa.Column("uphole_time", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_statics_version_id")),
        sa.PrimaryKeyConstraint("version_id", "kind", "ordinal", name=op.f("pk_statics")),
    )
    op.create_table(
        "stations",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("ordinal", sa.Integer(), nullable=False),
        sa.Column("line", sa.String(), nullable=False),
        sa.Column("station", sa.Double(), nullable=False),
        sa.Column("point_index", sa.Integer(), nullable=False),
        sa.Column("position", sa.Double(), nullable=True),
        sa.Column("x", sa.Double(), nullable=True),
        sa.Column("y", sa.Double(), nullable=True),
        sa.Column("elevation", sa.Double(), nullable=True),
        sa.Column("depth", sa.Double(), nullable=True),
        sa.Column("uphole_time", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_stations_version_id")),
        sa.PrimaryKeyConstraint("version_id", "kind", "ordinal", name=op.f("pk_stations")),
    )
    op.create_table(
        "step_inputs",
        sa.Column("step_id", sa.Integer(), nullable=False),
        sa.Column("role", sa.String(), nullable=False),
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("followed", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["step_id"], ["steps.id"], name=op.f("fk_step_inputs_step_id")),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_step_inputs_version_id")),
        sa.PrimaryKeyConstraint("step_id", "role", name=op.f("pk_step_inputs")),
    )
    with op.batch_alter_table("step_inputs", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_step_inputs_version_id"), ["version_id"], unique=False)

    op.create_table(
        "survey_versions",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("datum", sa.Double(), nullable=True),
        sa.Column("p_replacement_velocity", sa.Double(), nullable=True),
        sa.Column("s_replacement_velocity", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_survey_versions_version_id")),
        sa.PrimaryKeyConstraint("version_id", name=op.f("pk_survey_versions")),
    )
    op.create_table(
        "tags",
        sa.Column("entity_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["entity_id"], ["entities.id"], name=op.f("fk_tags_entity_id")),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_tags_version_id")),
        sa.PrimaryKeyConstraint("entity_id", "name", name=op.f("pk_tags")),
    )
    with op.batch_alter_table("tags", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_tags_version_id"), ["version_id"], unique=False)

    op.create_table(
        "trace_files",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("ordinal", sa.Integer(), nullable=False),
        sa.Column("format", sa.String(), nullable=False),
        sa.Column("byte_order", sa.String(), nullable=False),
        sa.Column("sample_format", sa.Integer(), nullable=False),
        sa.Column("header", sa.LargeBinary(), nullable=False),
        sa.Column("trailer", sa.LargeBinary(), nullable=False),
        sa.Column("header_map", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_trace_files_version_id")),
        sa.PrimaryKeyConstraint("version_id", "ordinal", name=op.f("pk_trace_files")),
    )
    op.create_table(
        "trace_segments",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("ordinal", sa.Integer(), nullable=False),
        sa.Column("segment_name", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(["segment_name"], ["segments.name"], name=op.f("fk_trace_segments_segment_name")),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_trace_segments_version_id")),
        sa.PrimaryKeyConstraint("version_id", "ordinal", name=op.f("pk_trace_segments")),
    )
    with op.batch_alter_table("trace_segments", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_trace_segments_segment_name"), ["segment_name"], unique=False)

    op.create_table(
        "trace_sets",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("dropped", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_trace_sets_version_id")),
        sa.PrimaryKeyConstraint("version_id", name=op.f("pk_trace_sets")),
    )
    op.create_table(
        "velocity_models",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("form", sa.String(), nullable=False),
        sa.Column("wave", sa.String(), nullable=False),
        sa.Column("datum", sa.Double(), nullable=True),
        sa.Column("vp_vs", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_velocity_models_version_id")),
        sa.PrimaryKeyConstraint("version_id", name=op.f("pk_velocity_models")),
    )
    op.create_table(
        "version_blocks",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("part", sa.String(), nullable=False),
        sa.Column("ordinal", sa.Integer(), nullable=False),
        sa.Column("block_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["block_id"], ["blocks.id"], name=op.f("fk_version_blocks_block_id")),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_version_blocks_version_id")),
        sa.PrimaryKeyConstraint("version_id", "part", "ordinal", name=op.f("pk_version_blocks")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "well_intervals",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("ordinal", sa.Integer(), nullable=False),
        sa.Column("top_depth", sa.Double(), nullable=False),
        sa.Column("bottom_depth", sa.Double(), nullable=False),
        sa.Column("lithology", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_well_intervals_version_id")),
        sa.PrimaryKeyConstraint("version_id", "ordinal", name=op.f("pk_well_intervals")),
    )
    op.create_table(
        "well_logs",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("ordinal", sa.Integer(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("unit", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_well_logs_version_id")),
        sa.PrimaryKeyConstraint("version_id", "ordinal", name=op.f("pk_well_logs")),
    )
    op.create_table(
        "wells",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Double(), nullable=True),
        sa.Column("x", sa.Double(), nullable=True),
        sa.Column("y", sa.Double(), nullable=True),
        sa.Column("elevation", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name=op.f("fk_wells_version_id")),
        sa.PrimaryKeyConstraint("version_id", name=op.f("pk_wells")),
    )
