"""Working with the components of multicomponent receivers."""

from typing import Literal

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


class PolarizationFilter(TraceModule):
    """Keep ground motion along a horizontal line (S) or a vertical one (P). It needs all components."""

    name = "polarization_filter"
    geometry_use = GeometryUse.NEEDED

    keep: Literal["horizontal", "vertical"] = parameter("horizontal", help="The direction of motion to keep.")
    window: float | None = parameter(None, unit="s", gt=0, help="For measuring the motion. By default, a period.")
    sharpness: float = parameter(2.0, gt=0, le=20, help="A higher value rejects other motion more strongly.")

    def run(self, inputs: Inputs) -> TraceStream:
        window = self.window or processing.choose_window(inputs.traces)
        return inputs.traces.map(
            lambda gather: processing.polarization_filter(gather, self.keep, window=window, sharpness=self.sharpness)
        )
