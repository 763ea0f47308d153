"""Putting statics into the samples, and taking them out."""

from typing import Self

from pydantic import model_validator

from nsproc import processing
from nsproc.core.traces import TraceStream
from nsproc.flows.module import GeometryUse, Inputs, TraceModule
from nsproc.flows.parameters import reads


class ApplyStatics(TraceModule):
    """Shift each trace by its source and receiver static, to a fraction of a sample. A negative one moves it earlier.

    Traces remember their statics: they take one solution to a datum, and each residual part once.
    """

    name = "apply_statics"
    geometry_use = GeometryUse.NEEDED

    statics: str = reads("statics", "statics", help="The solution to apply.")
    receiver_statics: str | None = reads("statics", None, help="Another for the receivers, such as S statics for PS.")

    def run(self, inputs: Inputs) -> TraceStream:
        return processing.apply_statics(inputs.traces, inputs.geometry, inputs["statics"], inputs["receiver_statics"])


class RemoveStatics(TraceModule):
    """Shift traces back by statics that they carry."""

    name = "remove_statics"
    geometry_use = GeometryUse.NEEDED

    statics: str | None = reads("statics", None, help="The solution to remove. By default, all that nsproc applied.")
    receiver_statics: str | None = reads("statics", None, help="The one that was applied with it at the receivers.")

    @model_validator(mode="after")
    def _names_both_ends(self) -> Self:
        if self.receiver_statics and not self.statics:
            raise ValueError("`receiver_statics` goes with `statics`")
        return self

    def run(self, inputs: Inputs) -> TraceStream:
        return processing.remove_statics(inputs.traces, inputs.geometry, inputs["statics"], inputs["receiver_statics"])
