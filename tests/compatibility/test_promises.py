"""Programs and projects made for a release keep working."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from nsproc import NsprocError, NsprocWarning, Project
from nsproc.core.traces import TraceStream
from nsproc.models import Base
from nsproc.project.kinds import KINDS
from nsproc.project.storage import migration
from tests.compatibility.record import HERE, SURFACE, public_surface

STORED = sorted((HERE / "projects").glob("format-*.zip"))


def test_no_public_name_flag_or_parameter_has_disappeared():
    assert sorted(set(SURFACE.read_text().splitlines()) - public_surface()) == []


def test_every_public_name_is_recorded():
    assert sorted(public_surface() - set(SURFACE.read_text().splitlines())) == [], "run `make promises`"


def test_a_project_of_todays_format_is_stored():
    assert STORED[-1].stem == f"format-{migration.FORMAT}", "run `make promises`"


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.stem)
def test_a_stored_project_opens_whole_and_can_be_worked_on(stored, tmp_path):
    shutil.unpack_archive(stored, tmp_path)

    with Project.open(tmp_path) as project:
        listing = {version.ref: version.hash for head in project.ls() for version in project.log(head.path)}
        assert listing == json.loads(stored.with_suffix(".json").read_text())
        assert project.verify().ok
        values = {reference: project.get(reference) for reference in listing}
        assert all(len(list(value)) for value in values.values() if isinstance(value, TraceStream))
        assert values["L2/curves@1"].images.power.shape == (2, 2, 2)
        assert values["L2/vs-model@1"].alternatives[0].vs == pytest.approx(1.1 * values["L2/vs-model@1"].vs)
        assert values["line:L2@2"].overrides == {"layers": 2}
        assert project.show("L1/statics@delivered").number == 1
        project.edit("L1/raw", kill=[(4, 1)])
        assert {version.name for version in project.rerun("L1").made} == {"picks", "model", "statics"}
        assert 0.02 in project.get("L1/picks").times.time


def test_todays_stored_project_has_a_row_in_every_table_and_a_version_of_every_kind(tmp_path):
    shutil.unpack_archive(STORED[-1], tmp_path)
    database = tmp_path / "project.db"

    empty = [name for name in Base.metadata.tables if not sql(database, f"SELECT 1 FROM {name}")]
    assert empty == ["settings"]  # which names only an outside trace store, and a backup has its own
    assert {kind for (kind,) in sql(database, "SELECT kind FROM entities")} == set(KINDS)
    assert {form for (form,) in sql(database, "SELECT form FROM velocity_models")} == {"layered", "gridded", "stacking"}
    assert sql(database, "SELECT count(*) FROM runs WHERE action = 'export'") == [(1,)]
    assert STORED[-1].stat().st_size < 400_000


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


@pytest.fixture
def next_release(monkeypatch, tmp_path):
    """Pretends that nsproc has gained a format, whose migration is the given line of code."""

    def install(code):
        folder = shutil.copytree(migration.migrations_folder(), tmp_path / "migrations")
        head = (
            f"import sqlalchemy as sa\nfrom alembic import op\nrevision, down_revision = '9999', '{migration.FORMAT}'\n"
        )
        (folder / "versions" / "9999_next.py").write_text(f"{head}def upgrade():\n    {code}\n")
        monkeypatch.setattr(migration, "migrations_folder", lambda: folder)
        monkeypatch.setattr(migration, "FORMAT", "9999")

    return install


def test_an_older_project_is_backed_up_and_migrated(project, next_release):
    old = migration.FORMAT
    next_release("with op.batch_alter_table('versions', recreate='always') as t: t.add_column(sa.Column('n', sa.Text))")

    with pytest.warns(NsprocWarning, match="migrated"):
        assert Project.open(project.folder).verify().ok

    assert sql(project.folder / "project.db", "SELECT count(n) FROM versions") == [(0,)]
    assert sql(project.folder / f"project.format-{old}.db", "SELECT * FROM alembic_version") == [(old,)]


def test_a_migration_that_fails_changes_nothing(project, next_release):
    next_release("op.drop_table('statics'); raise OSError")

    with pytest.raises(OSError):
        Project.open(project.folder)

    assert project.verify().ok


def test_a_newer_project_is_refused_with_the_reason(project):
    sql(project.folder / "project.db", "UPDATE alembic_version SET version_num = '9999'")

    with pytest.raises(NsprocError, match="newer nsproc"):
        Project.open(project.folder)
