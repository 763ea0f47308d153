"""Stacks in a project: comparing statics by them, drawing and exporting them."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import segyio
from segyio import BinField, TraceField

from nsproc import NsprocError, Project


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    with Project.create(tmp_path_factory.mktemp("stacks") / "project") as project:
        project.run("model-line", line="L", shot_count=14, receiver_count=80, channel_count=60, component_count=2)
        true = project.get("L/true-statics")
        errors = np.random.default_rng(1).normal(0, 0.008, len(true.receivers))
        project.save("L/wrong", replace(true, receivers=true.receivers.replace(static=true.receivers.static + errors)))
        project.save("L/higher", replace(true, datum=true.datum + 10))
        yield project, project.compare_statics("none", "wrong", "true-statics", line="L")


@pytest.fixture
def stacked(compared, tmp_path):
    compared[0].close()
    with Project.open(shutil.copytree(compared[0].folder, tmp_path / "project")) as project:
        yield project


def test_the_true_statics_stack_best(compared):
    power = compared[1].power
    assert power["true-statics"] > max(1.5 * power["wrong"], power["none"])


def test_a_comparison_is_recorded_and_not_repeated(stacked, cli, tmp_path):
    said = cli(stacked, "compare-statics", "--line", "L", "none", "true-statics", "both.png").out
    stack = stacked.show("L/compared-true-statics")
    assert stack.number == 1
    assert f"{stack.summary['stack_power']:.3f}" in said
    assert (tmp_path / "both.png").stat().st_size > 0
    assert stacked.made_by(stack.ref)[1].input("statics").ref == "L/true-statics@1"


def test_converted_waves_need_s_statics_at_the_receivers(stacked):
    power = stacked.compare_statics("true-statics", "true-statics+true-s-statics", line="L", vp_vs=2).power
    assert power["true-statics+true-s-statics"] > 1.5 * power["true-statics"]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (("none", "true-static"), 'Did you mean "true-statics"'),
        (("true-statics+wrong",), "two P solutions"),
        (("true-s-statics",), "no P statics for the sources"),
        (("true-statics+true-s-statics",), "Give its --vp-vs"),
        (("true-statics", "higher"), "would not line up"),
    ],
)
def test_a_wrong_comparison_is_refused_before_anything_is_stacked(compared, names, message):
    project = compared[0]
    before = project.ls()
    with pytest.raises(NsprocError, match=message):
        project.compare_statics(*names, line="L")
    assert project.ls() == before


def test_a_stack_exports_with_its_bins_fold_and_datum(stacked, tmp_path):
    stacked.export_segy("L/compared-true-statics", tmp_path / "stack.sgy")
    (stack,) = stacked.get("L/compared-true-statics")
    with segyio.open(tmp_path / "stack.sgy", ignore_geometry=True) as file:
        word = {at: file.attributes(at)[:] for at in (21, 33, 53, 57, 69, 71, 181, 185)}
        assert (file.trace.raw[:] == stack.samples).all()
        assert (file.bin[BinField.SortingCode], file.bin[BinField.Traces]) == (4, 1)
        assert not file.attributes(TraceField.offset)[:].any()
    assert word[21].tolist() == list(range(1, len(stack) + 1))
    assert (word[33] == stack.headers.fold).all()
    assert word[181] / -word[71] == pytest.approx(stack.headers.receiver_x, abs=0.006)
    assert word[185] / -word[71] == pytest.approx(stack.headers.receiver_y, abs=0.006)
    assert word[53] / -word[69] == pytest.approx(stacked.get("L/true-statics").datum, abs=0.006)
    assert (word[57] == word[53]).all()


def test_a_stack_takes_no_statics_and_has_no_gathers(stacked, cli):
    for option in (("--statics", "true-statics"), ("--sort", "cmp")):
        assert "is a stack" in cli(stacked, "export", "segy", "L/compared-none", "s.sgy", *option, status=2).err


def test_stacks_side_by_side_have_one_gain_and_their_powers(compared):
    project, found = compared
    figure = project.figure("L/compared-none", beside="compared-wrong")
    assert len({image.get_clim() for axes in figure.axes for image in axes.images}) == 1
    captions = " ".join(axes.get_title(loc="left") for axes in figure.axes)
    assert all(f"stack power {found.power[name]:.3f}" in captions for name in ("none", "wrong"))


def test_the_best_pick_lies_on_high_semblance(compared):
    project, name = compared[0], "L/compared-true-statics-velocities"
    picks = project.get(name).picks
    best = picks.semblance.argmax()
    mesh = project.figure(name, positions=[picks.position[best]]).axes[0].collections[0]
    corners = mesh.get_coordinates()
    column = np.searchsorted(corners[0, :, 0], picks.velocity[best]) - 1
    row = np.searchsorted(corners[:, 0, 1], 1e3 * picks.time[best]) - 1
    assert mesh.get_array()[row, column] == pytest.approx(picks.semblance[best], rel=0.15)


def test_edited_velocities_are_used_and_leave_nothing_stale(stacked, write):
    stacked.run("stack", line="L", statics="true-statics")
    picks = stacked.get("L/velocities").picks
    stacked.edit("L/velocities", write("v.csv", f"position,time_ms,velocity\n{picks.position[0]},500,2500\n"))
    assert [item.version.name for item in stacked.status()] == ["stack"]
    for pick in (True, False):
        stacked.run("stack", line="L", statics="true-statics", find_velocities=pick)
        assert stacked.made_by("L/stack")[1].input("velocities").ref == "L/velocities@2"
        assert stacked.status() == []
