"""Converted waves: receiver statics beyond a period, and PS stacks in PP time."""

from typing import Self

import numpy as np
from pydantic import model_validator

from nsproc import processing
from nsproc.core import notes
from nsproc.core.errors import UsageError
from nsproc.core.traces import Gather, TraceStream
from nsproc.flows.module import Inputs, Module
from nsproc.flows.parameters import parameter, reads, writes


class MapToPpTime(Module):
    """Squeeze a PS stack to PP time, with a given Vp/Vs or with the one that matches its events to a PP stack's."""

    name = "map_to_pp_time"

    ps_stack: str = reads("traces", "ps-stack", help="The stack to map.")
    pp_stack: str | None = reads("traces", None, help="A PP stack on the same datum, if `vp_vs` is not given.")
    vp_vs: list[float] | None = parameter(
        None, min_length=1, help="The average from the datum down: one value, or one for each of `times`."
    )
    times: list[float] | None = parameter(None, unit="s", help="The PP times to which those averages reach.")
    output: str = writes("traces", "ps-in-pp-time", help="The name of the mapped stack.")

    @model_validator(mode="after")
    def _check_ratios(self) -> Self:
        if self.vp_vs is None and (self.pp_stack is None or self.times):
            raise ValueError("give `vp_vs`, or a `pp_stack` and no `times`")
        if self.vp_vs and len(self.vp_vs) != len(self.times or [0]):
            raise ValueError("give one `vp_vs` for each of `times`")
        if self.vp_vs and min(self.vp_vs) <= 1:
            raise ValueError("`vp_vs` must be above 1")
        return self

    def run(self, inputs: Inputs) -> TraceStream:
        converted = self._stack(inputs, "ps_stack")
        if self.vp_vs:
            match = processing.TimeMatch.of_ratios(np.array(self.vp_vs), np.array(self.times or [1.0]))
        else:
            match = processing.match_events(self._stack(inputs, "pp_stack"), converted)
            notes.choose("times", match.pp_time.round(4).tolist(), "s", "the reflections that both stacks show")
            notes.choose("vp_vs", match.vp_vs.round(3).tolist(), reason="averages from the datum down to those")
            notes.inform(f"Vp/Vs of the intervals above them: {', '.join(f'{r:.2f}' for r in match.interval_vp_vs)}.")
        notes.measure("vp_vs", match.vp_vs[-1])
        return TraceStream.of([processing.to_pp_time(converted, match)])

    def _stack(self, inputs: Inputs, name: str) -> Gather:
        stream = inputs[name]
        if len(stream) != 1 or not stream.headers.stacked.all():
            raise UsageError(f'`{name}` takes a stack, and "{getattr(self, name)}" is not one. Run a stack flow first.')
        return next(iter(stream))
