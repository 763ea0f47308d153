"""Layered models from first breaks, and what all the refraction methods start from."""

from nsproc import geometry, refraction
from nsproc.core import notes
from nsproc.core.geometry import Geometry
from nsproc.core.layered import LayeredModel
from nsproc.core.picks import Arrivals
from nsproc.flows.module import GeometryUse, Inputs, Module
from nsproc.flows.parameters import parameter, reads, writes


class LayeredMethod(Module):
    """The parameters of every method that makes layers from first breaks."""

    geometry_use = GeometryUse.NEEDED

    picks: str = reads("picks", "picks", help="The first breaks, P or S.")
    layers: int | None = parameter(
        None, ge=2, le=12, help="Number of layers, with the half-space. By default, as many as the picks show."
    )
    layer_velocities: list[float | None] | None = parameter(
        None, unit="m/s", help="Velocities to hold fixed, from the top; `auto` leaves one free, as in [600, auto]."
    )
    seed: int = parameter(0, ge=0, help="Of the random models from which the statics get their sigma.")
    output: str = writes("model", "model", help="The name of the model.")


class InvertLayers(LayeredMethod):
    """Fit layers of laterally varying thickness and velocity to all first arrivals (generalized linear inversion)."""

    name = "invert_layers"

    smoothing: float = parameter(1.0, gt=0, help="Multiplies the lateral smoothing that the picks call for.")

    def run(self, inputs: Inputs) -> LayeredModel:
        arrivals, line = checked_arrivals(inputs, self.name)
        return refraction.invert_layers(
            arrivals,
            line,
            inputs["picks"].wave,
            layers=self.layers,
            layer_velocities=self.layer_velocities,
            smoothing=self.smoothing,
            seed=self.seed,
        )


def checked_arrivals(inputs: Inputs, module: str) -> tuple[Arrivals, Geometry]:
    geometry.require_2d(inputs.geometry, module)
    line = geometry.require_elevations(inputs.geometry)
    arrivals = refraction.screen_arrivals(inputs["picks"], line)
    if unplaced := len(inputs["picks"]) - len(arrivals):
        notes.warn(f"{notes.counted(unplaced, 'pick')} left out: the geometry gives their traces no stations.")
    refraction.warn_if_unsupported(arrivals, line, inputs["picks"].wave)
    return arrivals, line
