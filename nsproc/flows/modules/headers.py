"""Header arithmetic."""

from typing import Self

from pydantic import model_validator

from nsproc import processing
from nsproc.core.errors import UsageError
from nsproc.core.traces import TraceStream
from nsproc.flows.module import GeometryUse, Inputs, TraceModule
from nsproc.flows.parameters import parameter


class SetHeader(TraceModule):
    """Set a header column from an expression in the others, in metres and seconds."""

    name = "set_header"

    column: str = parameter(help="dead, scale (multiplies the samples), start_time, component, cmp, or a station's.")
    value: str = parameter(help='Such as "sqrt(abs(offset))" or "inline if channel > 48 else vertical".')
    where: str = parameter("1", help='Only the traces for which this is true, such as "10 <= record < 20".')

    @model_validator(mode="after")
    def _can_be_computed(self) -> Self:
        try:
            self.uses_geometry()
        except UsageError as error:
            raise ValueError(str(error).removesuffix(".")) from error
        return self

    def uses_geometry(self) -> GeometryUse:
        stations = processing.check_header_arithmetic(self.column, self.value, self.where)
        return GeometryUse.OPTIONAL if stations else GeometryUse.NONE

    def run(self, inputs: Inputs) -> TraceStream:
        return processing.set_header(inputs.traces, self.column, self.value, self.where)
