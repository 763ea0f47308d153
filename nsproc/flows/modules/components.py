"""Working with the components of multicomponent receivers."""

from nsproc import processing
from nsproc.core.traces import TraceStream
from nsproc.flows.module import GeometryUse, Inputs, TraceModule
from nsproc.flows.parameters import parameter


class Rotate(TraceModule):
    """Rotate in-line and cross-line traces to radial (away from the source) and transverse (90° clockwise from it).

    In-line traces alone become radial by reversing those before the source. Other components pass.
    """

    name = "rotate"
    geometry_use = GeometryUse.NEEDED

    azimuth: float | None = parameter(
        None,
        unit="°",
        ge=-360,
        le=360,
        help="Of the in-line sensors, clockwise from the y axis. By default, along the line to greater positions.",
    )

    def run(self, inputs: Inputs) -> TraceStream:
        return processing.rotate(inputs.traces, inputs.geometry.axis, self.azimuth)
