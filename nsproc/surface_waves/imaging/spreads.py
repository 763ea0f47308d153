"""Which records of a line share a spread of receivers, and their traces as one-sided gathers."""

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.traces import Gather, TraceHeaders

FEWEST_RECEIVERS = 6  # with fewer, noise lines up as well as a wave does
MOST_RECEIVERS = 96  # on one side of a shot; more add work and lateral change, and little resolution
_WALKAWAY_OVERLAP = 0.6  # of a spread's length: moved from its source by less than the rest, it sees the same ground


def find_spreads(headers: TraceHeaders, max_offset: float | None = None) -> list[Array]:
    """The record numbers of each spread, in order along the line.

    Records are one spread if their receivers have the same middle, or if they overlap well and share their source.
    Of a record with more than 96 traces, only those that `one_sided` keeps count.
    """
    order = np.argsort(headers.record, kind="stable")
    records, starts, counts = np.unique(headers.record[order], return_index=True, return_counts=True)
    position, source = headers.receiver_position[order], headers.source_position[order][starts]
    first, last = np.fmin.reduceat(position, starts), np.fmax.reduceat(position, starts)
    spacing = (last - first) / np.maximum(counts - 1, 1)
    reach = np.where(counts > MOST_RECEIVERS, max_offset or MOST_RECEIVERS * spacing, np.inf)
    nearest = source if max_offset else source.clip(first, last)
    first, last = np.maximum(first, nearest - reach), np.minimum(last, nearest + reach)
    middle = (first + last) / 2

    groups: list[list[int]] = []
    for row in np.argsort(middle, kind="stable")[: np.isfinite(middle).sum()]:
        if groups and middle[row] - middle[groups[-1][0]] <= 0.75 * spacing[row]:  # an end channel may be missing
            groups[-1].append(row)
        else:
            groups.append([row])

    spreads: list[list[int]] = []
    for group in groups:
        rows = (spreads[-1] if spreads else []) + group
        shared = last[rows].min() - first[rows].max() >= _WALKAWAY_OVERLAP * (last[rows] - first[rows]).max()
        if spreads and shared and np.ptp(source[rows]) < 0.25 * spacing[group[0]]:
            spreads[-1] = rows
        else:
            spreads.append(group)
    return [records[np.sort(rows)] for rows in spreads]


def one_sided(gather: Gather, min_offset: float | None = None, max_offset: float | None = None) -> list[Gather]:
    """The live traces of each component on each side of the source that has enough, nearest first.

    With no `max_offset`, a side keeps its nearest 96 traces.
    """
    headers = gather.headers
    offset, distance = headers.offset, np.abs(headers.offset)
    with np.errstate(invalid="ignore"):
        swing = np.ptp(gather.samples, axis=1)
    live = ~headers.dead & np.isfinite(swing) & (swing > 0)
    live &= (distance >= (min_offset or 0)) & (distance <= (max_offset or np.inf))
    sides = []
    for component in np.unique(headers.component):
        for side in (offset > 0, offset < 0):
            rows = np.flatnonzero(live & side & (headers.component == component))
            rows = rows[np.argsort(distance[rows], kind="stable")][: None if max_offset else MOST_RECEIVERS]
            if len(np.unique(distance[rows])) >= FEWEST_RECEIVERS:
                sides.append(gather.take(rows))
    return sides
