"""Dispersion from single traces and from pairs of them."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from nsproc import geometry, surface_waves
from nsproc.core.curves import CurvePoints, Curves
from nsproc.core.layered import LayeredModel
from nsproc.flows.module import GeometryUse, Inputs, Module
from nsproc.flows.parameters import parameter, reads, writes


class ShotDispersion(Module):
    """The parameters of a module that measures each side of each shot, and combines shots into the same receivers."""

    takes_traces = True
    measures_ground = True
    geometry_use = GeometryUse.NEEDED

    wave: Literal["rayleigh", "love"] = parameter("rayleigh", help="The wave that the traces hold.")
    min_frequency: float | None = parameter(None, unit="Hz", gt=0, help="By default, as low as the wave is usable.")
    max_frequency: float | None = parameter(None, unit="Hz", gt=0, help="By default, as high as the wave is usable.")
    nearest: int = parameter(48, ge=1, le=240, help="How many traces to use on each side of a shot.")

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.min_frequency and self.max_frequency and self.min_frequency >= self.max_frequency:
            raise ValueError("min_frequency must be less than max_frequency")
        return self

    def measured(self, inputs: Inputs, measure: Callable[..., Curves | CurvePoints], **options: Any) -> Curves:
        geometry.require_2d(inputs.geometry, self.name)
        configured = partial(measure, fmin=self.min_frequency, fmax=self.max_frequency, **options)
        return surface_waves.measure_shots(inputs.traces, configured, nearest=self.nearest, love=self.wave == "love")


class TwoStationVelocity(ShotDispersion):
    """Measure phase velocity between pairs of receivers (SASW). Two receivers are enough.

    At each frequency the curve is the median over the pairs that are coherent and suit the wavelength.
    """

    name = "two_station_velocity"

    method: Literal["cross-spectrum", "cross-correlation", "sum-difference"] = parameter(
        "cross-spectrum", help="How the delay between two traces is read."
    )
    min_coherence: float = parameter(0.7, ge=0, lt=1, help="Least squared coherence of a pair.")
    output: str = writes("curves", "sasw-curves", help="The name of the curves.")

    def run(self, inputs: Inputs) -> Curves:
        return self.measured(
            inputs, surface_waves.two_station_velocity, method=self.method, min_coherence=self.min_coherence
        )


class GroupArrivalVelocity(ShotDispersion):
    """Measure group velocity from the times at which each frequency's energy arrives. One receiver is enough."""

    name = "group_arrival_velocity"

    method: Literal["narrow-band", "moving-window"] = parameter(
        "narrow-band", help="Envelopes of Gaussian filters, or Fourier amplitudes under a sliding Hann window."
    )
    width: float | None = parameter(
        None, unit="periods", ge=0.5, le=50, help="The window's standard deviation. By default, from the data."
    )
    output: str = writes("curves", "group-curves", help="The name of the curves.")

    def run(self, inputs: Inputs) -> Curves:
        return self.measured(inputs, surface_waves.group_arrival_velocity, method=self.method, width=self.width)


class AiryThickness(Module):
    """Estimate the thickness and Vs of one layer on a half-space from the minimum of the group velocity."""

    name = "airy_thickness"
    geometry_use = GeometryUse.OPTIONAL
    wave: ClassVar[str] = "ps"

    curves: str = reads("curves", "group-curves", help="Group velocities, or phase velocities to derive them from.")
    poisson: float = parameter(0.33, ge=0, lt=0.5, help="Poisson's ratio of the layer and the half-space.")
    half_space_vs: float | None = parameter(
        None, unit="m/s", gt=0, help="By default, the one that best fits the rest of the curve."
    )
    output: str = writes("model", "airy-model", help="The name of the model.")

    def run(self, inputs: Inputs) -> LayeredModel:
        receivers = None if inputs.line_geometry is None else inputs.line_geometry.receivers
        return surface_waves.airy_model(inputs["curves"], self.poisson, self.half_space_vs, receivers)
