"""Only what changed is done again."""

import json
from dataclasses import replace

import numpy as np
import pytest

from nsproc import NsprocError
from nsproc.flows.modules.refraction import InvertLayers
from nsproc.project import RunFailedError

JOB = ("first-breaks", "refraction-statics")


def made(report):
    return [version.ref for version in report.made]


def stale(project):
    return [item.version.path for item in project.status()]


def test_the_same_job_again_makes_nothing_and_records_no_run(project, small_segy):
    runs = len(project.runs())

    assert made(project.run(*JOB, line="L1", datum=440, replacement_velocity=2900)) == []
    assert made(project.run(*JOB, line="L1")) == []  # the survey remembers both values
    assert made(project.rerun()) == []
    assert len(project.runs()) == runs
    assert made(project.import_traces(small_segy, line="L1")) == []


def test_a_new_datum_recomputes_only_the_statics(project):
    assert [step.state for step in project.run(*JOB, line="L1", datum=469, dry_run=True).steps] == [
        "unchanged",
        "unchanged",
        "planned",
    ]
    assert made(project.run(*JOB, line="L1", datum=469)) == ["L1/statics@2"]

    change = project.get("L1/statics").receivers.static - project.get("L1/statics@1").receivers.static
    np.testing.assert_allclose(change, 29 / 2900)
    assert project.get("survey:default").datum == 440


def test_a_chosen_datum_does_not_make_the_next_run_repeat(empty, small_segy):
    empty.import_traces(small_segy, line="L1")
    empty.run(*JOB, line="L1")

    assert made(empty.run(*JOB, line="L1")) == []
    assert stale(empty) == []


def test_force_runs_again_to_the_same_content(project):
    assert made(project.run("first-breaks", line="L1", force=True)) == ["L1/picks@2"]
    assert project.show("L1/picks@2").hash == project.show("L1/picks@1").hash
    assert stale(project) == []


def test_corrected_elevations_leave_the_picks_alone(project, write, cli):
    project.run("refraction-statics", line="L1", layers=2, datum=455)
    project.import_geometry(line="L1", topography=write("t.csv", "position,elevation\n-50,420\n500,425\n"))

    assert json.loads(cli(project, "status", "--json").out)["stale"] == ["L1/model", "L1/statics"]
    assert "L1/geometry@2" in cli(project, "rerun", "--dry-run").out
    assert made(project.run("first-breaks", line="L1")) == []
    assert made(project.rerun()) == ["L1/model@3", "L1/statics@3"]
    assert (project.get("L1/model").layers, project.get("L1/statics").datum) == (2, 455)
    assert stale(project) == []


def test_a_pinned_input_does_not_go_stale(project):
    project.tag("L1/picks", "checked")
    project.run("refraction-statics", line="L1", picks="picks@checked", model="fixed", output="fixed-statics")
    project.edit("L1/picks", kill=[(None, 3)])

    assert stale(project) == ["L1/model", "L1/statics"]


def test_the_surveys_datum_moves_only_statics_that_took_it(project):
    project.run("refraction-statics", line="L1", output="usual")
    project.set_survey("default", datum=500)

    assert made(project.rerun()) == ["L1/usual@2"]
    assert project.get("L1/usual").datum == 500


def test_a_changed_algorithm_makes_its_results_stale(project, monkeypatch):
    monkeypatch.setattr(InvertLayers, "algorithm", InvertLayers.algorithm + 1)

    assert project.status()[0].reasons == ("module invert_layers has changed",)
    assert made(project.rerun()) == ["L1/model@2"]  # the same content, so the statics stand


def test_reverting_the_cause_ends_the_staleness(project):
    project.edit("L1/picks", kill=[(None, 3)])
    project.revert("L1/picks@1")

    assert stale(project) == []


def test_exporting_stale_statics_warns(project, cli):
    project.edit("L1/picks", kill=[(None, 3)])

    assert "L1/statics@1 is stale" in cli(project, "export", "statics", "L1/statics", "s.csv").err


def test_a_failing_line_does_not_stop_the_survey(project, small_segy, write, cli):
    project.import_picks(write("few.csv", "source_position,receiver_position,time_ms\n0,10,12\n"), line="few")
    project.import_traces(small_segy, line="L2")
    project.run("first-breaks", line="L2")
    cli(project, "line", "L2", "--set", "layers=2")

    printed = cli(project, "run", "refraction-statics", "--survey", "default", "--set", "layers=4", status=1)

    assert "2 of 3 lines done; failed: few" in printed.out
    assert [project.get(f"{line}/model").layers for line in ("L1", "L2")] == [4, 2]
    assert project.get("L2/statics").datum == 440
    with pytest.raises(RunFailedError) as caught:
        project.run("refraction-statics", line=["few", "L2"], layers=3)
    assert list(caught.value.report.failures) == ["few"]
    assert project.get("L2/model").layers == 3


def test_a_misspelt_override_is_refused(project):
    with pytest.raises(NsprocError, match='"layers"'):
        project.set_line("L1", overrides={"layer": 3})


def test_a_users_flow_is_stored_and_can_be_run_by_name(project, cli, write):
    text = cli("flows", "refraction-statics").out.replace("name: refraction-statics", "name: mine")
    project.run(write("mine.yaml", text), line="L1", output="a")
    project.run(write("mine.yaml", text.replace("  datum:\n", "  datum: 450\n", 1)), line="L1", output="b")

    project.run("mine@1", line="L1", output="c")
    project.run("mine", line="L1", output="d")

    assert len(project.log("flow:mine")) == 2
    assert [project.get(f"L1/{name}").datum for name in "abcd"] == [440, 450, 440, 450]
    assert project.made_by("L1/a")[0].flow_text == text


def test_new_elevations_make_a_vs_profile_stale(project, write):
    rows = (f"100,{frequency},{150 + 1500 / frequency}" for frequency in range(8, 40, 2))
    project.import_curves(write("c.csv", "\n".join(["position,frequency,velocity", *rows])), line="L1", name="curves")
    project.run("invert-curves", line="L1")

    project.import_geometry(line="L1", topography=write("t.csv", "position,elevation\n-50,400\n500,400\n"))

    assert "L1/vs-model" in stale(project)


def test_the_surveys_p_velocity_makes_p_statics_stale_and_its_s_velocity_does_not(project):
    project.run("elevation-statics", line="L1")
    project.set_survey("default", s_replacement_velocity=900)
    assert stale(project) == []

    project.set_survey("default", p_replacement_velocity=1450)
    assert made(project.rerun()) == ["L1/elevation-statics@2"]
    before, after = (project.get(f"L1/elevation-statics@{n}").receivers.static for n in (1, 2))
    np.testing.assert_allclose(after, 2 * before)


def test_moved_stations_are_a_reason_to_pick_again_when_asked(project):
    geometry = project.get("L1/geometry")
    project.save("L1/geometry", replace(geometry, sources=geometry.sources.replace(y=geometry.sources.y + 30)))

    assert [step.state for step in project.run("first-breaks", line="L1", dry_run=True).steps] == ["planned"]
