"""The measurements behind a model from a delay-time method."""

from typing import TYPE_CHECKING

import numpy as np

from nsproc import plots
from nsproc.core import notes
from nsproc.core.errors import NsprocError
from nsproc.flows.module import Inputs
from nsproc.flows.modules.delay_times import DelayTimeModule
from nsproc.flows.task import Task
from nsproc.project.archive import Archive
from nsproc.project.history import load_step
from nsproc.project.results import Version
from nsproc.project.views.scene import Scene, view

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from nsproc.refraction import DelayTimeSolution


def _recorded_solution(archive: Archive, model: Version) -> "DelayTimeSolution":
    """Delays and crossovers are not stored, but computed again from the model's recorded inputs and parameters."""
    step = load_step(archive, archive.origin(model).step_id)
    module = Task.from_recipe(step.modules).modules[-1] if step.is_computed else None
    if not isinstance(module, DelayTimeModule):
        raise NsprocError(
            f'{model.ref} was made by "{step.name}", which measures no delay times. Name a model that '
            "refraction-statics made with method=slope-intercept, plus-minus or time-term."
        )
    values = {item.role: archive.load(item.version) for item in step.inputs if item.role in ("picks", "geometry")}
    with notes.quietly():
        solution = module.solve(Inputs(values, values["geometry"]))
    stored, again = archive.load(model).thickness, solution.model.thickness
    if stored.shape != again.shape or not np.allclose(stored, again, atol=1e-3):
        notes.warn(f"The delay times are those of a model that differs from {model.ref}. See `nsproc reproduce`.")
    return solution


@view("delays", "model")
def delays(scene: Scene) -> "Figure":
    solution = _recorded_solution(scene.archive, scene.version)
    return plots.station_delays(solution.model, solution.delays, solution.crossovers, title=scene.version.ref)
