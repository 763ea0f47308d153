"""A flow is checked whole, with line numbers, before any trace is read."""

import shutil

import pytest

from nsproc import NsprocError
from nsproc.flows.modules.picking import PickFirstBreaks

READ, SAVE = "  - read_traces: {}\n", "  - save_traces: {output: out}\n"


@pytest.mark.parametrize(
    ("text", "line", "hint"),
    [
        (f"steps:\n{READ}  - agc:\n      windw: 1\n{SAVE}", 4, '"window"'),
        (f"steps:\n{READ}  - agc: {{window: -1}}\n{SAVE}", 3, "greater than 0"),
        (f"steps:\n{READ}  - bandpass: {{corners: [9, 5, 80, 100]}}\n{SAVE}", 3, "increase"),
        (f"steps:\n{READ}  - bandpass\n{SAVE}", 3, '"corners"'),
        (f"steps:\n{READ}  - kill: {{channels: 9-3}}\n{SAVE}", 3, "range"),
        (f"steps:\n{READ}  - kill\n{SAVE}", 3, "which traces"),
        (f'parameters: {{window: 1}}\nsteps:\n{READ}  - agc: {{window: "${{widow}}"}}\n{SAVE}', 4, '"window"'),
        (f"steps:\n{SAVE}", 2, "read_traces"),
        (f"steps:\n{READ}  - agc\n", 3, "save_traces"),
        (f"steps:\n{READ}{SAVE}{SAVE}", 4, "twice"),
        (f"stepz:\n{READ}", 1, '"steps"'),
        (f"steps:\n{READ}\t- agc\n", 3, "spaces"),
        (f"steps:\n{READ}  - agc: {{window: 1, window: 2}}\n", 3, "duplicate"),
        (f"steps:\n{READ}  - agc:\n    window: 1\n", 3, "under it"),
        ("", 1, "not a flow"),
    ],
)
def test_a_fault_gets_its_line_and_a_hint(project, write, text, line, hint):
    with pytest.raises(NsprocError, match=f"flow.yaml, line {line}:") as caught:
        project.run(write("flow.yaml", text), line="L1")

    assert hint in str(caught.value)


def test_a_missing_input_of_a_late_step_is_found_before_any_trace_is_read(project, write):
    shutil.rmtree(project.trace_store)
    flow = write("flow.yaml", f"steps:\n{READ}{SAVE}  - invert_layers: {{picks: pics}}\n")

    with pytest.raises(NsprocError, match='Did you mean "picks"'):
        project.run(flow, line="L1")


def test_a_step_can_be_switched_off(project, write):
    project.run(write("flow.yaml", f"steps:\n{READ}  - agc:\n    when: false\n{SAVE}"), line="L1")

    assert [entry["module"] for entry in project.made_by("L1/out")[1].modules] == ["read_traces", "save_traces"]


def test_the_more_specific_setting_wins(project):
    settings = {"refraction-statics.datum": 450, "datum_statics.replacement_velocity": "2500"}
    project.run("refraction-statics", line="L1", datum=400, replacement_velocity=2000, settings=settings)

    statics = project.get("L1/statics")
    assert (statics.datum, statics.replacement_velocity) == (450, 2500)


def test_s_picks_give_s_results_under_s_names(project, tmp_path, write):
    times = project.get("L1/picks").times
    rows = (f"{r},{c},{t * 2500:.3f}" for r, c, t in zip(times.record, times.channel, times.time, strict=True))
    project.import_picks(write("s.csv", "\n".join(["record,channel,time_ms", *rows])), line="L1", wave="s")

    made = project.run("refraction-statics", line="L1", picks="s-picks").made

    assert [(v.name, v.wave) for v in made if v.line] == [("s-model", "s"), ("s-statics", "s")]
    survey = project.get("survey:default")
    assert project.get("L1/s-statics").datum == survey.datum == 440
    assert survey.s_replacement_velocity < survey.p_replacement_velocity / 2


def test_one_name_cannot_set_a_p_and_an_s_velocity(project, write):
    steps = '\nsteps:\n  - datum_statics: {wave: s, replacement_velocity: "${replacement_velocity}", output: s}\n'
    flow = write("s.yaml", "parameters: {wave: s, replacement_velocity: }" + steps)

    with pytest.raises(NsprocError, match="means different things"):
        project.run("refraction-statics", flow, line="L1", replacement_velocity=2000)


def test_modules_are_described_with_units_and_defaults(cli):
    assert "pick_first_breaks" in cli("modules").out
    assert "number, s, > 0, default 0.25" in cli("modules", "agc").out
    assert "refraction-statics" in cli("flows").out


def test_a_typed_list_of_pairs_is_kept_as_pairs():
    assert PickFirstBreaks(corridor="[[0, 0], [30,0.16]]").corridor == [[0, 0], [30, 0.16]]
