"""Layered models from first breaks by the delay-time methods."""

import json
import re
from typing import Annotated, Any

from pydantic import Field, field_validator

from nsproc import refraction
from nsproc.core.layered import LayeredModel
from nsproc.flows.module import Inputs
from nsproc.flows.modules.refraction import LayeredMethod
from nsproc.flows.parameters import parameter


class DelayTimeModule(LayeredMethod):
    """A method whose parameters are those of its function in `nsproc.refraction`."""

    def solve(self, inputs: Inputs) -> "refraction.DelayTimeSolution":
        parameters = self.model_dump(exclude={"picks", "min_offset", "max_offset", "output"})
        solution: refraction.DelayTimeSolution = getattr(refraction, self.name)(
            *self.arrivals(inputs), inputs["picks"].wave, **parameters
        )
        return solution

    def run(self, inputs: Inputs) -> LayeredModel:
        return self.solve(inputs).model


class BranchModule(DelayTimeModule):
    """A method that reads each refractor from the picks between its crossovers."""

    crossovers: list[float | None] | None = parameter(
        None,
        unit="m",
        help="The distance at which each refractor takes over, for all shots; `auto` leaves one to be found. "
        "By default, from travel-time differences at each shot.",
    )
    record_crossovers: dict[int, list[float]] | None = parameter(
        None,
        unit="m",
        help="Crossover offsets of single records, negative behind the source, as in {12: [-150, -30, 35, 170]}.",
    )

    @field_validator("record_crossovers", mode="before")
    @classmethod
    def _read_typed_table(cls, given: Any) -> Any:
        try:
            return json.loads(re.sub(r"(\d+)\s*:", r'"\1":', given)) if isinstance(given, str) else given
        except json.JSONDecodeError:
            raise ValueError("write it as {12: [-30, 35], 14: [40]}") from None


class SlopeIntercept(BranchModule):
    """Velocities from the slopes of opposed time-distance curves, and depths from their intercept times."""

    name = "slope_intercept"


class PlusMinus(BranchModule):
    """Velocities from minus times and depths from plus times, over pairs of opposed shots; optionally by the GRM."""

    name = "plus_minus"

    grm: bool = parameter(False, help="Use the generalized reciprocal method.")
    xy: list[Annotated[float, Field(ge=0)]] | None = parameter(
        None, unit="m", help="The GRM's XY, one for all refractors or one for each; implies `grm`. By default, chosen."
    )


class TimeTerms(DelayTimeModule):
    """Fit the delay times and velocities of all refractors to all picks at once, by least squares."""

    name = "time_terms"

    smoothing: float = parameter(1.0, gt=0, help="Multiplies the lateral smoothing that the picks call for.")
