"""A record made ready for picking: its usable traces in order of offset, and the times to search."""

from dataclasses import dataclass

import numpy as np

from nsproc.core.columns import Array, TraceColumns
from nsproc.core.jit import kernel
from nsproc.core.traces import Component, Gather
from nsproc.refraction.picking.candidates import find_candidates
from nsproc.refraction.picking.corridor import Corridor
from nsproc.refraction.picking.path import follow_arrival

TIMING_SLACK = 0.15  # s by which a record's time zero may be wrong


@dataclass(frozen=True)
class Limits:
    """Bounds on the average velocity from source to receiver, and on the offset. None is no bound."""

    slowest_ground: float
    min_velocity: float | None
    max_velocity: float | None
    max_offset: float | None
    corridor: Corridor | None = None


@dataclass(frozen=True, eq=False)
class Spread:
    """`earliest` and `latest` are in seconds after the first sample, which is at `start_time`."""

    traces: TraceColumns
    rows: Array  # in the gather
    samples: Array
    interval: float
    start_time: float
    offset: Array
    earliest: Array
    latest: Array
    min_velocity: float
    in_corridor: bool

    def __len__(self) -> int:
        return len(self.offset)

    def rough_times(self, period: float) -> Array:
        """The first arrival to about a quarter of a period, after the first sample; NaN where none stands out."""
        candidates = find_candidates(self.samples, self.interval, period, self.earliest, self.latest, -self.start_time)
        return follow_arrival(candidates, self.offset, period, self.min_velocity)


def lay_out(gather: Gather, limits: Limits) -> Spread:
    """Leave out traces that are dead, constant, not finite, auxiliary, without a station or too far away."""
    headers, offset = gather.headers, gather.headers.offset
    samples = np.require(gather.samples, np.float32, ["C_CONTIGUOUS", "WRITEABLE"])
    usable = np.isfinite(offset) & _vary(samples) & ~headers.dead & (headers.component != Component.AUXILIARY)
    if limits.max_offset is not None:
        usable &= np.abs(offset) <= limits.max_offset
    rows = np.flatnonzero(usable)
    rows = rows[np.lexsort((headers.channel[rows], offset[rows]))]

    distance = np.hypot(offset[rows], np.fmax(np.abs(headers.source_depth[rows]), 0))
    earliest = distance / limits.max_velocity if limits.max_velocity else np.full(len(rows), -TIMING_SLACK)
    latest = distance / limits.min_velocity if limits.min_velocity else distance / limits.slowest_ground + TIMING_SLACK
    traces = TraceColumns(record=headers.record[rows], channel=headers.channel[rows])
    if limits.corridor is not None:
        opens, closes = limits.corridor.bounds(traces, offset[rows])
        earliest = np.maximum(earliest, opens)
        latest = np.minimum(latest, closes) if limits.min_velocity else closes
    return Spread(
        traces=traces,
        rows=rows,
        samples=samples if np.array_equal(rows, np.arange(len(samples))) else samples[rows],
        interval=float(gather.interval),
        start_time=gather.start_time,
        offset=offset[rows],
        earliest=earliest - gather.start_time,
        latest=latest - gather.start_time,
        min_velocity=min(limits.min_velocity or np.inf, limits.slowest_ground),
        in_corridor=limits.corridor is not None,
    )


@kernel(vector_math=True)
def _vary(samples: Array) -> Array:
    """Which traces are finite throughout, and not constant."""
    varies = np.zeros(len(samples), np.bool_)
    for i in range(len(samples)):
        trace, swing = samples[i], np.float32(0)
        for k in range(len(trace)):
            swing += abs(trace[k] - trace[0])
        varies[i] = 0 < swing < np.inf
    return varies
