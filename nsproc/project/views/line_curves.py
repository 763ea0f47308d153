"""Pictures of the curves along a line."""

from typing import TYPE_CHECKING

from nsproc import plots
from nsproc.project.views.scene import Scene, view

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@view("anomaly", "curves")
def anomaly(scene: Scene) -> "Figure":
    return plots.curve_anomaly(scene.value, title=scene.version.ref)
