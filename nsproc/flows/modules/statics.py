"""Static solutions."""

from nsproc import geometry, statics
from nsproc.core.columns import Wave
from nsproc.core.statics import Statics
from nsproc.flows.module import GeometryUse, Inputs, Module
from nsproc.flows.parameters import parameter, reads, writes


class DatumStatics(Module):
    """Statics that take each source and receiver down to the base of a model, and from there to a flat datum.

    A static is added to trace time: a negative one moves events earlier.
    """

    name = "datum_statics"
    geometry_use = GeometryUse.NEEDED

    model: str = reads("model", "model", help="The near-surface model.")
    wave: Wave | None = parameter(None, help="Needed only for a model with both P and S velocities.")
    datum: float | None = parameter(
        None, unit="m", remembered="datum", help="Elevation of the datum. By default the survey's, or else chosen."
    )
    replacement_velocity: float | None = parameter(
        None,
        unit="m/s",
        gt=0,
        remembered="{wave}_replacement_velocity",
        help="Velocity between the base of the model and the datum. By default the survey's, or else chosen.",
    )
    output: str = writes("statics", "statics", help="The name of the static solution.")

    def run(self, inputs: Inputs) -> Statics:
        geometry.require_2d(inputs.geometry, self.name)
        return statics.datum_statics(
            inputs["model"],
            geometry.require_elevations(inputs.geometry),
            self.wave or inputs["model"].wave,
            datum=self.datum,
            replacement_velocity=self.replacement_velocity,
        )
