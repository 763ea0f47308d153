"""Refining existing picks."""

from typing import Literal

from nsproc import refraction
from nsproc.core.picks import Picks
from nsproc.flows.module import Inputs, Module
from nsproc.flows.parameters import parameter, reads, writes


class SnapPicks(Module):
    """Move each pick to the nearest onset, peak, trough or zero crossing of its trace."""

    name = "snap_picks"
    takes_traces = True

    picks: str = reads("picks", "picks", help="The picks to move.")
    mode: Literal["onset", "peak", "trough", "zero-crossing"] = parameter("onset", help="The feature to snap to.")
    window: float | None = parameter(None, unit="s", gt=0, le=1, help="The largest move. By default, from the period.")
    output: str = writes("picks", "snapped-picks", help="The name of the moved picks.")

    def run(self, inputs: Inputs) -> Picks:
        return refraction.snap_picks(inputs.traces, inputs["picks"], self.mode, window=self.window)
