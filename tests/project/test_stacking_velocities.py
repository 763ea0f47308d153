"""Stacking velocities as users give, correct, compare and export them."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from nsproc import NsprocError
from nsproc.core import StackingVelocities, VelocityPicks

PICKS = VelocityPicks(
    position=np.array([100.0, 100.0, 300 + 1 / 3, 300 + 1 / 3]),
    time=np.array([0.2, 0.6, 1 / 3, 0.7]),
    velocity=np.array([2000, 2600, 2100 + 1 / 7, 2800]),
    semblance=0.5,
)


@pytest.fixture
def picked(project):
    project.save("L1/velocities", StackingVelocities(PICKS, 440.0, 2.2))
    return project


def test_they_are_rows_that_sql_can_read(picked):
    with closing(sqlite3.connect(picked.folder / "project.db")) as database:
        rows = database.execute("SELECT time, velocity FROM stacking_velocities WHERE position = 100").fetchall()
    assert rows == [(0.2, 2000), (0.6, 2600)]


def test_an_unedited_export_makes_no_version(picked, tmp_path):
    picked.export_model("L1/velocities", tmp_path / "v.csv")
    assert (tmp_path / "v.csv").read_text().splitlines()[:2] == [
        "position,time_ms,velocity,semblance,datum,vp_vs",
        "100,200,2000,0.5,440,2.2",
    ]
    assert not picked.import_model(tmp_path / "v.csv", line="L1", name="velocities").made


def test_an_edit_replaces_the_functions_at_its_positions_and_diff_finds_it(picked, cli, write):
    cli(picked, "edit", "L1/velocities", write("v.csv", "position,time_ms,velocity\n100,200,2000\n100,600,2750\n"))
    edited = picked.get("L1/velocities")
    assert edited.picks.velocity.tolist() == [2000, 2750, *PICKS.velocity[2:]]
    assert np.isnan(edited.picks.semblance).tolist() == [False, True, False, False]
    assert (edited.datum, edited.vp_vs) == (440, 2.2)
    said = cli(picked, "diff", "L1/velocities", "--plot", "d.png").out
    assert "1 pick changed, at 100 m" in said
    assert "largest +150.00 m/s at 100 m and 600 ms" in said


def test_one_function_needs_no_position_and_units_come_from_the_heading(empty, write):
    empty.import_model(write("v.txt", "TWT (s);Vrms (km/s)\n0,5;2,5\n0,2;2,0\n"), line="L", name="v")
    assert empty.get("L/v").at(np.array([-50.0, 900.0]), np.array([0.35])).ravel() == pytest.approx([2250, 2250])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("position,time,velocity\n0,200,2000", "has no unit"),
        ("position,time_ms,velocity\n0,200,2.0", "line 2: velocity is too small"),
        ("position,time_s,velocity\n0,200,2000", "Check the unit"),
        ("position,time_ms,velocity\n0,200,2000\n0,200,2100", "line 3: this position and time are listed twice"),
        ("cdp,time_ms,velocity\n7,200,2000", "no `position` column"),
        ("position,time_ms,velocity\n0,200,", "line 2: velocity is empty"),
        ("position,time_ms,velocity,datum\n0,200,2000,440\n9,200,2000,450", "line 3: datum differs"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(empty, write, text, message):
    with pytest.raises(NsprocError, match=message):
        empty.import_model(write("v.csv", text), line="L", name="v")
    assert empty.lines() == []


def test_a_velocity_that_no_layer_could_cause_is_warned_of(empty, write):
    report = empty.import_model(write("v.csv", "time_ms,velocity\n200,2000\n300,260\n"), line="L", name="v")
    assert "line 3" in report.steps[0].warnings[0]


def test_they_never_stand_in_for_the_near_surface(picked, cli, tmp_path):
    picked.export_model("L1/velocities", tmp_path / "v.csv")
    picked.export_model("L1/model", tmp_path / "m.csv")
    for words, status, message in [
        (("import", "model", "v.csv", "--line", "L1", "--as", "model"), 1, "cannot take PS stacking velocities"),
        (("import", "model", "m.csv", "--line", "L1", "--as", "velocities"), 1, "cannot take P model"),
        (("export", "picks", "L1/picks", "p.csv", "--model", "velocities"), 1, "needs a near-surface model"),
        (("diff", "L1/model", "L1/velocities"), 2, "holds stacking velocities"),
    ]:
        assert message in cli(picked, *words, status=status).err
