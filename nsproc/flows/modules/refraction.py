"""First breaks, and models from them."""

from dataclasses import replace
from typing import Literal

from nsproc import geometry, refraction
from nsproc.core import notes
from nsproc.core.columns import Wave
from nsproc.core.errors import NsprocError
from nsproc.core.geometry import Geometry
from nsproc.core.layered import LayeredModel
from nsproc.core.picks import Arrivals, Picks, ShotShifts
from nsproc.flows.module import GeometryUse, Inputs, Module
from nsproc.flows.parameters import parameter, reads, writes


class PickFirstBreaks(Module):
    """Pick the onset of the first arrival, with its uncertainty, on every trace that shows one.

    Corrections made to the earlier version of the output are kept.
    """

    name = "pick_first_breaks"
    takes_traces = True
    geometry_use = GeometryUse.GUIDE

    wave: Wave = parameter("p", help="The wave to pick.")
    mode: Literal["onset", "peak", "trough", "zero-crossing"] = parameter(
        "onset", help="Time the onset, or the first such feature after it."
    )
    min_velocity: float | None = parameter(None, unit="m/s", gt=0, help="Least offset over time of a pick.")
    max_velocity: float | None = parameter(None, unit="m/s", gt=0, help="Greatest offset over time of a pick.")
    max_offset: float | None = parameter(None, unit="m", gt=0, help="Leave farther traces unpicked.")
    period: float | None = parameter(None, unit="s", gt=0, help="Of the first arrivals. By default, measured.")
    onset_level: float | None = parameter(
        None, gt=0, lt=1, help="The part of the first lobe's height at which to pick. By default, from the noise."
    )
    wavelet: Literal["causal", "zero-phase"] | None = parameter(
        None, help="Pick the onset (causal) or the main lobe (zero-phase: correlated Vibroseis). By default, detected."
    )
    corridor: list[list[float]] | None = parameter(
        None, unit="m, s", help="Search near these times by offset, as in [[0, 0], [30, 0.15], [120, 0.26]]."
    )
    guide: str | None = reads("picks", None, guide=True, help="Search near these picks of the same traces.")
    vp_vs: float | None = parameter(None, gt=1, help="Seek S waves at this multiple of the P times. By default, found.")
    half_width: float | None = parameter(
        None, unit="s", gt=0, help="Of the search around a corridor or guide. By default, 15 % of its later times."
    )
    whole_line: bool = parameter(True, help="Pick again along a model of all the records' picks.")
    check: bool = parameter(True, help="Look for mistimed and misplaced shots, bad receivers and cycle skips.")
    correct_timing: bool = parameter(True, help="Store the picks of clearly mistimed records in corrected time.")
    output: str = writes("picks", "picks", help="The name of the picks.")

    def run(self, inputs: Inputs) -> Picks:
        options = self.model_dump(exclude={"output", "mode", "guide", "check", "correct_timing"})
        if self.corridor is not None:  # typed on a command line, the pairs arrive as single numbers
            numbers = [number for point in self.corridor for number in point]
            options["corridor"] = [numbers[k : k + 2] for k in range(0, len(numbers), 2)]
        picks = refraction.pick_first_breaks(inputs.traces, guide=inputs["guide"], **options)
        picks = replace(picks, shifts=ShotShifts.included_in(inputs.traces.headers))
        picks = self._checked(picks, inputs) if self.check else picks
        return picks if self.mode == "onset" else refraction.snap_picks(inputs.traces, picks, self.mode, following=True)

    def _checked(self, picks: Picks, inputs: Inputs) -> Picks:
        try:
            geometry.require_2d(inputs.geometry, self.name)
        except NsprocError:
            notes.inform("The picks are not checked for faults: that needs a 2D line.")
            return picks
        return refraction.check_picks(picks, inputs.geometry, inputs.traces, correct_timing=self.correct_timing)


class InvertLayers(Module):
    """Fit layers of laterally varying thickness and velocity to all first arrivals (generalized linear inversion)."""

    name = "invert_layers"
    geometry_use = GeometryUse.NEEDED

    picks: str = reads("picks", "picks", help="The first breaks, P or S.")
    layers: int | None = parameter(
        None, ge=2, le=12, help="Number of layers, with the half-space. By default, as many as the picks show."
    )
    velocities: list[float | None] | None = parameter(
        None, unit="m/s", help="Velocities to hold fixed, from the top; `auto` leaves one free, as in [600, auto]."
    )
    smoothing: float = parameter(1.0, gt=0, help="Multiplies the lateral smoothing that the picks call for.")
    seed: int = parameter(0, ge=0, help="Of the random models from which the statics get their sigma.")
    output: str = writes("model", "model", help="The name of the model.")

    def run(self, inputs: Inputs) -> LayeredModel:
        arrivals, line = _arrivals(inputs, self.name)
        return refraction.invert_layers(
            arrivals,
            line,
            inputs["picks"].wave,
            layers=self.layers,
            velocities=self.velocities,
            smoothing=self.smoothing,
            seed=self.seed,
        )


def _arrivals(inputs: Inputs, module: str) -> tuple[Arrivals, Geometry]:
    geometry.require_2d(inputs.geometry, module)
    line = geometry.require_elevations(inputs.geometry)
    arrivals = refraction.screen_arrivals(inputs["picks"], line)
    if unplaced := len(inputs["picks"]) - len(arrivals):
        notes.warn(f"{notes.counted(unplaced, 'pick')} left out: the geometry gives their traces no stations.")
    refraction.warn_if_unsupported(arrivals, line, inputs["picks"].wave)
    return arrivals, line
