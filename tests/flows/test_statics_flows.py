import csv

import numpy as np
import pytest
import segyio

from nsproc.core.errors import NsprocError


def test_floating_statics_reach_the_headers_and_survive_a_table(project, cli, tmp_path):
    cli(project, "run", "change-datum", "--line", "L1")
    floating = project.get("L1/moved-statics")
    cli(project, "export", "segy", "L1/raw", "out.sgy", "--statics", "L1/moved-statics")
    with segyio.open(tmp_path / "out.sgy", ignore_geometry=True) as file:
        unit = abs(file.header[0][69])
        assert file.attributes(53)[:40] / unit == pytest.approx(floating.receivers.floating_datum, abs=1 / unit)
        assert file.header[0][57] / unit == pytest.approx(floating.sources.floating_datum[0], abs=1 / unit)
    cli(project, "export", "statics", "L1/moved-statics", "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert all(row["sigma_ms"] and row["residual_ms"] for row in rows)
    cli(project, "import", "statics", "out.csv", "--line", "L1", "--as", "back")
    cli(project, "run", "change-datum", "--line", "L1", "--set", "statics=back", "--set", "to=flat")
    flat, original = (project.get(f"L1/{name}").receivers for name in ("moved-statics", "statics"))
    assert flat.static == pytest.approx(original.static, abs=1e-6)
    assert flat.residual_static == pytest.approx(original.residual_static, abs=1e-6)


def test_field_statics_take_the_surveys_datum_and_can_be_compared(project, cli, tmp_path):
    cli(project, "run", "elevation-statics", "uphole-statics", "split-statics", "--line", "L1")
    found = project.get("L1/elevation-statics").receivers
    assert found.static == pytest.approx((440 - found.elevation) / 2900)
    assert project.get("L1/uphole-statics").replacement_velocity == 2900
    cli(project, "run", "add-statics", "--line", "L1", "--set", "statics=long-statics", "--set", "other=short-statics")
    assert project.get("L1/total-statics").sources.static == pytest.approx(project.get("L1/statics").sources.static)
    cli(project, "run", "scale-statics", "--line", "L1", "--set", "factor=2", "--set", "wave=s")
    assert project.get("L1/s-scaled-statics").wave == "s"
    cli(project, "plot", "L1/statics", "a.svg", "--view", "compare", "--beside", "uphole-statics")
    assert "L1/uphole-statics@1" in (tmp_path / "a.svg").read_text()


def test_a_tie_goes_stale_when_a_crossing_line_arrives_or_changes(empty, cli, write):
    def bring(line, static):
        along = np.arange(-20, 21, 10)
        places = zip(along, 0 * along, strict=True) if line == "A" else zip(0 * along, along, strict=True)
        rows = [f"receiver,{n},{10 * n},{x},{y},{static},2,100,2000" for n, (x, y) in enumerate(places)]
        heading = "kind,station,position,x,y,static_ms,sigma_ms,datum,replacement_velocity"
        cli(empty, "import", "statics", write("s.csv", "\n".join([heading, *rows])), "--line", line, "--as", "statics")

    bring("A", 10)
    assert "No other line" in cli(empty, "run", "tie-statics", "--line", "A").err
    bring("B", 14)
    assert "made without B/statics" in cli(empty, "status").out
    cli(empty, "run", "tie-statics", "--line", "B")
    cli(empty, "rerun")
    assert [empty.get(f"{line}/tied-statics").receivers.static[2] for line in "AB"] == pytest.approx([0.012] * 2)
    bring("B", 12)
    assert "A/tied-statics" in cli(empty, "status").out
    cli(empty, "rerun")
    assert [empty.get(f"{line}/tied-statics").receivers.static[2] for line in "AB"] == pytest.approx([0.011] * 2)
    assert "tied-statics" not in cli(empty, "status").out
    cli(empty, "reproduce", "A/tied-statics@2")
    cli(empty, "plot", "A/statics", "a.png", "--view", "compare", "--beside", "B/statics")
    assert "name of its own" in cli(empty, "run", "tie-statics", "--line", "A", "--set", "output=statics", status=1).err


def test_offset_limits_leave_picks_out_of_the_model(project):
    distance = np.abs(project.get("L1/picks").arrivals(project.get("L1/geometry")).offset)
    project.run("refraction-statics", line="L1", min_offset=10, max_offset=120, layers=2)
    assert project.show("L1/model").summary["picks_used"] == ((distance >= 10) & (distance <= 120)).sum()
    with pytest.raises(NsprocError, match="leave none of the picks"):
        project.run("refraction-statics", line="L1", min_offset=1e5)
