import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy.exc import IntegrityError

from nsproc.models import Base
from nsproc.project.storage.database import sqlite_engine
from nsproc.project.storage.migration import FORMAT, alembic_config


def test_the_migrations_produce_the_models_schema(empty):
    with sqlite_engine(empty.folder / "project.db").connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_the_format_is_the_newest_revision():
    assert ScriptDirectory.from_config(alembic_config()).get_heads() == [FORMAT]


def test_no_table_or_column_needs_quotes_in_a_users_query(empty):
    with closing(sqlite3.connect(empty.folder / "project.db")) as database:
        for table in Base.metadata.sorted_tables:
            names = [column.name for column in table.columns]
            rows = database.execute(f"SELECT {', '.join(names)} FROM {table.name}")
            assert [column[0] for column in rows.description] == names


def test_the_database_logs_ahead_and_enforces_foreign_keys(empty):
    with sqlite_engine(empty.folder / "project.db").connect() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        with pytest.raises(IntegrityError):
            connection.exec_driver_sql("INSERT INTO lines (name, survey_id) VALUES ('L', 99)")


def test_stations_layers_and_statics_are_plain_rows(project):
    with closing(sqlite3.connect(project.folder / "project.db")) as database:
        statics = database.execute("SELECT static FROM statics WHERE kind = 'receiver' ORDER BY ordinal").fetchall()
        (stations,) = database.execute("SELECT count(*) FROM stations").fetchone()
        (layers,) = database.execute("SELECT max(layer) FROM layers").fetchone()

    assert [row[0] for row in statics] == project.get("L1/statics").receivers.static.tolist()
    assert (stations, layers) == (48, project.get("L1/model").layers)
