"""Frequency and f-k filters, and resampling."""

from dataclasses import replace
from typing import Literal, Self

from pydantic import field_validator, model_validator

from nsproc import processing
from nsproc.core.traces import Gather, TraceStream
from nsproc.flows.module import GeometryUse, Inputs, TraceModule
from nsproc.flows.parameters import parameter


class Bandpass(TraceModule):
    """Zero-phase band-pass filter with linear ramps (Ormsby). It spreads energy ahead of a first break."""

    name = "bandpass"
    smears_onsets = True

    corners: list[float] = parameter(
        unit="Hz", min_length=4, max_length=4, help="Low stop, low pass, high pass and high stop."
    )

    @field_validator("corners")
    @classmethod
    def _increase(cls, corners: list[float]) -> list[float]:
        if corners[0] < 0 or corners != sorted(corners):
            raise ValueError("the corners must increase from zero or more")
        return corners

    def process(self, gather: Gather, inputs: Inputs) -> Gather:
        return processing.bandpass(gather, self.corners)


class Butterworth(TraceModule):
    """Butterworth low-cut, high-cut or band-pass filter. The minimum-phase one keeps first breaks where they are."""

    name = "butterworth"

    low: float | None = parameter(None, unit="Hz", gt=0, help="The low cut, 3 dB down.")
    high: float | None = parameter(None, unit="Hz", gt=0, help="The high cut, 3 dB down.")
    order: int = parameter(4, ge=1, le=16, help="Each adds 6 dB an octave to the slopes.")
    phase: Literal["zero", "minimum"] = parameter("zero", help="Zero keeps peaks in place, and minimum onsets.")

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if not (self.low or self.high) or (self.low and self.high and self.low >= self.high):
            raise ValueError("give `low`, `high` or both, with the first below the second")
        return self

    def run(self, inputs: Inputs) -> TraceStream:
        causal = self.phase == "minimum"
        stream = inputs.traces.map(
            lambda gather: processing.butterworth(gather, self.low, self.high, order=self.order, causal=causal)
        )
        return stream if causal else replace(stream, smeared_by=self.name)


class Notch(TraceModule):
    """Remove power-line hum with a narrow zero-phase filter."""

    name = "notch"
    smears_onsets = True

    frequency: float = parameter(unit="Hz", gt=0, help="Of the hum: usually 50 or 60.")
    width: float = parameter(2.0, unit="Hz", gt=0, help="Between the frequencies at which amplitudes are halved.")
    harmonics: int = parameter(1, ge=1, le=50, help="How many multiples of the frequency to remove, itself included.")

    def process(self, gather: Gather, inputs: Inputs) -> Gather:
        return processing.notch(gather, self.frequency, width=self.width, harmonics=self.harmonics)


class Resample(TraceModule):
    """Change the sample interval. Frequencies up to 80 % of the lower Nyquist frequency pass, and none is aliased."""

    name = "resample"

    interval: float = parameter(unit="s", gt=0, lt=1, help="The new sample interval.")

    def process(self, gather: Gather, inputs: Inputs) -> Gather:
        return processing.resample(gather, self.interval)


class FkFilter(TraceModule):
    """Keep the waves between two apparent velocities. It spreads energy ahead of a first break."""

    name = "fk_filter"
    smears_onsets = True
    geometry_use = GeometryUse.NEEDED

    min_velocity: float | None = parameter(None, unit="m/s", gt=0, help="Remove slower waves, such as ground roll.")
    max_velocity: float | None = parameter(None, unit="m/s", gt=0, help="Remove faster waves, such as P refractions.")
    taper_share: float = parameter(
        0.25, gt=0, le=1, help="The share of the slowness beyond a limit over which the gain falls."
    )

    def process(self, gather: Gather, inputs: Inputs) -> Gather:
        return processing.fk_filter(
            gather, min_velocity=self.min_velocity, max_velocity=self.max_velocity, taper=self.taper_share
        )
