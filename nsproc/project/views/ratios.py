"""The picture of a model with both P and S velocities."""

from typing import TYPE_CHECKING

from nsproc import plots, refraction
from nsproc.core.gridded import GriddedModel
from nsproc.project.views.scene import Scene, view

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@view("ratio", "model")
def ratio(scene: Scene) -> "Figure":
    model = scene.value
    grid = model if isinstance(model, GriddedModel) else refraction.combine_models(model, model)
    return plots.velocity_ratio(grid, title=scene.version.ref)
