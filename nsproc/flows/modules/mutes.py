"""Muting."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import model_validator

from nsproc import processing
from nsproc.core import notes
from nsproc.core.traces import Gather, TraceStream
from nsproc.flows.module import GeometryUse, Inputs, TraceModule
from nsproc.flows.parameters import parameter, reads


class _Muting(TraceModule):
    geometry_use = GeometryUse.NEEDED

    taper: float = parameter(0.01, unit="s", ge=0, help="Length of the cosine ramp outside the muted zone.")


class _MutingByOffset(_Muting):
    offsets: list[float] = parameter(
        unit="m", min_length=1, help="Rising distances from the source; signed offsets, if one is negative."
    )

    def check_table(self, *columns: list[float]) -> None:
        if any(near >= far for near, far in pairwise(self.offsets)):
            raise ValueError("the offsets must increase")
        if any(len(times) != len(self.offsets) for times in columns):
            raise ValueError("give a time for each offset")

    def run(self, inputs: Inputs) -> TraceStream:
        muted = super().run(inputs)
        if not muted.read(record := int(muted.records[0])).samples.any():
            notes.warn(f"{self.name} leaves nothing of record {record}. Check that its times are in seconds.")
        return muted


class Mute(_MutingByOffset):
    """Zero the traces above a line of times by offset, or below it. Beyond the offsets given, the time is held."""

    name = "mute"

    times: list[float] = parameter(unit="s", help="The edge of the mute at each offset.")
    zone: Literal["top", "bottom"] = parameter("top", help="The part of the trace to zero.")

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        self.check_table(self.times)
        return self

    def process(self, gather: Gather, inputs: Inputs) -> Gather:
        starts, ends = (None, self.times) if self.zone == "top" else (self.times, None)
        return processing.mute_by_offset(gather, self.offsets, starts, ends, self.taper)


class SurgicalMute(_MutingByOffset):
    """Zero the traces between two lines of times by offset, within the offsets given."""

    name = "surgical_mute"

    starts: list[float] = parameter(unit="s", min_length=2, help="The top of the zone at each offset.")
    ends: list[float] = parameter(unit="s", help="Its bottom.")

    @model_validator(mode="after")
    def _is_a_zone(self) -> Self:
        self.check_table(self.starts, self.ends)
        if any(start > end for start, end in zip(self.starts, self.ends, strict=True)):
            raise ValueError("no end may come before its start")
        return self

    def process(self, gather: Gather, inputs: Inputs) -> Gather:
        return processing.mute_by_offset(gather, self.offsets, self.starts, self.ends, self.taper)


class MuteFirstBreaks(_Muting):
    """Zero the traces down to their first-break picks, or some time after them. It follows applied statics."""

    name = "mute_first_breaks"

    picks: str = reads("picks", "picks", help="First breaks, picked on unshifted traces.")
    delay: float | None = parameter(
        None, unit="s", help="The end of the mute after the pick. By default two periods, to remove the arrival."
    )

    def run(self, inputs: Inputs) -> TraceStream:
        if (delay := self.delay) is None:
            delay = 2 * processing.typical_period(inputs.traces, "delay")
            notes.choose("delay", delay, "s", "two median periods")
        return processing.mute_to_picks(inputs.traces, inputs["picks"], delay, self.taper)


class MuteAirBlast(_Muting):
    """Zero the sound of the source, which arrives through the air."""

    name = "mute_air_blast"

    velocity: float = parameter(340.0, unit="m/s", gt=0, help="Of sound: 331 at 0 °C, and 0.6 more for each degree.")
    velocity_error: float = parameter(0.03, ge=0, lt=1, help="The share by which wind and temperature may change it.")
    length: float | None = parameter(None, unit="s", gt=0, help="Of the blast. By default, a period of the records.")

    def run(self, inputs: Inputs) -> TraceStream:
        if (length := self.length) is None:
            length = processing.typical_period(inputs.traces, "length")
            notes.choose("length", length, "s", "the records' median period")
        return inputs.traces.map(
            lambda gather: processing.mute_air_blast(gather, self.velocity, length, self.velocity_error, self.taper)
        )
