"""Bringing S refractions out from behind the P waves, and comparing their models."""

from typing import ClassVar, Literal

from nsproc import processing, refraction
from nsproc.core.gridded import GriddedModel
from nsproc.core.traces import Gather, TraceStream
from nsproc.flows.module import GeometryUse, Inputs, Module, TraceModule
from nsproc.flows.parameters import parameter, reads, writes


class SubtractBlows(TraceModule):
    """Subtract the records of opposite horizontal blows at each source: S waves add up and P waves cancel."""

    name = "subtract_blows"
    geometry_use = GeometryUse.NEEDED

    order: Literal["measured", "alternating", "halves"] = parameter(
        "measured", help="Which blows oppose the first: those that anticorrelate, every second, or the second half."
    )

    def run(self, inputs: Inputs) -> TraceStream:
        return processing.subtract_opposite_blows(inputs.traces, self.order)


class FkFilter(TraceModule):
    """Keep the waves between two apparent velocities. It spreads energy ahead of a first break."""

    name = "fk_filter"
    smears_onsets = True
    geometry_use = GeometryUse.NEEDED

    min_velocity: float | None = parameter(None, unit="m/s", gt=0, help="Remove slower waves, such as ground roll.")
    max_velocity: float | None = parameter(None, unit="m/s", gt=0, help="Remove faster waves, such as P refractions.")
    taper: float = parameter(
        0.25, gt=0, le=1, help="The share of the slowness beyond a limit over which the gain falls."
    )

    def process(self, gather: Gather, inputs: Inputs) -> Gather:
        return processing.fk_filter(gather, **self.model_dump())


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


class VelocityRatio(Module):
    """Put a P and an S model on one grid, for sections of Vp/Vs and Poisson's ratio (`plot --view ratio`)."""

    name = "velocity_ratio"
    wave: ClassVar[str] = "ps"

    p_model: str = reads("model", "model", help="The P model, layered or gridded.")
    s_model: str = reads("model", "s-model", help="The S model.")
    output: str = writes("model", "vp-vs", help="The name of the model with both velocities.")

    def run(self, inputs: Inputs) -> GriddedModel:
        return refraction.combine_models(inputs["p_model"], inputs["s_model"])
