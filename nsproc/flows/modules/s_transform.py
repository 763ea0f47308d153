"""Dispersion and attenuation from the generalized S transform."""

from typing import Any, Literal

from nsproc import surface_waves
from nsproc.core.curves import CurvePoints, Curves
from nsproc.flows.module import Inputs
from nsproc.flows.modules.two_station import WindowedDispersion
from nsproc.flows.parameters import parameter, writes


class STransformDispersion(WindowedDispersion):
    """Measure phase velocity, group velocity and attenuation on the ridges of the generalized S transform.

    The attenuation needs the amplitudes as recorded: put no gain or balancing before this step.
    """

    name = "s_transform_dispersion"

    spreading: Literal["cylindrical", "none"] = parameter(
        "cylindrical", help="The geometrical spreading to remove: that of a point source, or none."
    )
    output: str = writes("curves", "st-curves", help="The name of the curves.")

    def run(self, inputs: Inputs) -> Curves:
        def both_velocities(*gather: Any, **options: Any) -> CurvePoints:
            wave = surface_waves.s_transform_dispersion(*gather, **options)
            return CurvePoints.concatenate([wave.phase, wave.group])

        return self.measured(inputs, both_velocities, window_periods=self.window_periods, spreading=self.spreading)


class STransformSlantStack(WindowedDispersion):
    """Image group velocity by slant stack of the S transform's amplitude, and pick the strongest ridge."""

    name = "s_transform_slant_stack"

    intercept: float | None = parameter(
        None, unit="s", help="When the energy leaves the source. By default, from the arrivals at each frequency."
    )
    output: str = writes("curves", "group-curves", help="The name of the curves.")

    def run(self, inputs: Inputs) -> Curves:
        return self.measured(
            inputs, surface_waves.s_transform_slant_stack, window_periods=self.window_periods, intercept=self.intercept
        )
