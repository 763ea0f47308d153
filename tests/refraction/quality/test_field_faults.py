"""The checks as users meet them: in flows, summaries and pictures, on the outside data too."""

import numpy as np
import pytest

from nsproc.core.findings import Fault


def test_fontaines_mistimed_records_and_mislabelled_shot_are_found_unasked(cli, empty, data):
    folder = data / "field/fontaines"
    cli(empty, "import", "traces", *sorted(folder.glob("*.seg2")), "--line", "f", "--start-time", "-0.2")
    cli(
        empty,
        "import",
        "geometry",
        "--line",
        "f",
        "--sources",
        folder / "shots.geo",
        "--receivers",
        folder / "receivers.geo",
    )
    said = cli(empty, "run", "first-breaks", "--line", "f").err
    picks, summary = empty.get("f/picks"), empty.show("f/picks").summary
    assert picks.shifts.record.tolist() == summary["mistimed_records"] == [6, 8, 9, 25]
    assert picks.shifts.shift == pytest.approx([-0.069, -0.070, -0.061, -0.068], abs=0.002)
    assert summary["misplaced_records"] == [23]
    assert summary["probably_shot_at_m"] == pytest.approx([np.loadtxt(folder / "shots.geo")[20, 1]], abs=0.5)
    assert "record 25 is" in said
    assert "record 23 (source station 22" in said


def test_ridge_has_its_bad_receivers_and_skips_named_and_no_bad_shot(cli, empty, data):
    folder = data / "synthetic/ridge"
    cli(empty, "import", "traces", folder / "ridge.sgy", "--line", "r")
    cli(empty, "run", "first-breaks", "--line", "r")
    found = empty.get("r/picks").findings
    truth = np.genfromtxt(folder / "truth.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    for fault, defect in ((Fault.DEAD_RECEIVER, "dead"), (Fault.REVERSED_RECEIVER, "reversed")):
        assert np.sort(found.of(fault).size) == pytest.approx(truth["distance"][truth["defect"] == defect], abs=1)
    assert len(found) == 7

    cli(empty, "import", "picks", folder / "s_picks.csv", "--line", "r", "--as", "s-picks", "--wave", "s")
    cli(empty, "run", "check-picks", "--line", "r", "--set", "picks=s-picks", "--set", "skips=drop")
    checked = empty.get("r/checked-s-picks")
    arrivals = checked.arrivals(empty.get("r/geometry"))
    inner = (arrivals.record[2:] == arrivals.record[:-2]) & (np.abs(arrivals.offset[1:-1]) > 60)
    assert set(checked.findings.fault) == {Fault.CYCLE_SKIP}
    assert 0.015 < len(checked.findings) / 9641 < 0.02
    assert (np.abs(np.diff(arrivals.time, 2))[inner] > 0.06).sum() <= 3


def test_hillside_raises_no_alarm(cli, empty, data):
    folder = data / "field/hillside"
    cli(empty, "import", "traces", *sorted(folder.glob("*.dat")), "--line", "h")
    cli(empty, "import", "picks", folder / "picks.sgt", "--line", "h", "--as", "published")
    cli(empty, "run", "first-breaks", "--line", "h")
    cli(empty, "run", "check-picks", "--line", "h", "--set", "picks=published")
    assert len(empty.get("h/picks").findings) == len(empty.get("h/checked-picks").findings) == 0


def test_imported_picks_of_a_mistimed_record_are_told_once_and_leave_the_statics_alone(cli, project, write):
    times, before = project.get("L1/picks").times, project.get("L1/statics").receivers.static
    late = 1e3 * times.time + 30 * (times.record == 4)
    rows = (f"{r},{c},{t:.3f}" for r, c, t in zip(times.record, times.channel, late, strict=True))
    cli(
        project,
        "import",
        "picks",
        write("late.csv", "\n".join(["record,channel,time_ms", *rows])),
        "--line",
        "L1",
        "--as",
        "late",
    )
    said = cli(project, "run", "refraction-statics", "--line", "L1", "--set", "picks=late").err
    assert said.count("record 4 is") == 1
    assert "as a whole" not in said
    assert project.get("L1/statics").receivers.static == pytest.approx(before, abs=1e-3)


def test_a_shot_time_that_the_user_set_is_questioned_but_kept(cli, project):
    cli(project, "edit", "L1/raw", "--shift", "4=25")

    warned = cli(project, "run", "first-breaks", "--line", "L1").err

    assert "record 4 is 25" in warned or "record 4 is 24" in warned
    assert "yours are kept" in warned
    assert project.get("L1/picks").shifts.shift == pytest.approx([0.025])


@pytest.mark.parametrize(
    ("view", "words"),
    [("reciprocity", "As recorded"), ("field", "picks"), ("reduced", "Reduced at 2900 m/s"), ("residuals", "RMS")],
)
def test_each_view_says_what_it_shows(project, view, words):
    figure = project.figure("L1/picks", view=view, velocity=2900)
    assert words in figure.axes[0].get_title("left")
