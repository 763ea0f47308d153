"""Pictures for checking picks."""

from typing import TYPE_CHECKING

from nsproc import plots, refraction
from nsproc.core import notes
from nsproc.core.errors import NsprocError
from nsproc.project.views.scene import Scene, title, view

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@view("reciprocity", "picks")
def reciprocity(scene: Scene) -> "Figure":
    geometry, stored = scene.geometry, scene.value
    with notes.quietly():  # the warnings would speak of storing, and nothing is stored
        picks = refraction.check_picks(stored, geometry)
    arrivals = picks.arrivals(geometry)
    shift = picks.shifts.of(arrivals.record)
    unstored = (shift != stored.shifts.of(arrivals.record)).any()
    heading = scene.version.ref + (", with corrections that check-picks would make" if unstored else "")
    pairs = refraction.reciprocal_times(arrivals, geometry, picks.wave)
    return plots.reciprocity(arrivals, geometry, pairs, shift, title=heading)


@view("field", "picks")
def field(scene: Scene) -> "Figure":
    return plots.time_field(scene.value.arrivals(scene.geometry), scene.geometry, title=scene.version.ref)


@view("reduced", "picks")
def reduced(scene: Scene) -> "Figure":
    picks, geometry = scene.value, scene.geometry
    arrivals = picks.arrivals(geometry)
    return plots.reduced_times(arrivals, geometry, picks.findings, scene.velocity, title=scene.version.ref)


@view("residuals", "picks", "model")
def residuals(scene: Scene) -> "Figure":
    arrivals, modelled = scene.fit()
    if modelled is None:
        raise NsprocError(
            f"No model was made from {scene.version.ref}. Run refraction-statics, or name one with --model."
        )
    return plots.residual_maps(arrivals, scene.geometry, modelled, title=title(scene.picks, scene.model))
