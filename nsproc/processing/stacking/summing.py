"""Stacks by bin, by receiver or by source, summed as the records stream by."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.jit import kernel
from nsproc.core.stacking_velocities import StackingVelocities
from nsproc.core.traces import Component, Gather, TraceHeaders, TraceStream
from nsproc.processing.stacking.prestack import Prestack

Grouping = Literal["cmp", "receiver", "source"]


@dataclass(frozen=True, eq=False)
class Stack:
    """`power` is Σ((Σa)² − Σa²) / Σ((n − 1) Σa²): the share of the traces' power that survives stacking.

    It is 0 for noise and 1 for identical traces, whatever the fold and the gain. `common` is its numerator at each
    time. In a stack by station, `rows` gives each trace's row in the geometry.
    """

    gather: Gather
    power: float
    common: Array
    rows: Array

    @property
    def traces(self) -> TraceStream:
        return TraceStream.of([self.gather])


def stack(line: Prestack, velocities: StackingVelocities, by: Grouping = "cmp") -> Stack:
    """The mean of the live samples after statics and moveout, in order of position. Time zero is the flat datum."""
    if by == "cmp":
        group, members = line.bins.index, np.arange(len(line.bins))
        position, x, y, named = line.bins.position, line.bins.x, line.bins.y, {}
    else:
        stations = line.geometry.sources if by == "source" else line.geometry.receivers
        members = np.unique(line.table[by])
        members = members[np.argsort(stations.position[members], kind="stable")]
        rank = np.zeros(len(stations), np.int64)
        rank[members] = np.arange(len(members))
        group, stations = rank[line.table[by]], stations.take(members)
        position, x, y = stations.position, stations.x, stations.y
        named = {f"{by}_station": stations.station, f"{by}_elevation": stations.elevation}
    total, energy, count = np.zeros((3, len(members), len(line.times)), np.float32)
    fold = np.zeros(len(members), np.int64)
    for rows, samples, live in line.corrected(velocities, line.times, "Stacking"):
        _add(samples, live, group[rows], total, energy, count)
        np.add.at(fold, group[rows], 1)
    common = (total**2 - energy).sum(axis=0, dtype=np.float64)
    whole = (np.maximum(count - 1, 0) * energy).sum(dtype=np.float64)
    number = 1 + np.arange(len(members))
    places = {"position": position, "x": x, "y": y}
    headers = TraceHeaders(
        record=np.ones(len(members)),
        channel=number,
        cmp=number,
        fold=fold,
        dead=fold == 0,
        component=np.full(len(members), Component.RADIAL if line.vp_vs else Component.VERTICAL),
        datum=np.full(len(members), line.datum),
        **{f"{end}_{name}": values for end in ("source", "receiver") for name, values in places.items()},
        **named,
    )
    gather = Gather(total / np.maximum(count, 1), line.interval, 0.0, headers)
    return Stack(gather, float(common.sum() / whole) if whole > 0 else 0.0, common, members)


@kernel(vector_math=True)
def _add(samples: Array, live: Array, group: Array, total: Array, energy: Array, count: Array) -> None:
    for i in range(len(samples)):
        row = group[i]
        for j in range(samples.shape[1]):
            total[row, j] += samples[i, j]
            energy[row, j] += samples[i, j] ** 2
            count[row, j] += live[i, j]
