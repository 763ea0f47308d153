"""Which records of a line share a spread of receivers, and their traces as one-sided gathers."""

from dataclasses import dataclass

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.traces import Gather, TraceHeaders

FEWEST_RECEIVERS = 6  # with fewer, noise lines up as well as a wave does
_MOST_RECEIVERS = 96  # on one side of a shot; more add work and lateral change, and little resolution
_SAME_END = 0.1  # of a spread's length: the shift of an end that leaves it the same spread


@dataclass(frozen=True, eq=False)
class Spread:
    """Records, and the stretch of the line (positions, m) whose receivers are used."""

    records: Array
    first: float
    last: float


def find_spreads(headers: TraceHeaders) -> list[Spread]:
    """Group the records whose receivers cover the same stretch, in order along the line.

    Records with the same middle are one spread too, whatever their length, since a position has one set of curves.
    """
    order = np.argsort(headers.record, kind="stable")
    records, starts = np.unique(headers.record[order], return_index=True)
    position = headers.receiver_position[order]
    first, last = np.fmin.reduceat(position, starts), np.fmax.reduceat(position, starts)
    middle, length = (first + last) / 2, last - first
    spacing = length / np.maximum(np.diff(starts, append=len(order)) - 1, 1)
    reach = np.minimum(_SAME_END * length, 1.5 * spacing) / 2  # so that an end channel may be missing
    groups: list[list[int]] = []
    for row in np.argsort(middle, kind="stable")[: np.isfinite(middle).sum()]:
        if groups and middle[row] - middle[groups[-1][0]] <= reach[row]:
            groups[-1].append(row)
        else:
            groups.append([row])
    return [Spread(records[np.sort(rows)], first[rows].min(), last[rows].max()) for rows in groups]


def one_sided(gather: Gather, min_offset: float | None = None, max_offset: float | None = None) -> list[Gather]:
    """The live traces on each side of the source that has enough, nearest first.

    With no `max_offset`, a side keeps its nearest 96 traces.
    """
    offset = gather.headers.offset
    distance = np.abs(offset)
    with np.errstate(invalid="ignore"):
        swing = np.ptp(gather.samples, axis=1)
    live = ~gather.headers.dead & np.isfinite(swing) & (swing > 0)
    live &= (distance >= (min_offset or 0)) & (distance <= (max_offset or np.inf))
    sides = []
    for side in (offset > 0, offset < 0):
        rows = np.flatnonzero(live & side)
        rows = rows[np.argsort(distance[rows], kind="stable")][: None if max_offset else _MOST_RECEIVERS]
        if len(np.unique(distance[rows])) >= FEWEST_RECEIVERS:
            sides.append(gather.take(rows))
    return sides
