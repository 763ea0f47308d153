"""Local dispersion curves by CMP cross-correlation."""

from typing import Literal, Self

from pydantic import model_validator

from nsproc import geometry, surface_waves
from nsproc.core.curves import Curves
from nsproc.flows.module import GeometryUse, Inputs, Module
from nsproc.flows.parameters import parameter, writes


class CcswDispersion(Module):
    """Measure Rayleigh-wave dispersion along a line by CMP cross-correlation of surface waves (CCSW).

    Pairs of traces are correlated and stacked at their midpoints. Give it all components: it joins vertical and radial.
    """

    name = "ccsw_dispersion"
    takes_traces = True
    geometry_use = GeometryUse.NEEDED

    pairs: Literal["all", "reference"] = parameter(
        "all", help="Correlate all pairs of traces on a side of a shot, or each with one reference trace."
    )
    kind: Literal["phase", "group", "both"] = parameter("phase", help="The velocity to measure.")
    wavelengths: float = parameter(1.5, ge=1, le=6, help="The aperture: the greatest separation of a pair.")
    aperture: float | None = parameter(None, unit="m", gt=0, help="A fixed aperture, in place of `wavelengths`.")
    step: float | None = parameter(None, unit="m", gt=0, help="Between curves. By default, two receiver spacings.")
    bin_size: float | None = parameter(
        None, unit="m", gt=0, help="The width over which midpoints are stacked. By default, from the spacings."
    )
    reference_offset: float | None = parameter(
        None, unit="m", gt=0, help="Of the reference trace. By default, a quarter of the way along a side."
    )
    side: Literal["both", "forward", "reverse"] = parameter(
        "both", help="Use waves that travel towards greater positions, towards smaller ones, or both."
    )
    components: Literal["both", "vertical", "radial"] = parameter("both", help="Those to use, if they are there.")
    max_shots: int = parameter(48, ge=1, help="The most shots that are stacked at a position.")
    min_frequency: float | None = parameter(None, unit="Hz", gt=0, help="By default, as low as the aperture resolves.")
    max_frequency: float | None = parameter(None, unit="Hz", gt=0, help="By default, as high as the waves reach.")
    min_velocity: float | None = parameter(None, unit="m/s", gt=0, help="Least phase velocity of a pick.")
    max_velocity: float | None = parameter(None, unit="m/s", gt=0, help="Greatest phase velocity of a pick.")
    min_offset: float | None = parameter(None, unit="m", ge=0, help="Leave out nearer traces.")
    max_offset: float | None = parameter(
        None, unit="m", gt=0, help="Leave out farther traces. By default, all but the nearest 96 on each side."
    )
    max_time: float | None = parameter(
        None, unit="s", gt=0, help="The end of the time window. By default, when the waves have passed."
    )
    output: str = writes("curves", "line-curves", help="The name of the curves.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for quantity in ("frequency", "velocity", "offset"):
            low, high = getattr(self, f"min_{quantity}"), getattr(self, f"max_{quantity}")
            if low is not None and high is not None and low >= high:
                raise ValueError(f"min_{quantity} must be less than max_{quantity}")
        if self.reference_offset is not None and self.pairs != "reference":
            raise ValueError("reference_offset needs pairs=reference")
        return self

    def run(self, inputs: Inputs) -> Curves:
        geometry.require_2d(inputs.geometry, self.name)
        settings = surface_waves.CcswSettings(**self.model_dump(exclude={"output"}))
        return surface_waves.ccsw_dispersion(inputs.traces, settings)
