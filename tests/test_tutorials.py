"""The commands of the tutorials run as they are printed, and give what the pages say."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import segyio

from nsproc import Project

TUTORIALS = Path(__file__).parents[1] / "docs" / "tutorials"


def blocks(page, language):
    text = (TUTORIALS / f"{page}.md").read_text(encoding="utf-8")
    return [body for name, body in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL) if name == language]


@pytest.fixture
def follow(cli, monkeypatch):
    """Runs blocks of commands as a shell would, and gives all that they print."""

    def run(scripts):
        printed = ""
        for line in "".join(scripts).splitlines():
            program, *words = shlex.split(line, comments=True)
            if program == "cd":
                monkeypatch.chdir(*words)
            elif program == "mkdir":
                Path(*words).mkdir()
            else:
                assert program == "nsproc"
                printed += "".join(cli(*(n for w in words for n in (sorted(Path().glob(w)) if "*" in w else [w]))))
        return printed

    return run


def vertical_time(model, velocity, position, depth):
    row = np.abs(model.position - position).argmin()
    bounds = np.minimum(np.append(model.top_depth[row], depth), depth)
    return np.sum(np.diff(bounds) / velocity[row])


def test_the_delivered_headers_hold_the_statics_of_the_known_earth(follow):
    printed = follow(blocks("statics", "sh"))

    with Project.open(".") as project:
        truth, relations = project.get("made/true-statics"), project.get("made/geometry").relations
    with segyio.open("delivered.sgy", ignore_geometry=True) as file:
        source, receiver = (1e-4 * file.attributes(byte)[:] for byte in (99, 101))
    assert source == pytest.approx(truth.sources.static[relations.source], abs=2e-3)
    assert receiver == pytest.approx(truth.receivers.static[relations.receiver], abs=2e-3)
    assert "delivered.sgy holds L1/statics@1" in printed
    assert "warning" not in printed


def test_the_sections_of_the_modelled_records_have_the_vertical_times_of_their_earth(follow):
    follow(script for script in blocks("sections", "sh") if "--topography" not in script)

    with Project.open(".") as project:
        truth, p, s = (project.get(name) for name in ("made/true-model", "hill/model", "hill/vs-model"))
    assert len(s.position) > 1
    for at in s.position:
        assert vertical_time(p, p.vp, at, 15) == pytest.approx(vertical_time(truth, truth.vp, at, 15), rel=0.05)
        under_spread = np.mean([vertical_time(truth, truth.vs, x, 15) for x in at + np.arange(-47, 48, 2)])
        assert vertical_time(s, s.vs, at, 15) == pytest.approx(under_spread, rel=0.15)


def test_the_sections_of_field_records_lie_on_the_hill_and_s_is_slower_than_p(follow, data):
    start, _, *rest = blocks("sections", "sh")
    follow([start])
    shutil.copytree(data / "field" / "hillside", "records", ignore=shutil.ignore_patterns("*.txt", "*.sgt"))
    shutil.copy(data / "field" / "hillside" / "topography.txt", ".")

    follow(rest)

    with Project.open(".") as project:
        p, s = project.get("hill/model"), project.get("hill/vs-model")
    along, ground = np.loadtxt("topography.txt", unpack=True)
    assert s.elevation == pytest.approx(np.interp(s.position, along, ground), abs=0.2)
    assert len(s.position) == 3  # the spreads
    for at in s.position:
        assert vertical_time(s, s.vs, at, 15) > np.sqrt(2) * vertical_time(p, p.vp, at, 15)


def test_the_diff_finds_the_datum_the_edit_and_the_raised_receivers(follow):
    start, *rest = blocks("differences", "sh")
    follow([start])
    Path("levels.csv").write_text(*blocks("differences", "csv"), encoding="utf-8")

    printed = follow(rest)

    assert all(line in printed for line in blocks("differences", "")[0].splitlines())
    with Project.open(".") as project:
        causes = [line for line in project.diff("L1/statics@delivered", "L1/statics@4").why if line.startswith("cause")]
        old, new = (project.get(f"L1/statics{at}").receivers for at in ("@delivered", ""))
    assert [sum(word in line for line in causes) for word in ("datum", "early trigger?", "levelled again")] == [1, 1, 1]
    raised, beyond_datum = np.isin(new.station, [160, 161, 162]), new.static - old.static - 10 / 2000
    assert (new.elevation - old.elevation)[raised] == pytest.approx(2, abs=0.01)
    assert np.median(np.abs(beyond_datum[~raised])) < 1e-4
    assert beyond_datum[raised].mean() < -5e-4  # more ground to take away
