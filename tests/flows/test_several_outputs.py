"""Modules that make a whole line, and stacking velocities among the models."""

from dataclasses import replace

import numpy as np
import pytest

from nsproc import NsprocError, synthetic
from nsproc.core import StackingVelocities, VelocityPicks
from nsproc.flows import Module, parameter, reads, register, writes


class WholeLine(Module):
    """A line from nothing."""

    name = "whole_line"

    fail: bool = parameter(False, help="Whether to fail.")
    traces: str = writes("traces", "raw", help="Traces.")
    geometry: str = writes("geometry", "geometry", help="Geometry.")
    model: str = writes("model", "true-model", wave="ps", help="Model.")
    velocities: str = writes("model", "velocities", form="stacking", help="Velocities.")

    def run(self, inputs):
        if self.fail:
            raise NsprocError("It failed.")
        line = synthetic.refraction_line(shots=2, receivers=12, channels=12)
        picks = VelocityPicks(position=np.zeros(2), time=np.array([0.5, 0.2]), velocity=np.array([2500.0, 2000.0]))
        return {
            "traces": line.traces,
            "geometry": line.geometry,
            "model": replace(line.model, vs=line.model.vp / 2),
            "velocities": StackingVelocities(picks, 440.0),
        }


class UsesVelocities(Module):
    """Copies stacking velocities."""

    name = "uses_velocities"

    velocities: str = reads("model", "velocities", form="stacking", help="Velocities.")
    output: str = writes("model", "copy", form="stacking", help="Their copy.")

    def run(self, inputs):
        return inputs["velocities"]


@pytest.fixture
def modelling(write):
    register(WholeLine)
    register(UsesVelocities)
    return write("modelling.yaml", "steps:\n  - whole_line: {}\n")


def test_a_flow_that_needs_nothing_creates_its_line_and_is_then_up_to_date(empty, modelling):
    empty.run(modelling, line="new")
    types = {version.name: str(version.type) for version in empty.ls("new")}
    assert types == {
        "raw": "traces",
        "geometry": "geometry",
        "true-model": "PS model",
        "velocities": "P stacking velocities",
    }
    assert not empty.run(modelling, line="new").made
    assert empty.reproduce("new/raw").identical
    stored = empty.get("new/velocities")
    assert (stored.picks.time.tolist(), stored.picks.velocity.tolist(), stored.datum) == ([0.2, 0.5], [2000, 2500], 440)


def test_neither_a_failure_nor_a_dry_run_leaves_a_line(empty, modelling):
    with pytest.raises(NsprocError, match="It failed"):
        empty.run(modelling, line="new", settings={"whole_line.fail": True})
    assert empty.run(modelling, line="new", dry_run=True).steps[0].state == "planned"
    assert empty.lines() == []


def test_a_misspelt_line_is_an_error_for_a_flow_that_reads_from_it(project):
    with pytest.raises(NsprocError, match='no line "L2"'):
        project.run("first-breaks", line="L2")


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("uses_velocities: {velocities: true-model}", "needs stacking velocities, but new/true-model holds a near"),
        ("datum_statics: {model: velocities}", "needs a near-surface model, but new/velocities holds stacking"),
        ("uses_velocities: {output: true-model}", "holds PS model and cannot take stacking velocities"),
    ],
)
def test_stacking_velocities_and_near_surface_models_are_not_confused(empty, modelling, write, step, message):
    empty.run(modelling, line="new")
    with pytest.raises(NsprocError, match=message):
        empty.run(write("wrong.yaml", f"steps:\n  - {step}\n"), line="new", dry_run=True)
