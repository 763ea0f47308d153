"""Frequency filters and resampling."""

from pydantic import field_validator

from nsproc import processing
from nsproc.core.traces import Gather
from nsproc.flows.module import Inputs, TraceModule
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
