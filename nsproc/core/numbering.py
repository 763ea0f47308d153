"""Giving every trace a record and channel number of its own."""

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array, occurrence
from nsproc.core.traces import UNNUMBERED, TraceHeaders


def numbered(headers: TraceHeaders, first_record: int = 1, *, renumber: bool = False) -> TraceHeaders:
    """Keep the files' numbers if they tell all traces apart; otherwise number in order, and say so."""
    missing = (headers.record == UNNUMBERED).any()
    if not (missing or renumber):
        if (headers.channel != UNNUMBERED).all() and _all_differ(headers.key):
            return headers
        kept = _with_channels(headers)
        if _all_differ(kept.key):
            return _noting_channels(headers, kept)
    record = first_record + np.cumsum(_record_starts(headers)) - 1
    numbers = f"numbered in order, {record[0]} to {record[-1]}"
    if missing or renumber:
        notes.inform(f"The records were {numbers}.")
    else:
        notes.warn(f"The same record number is given to different shots, so all records were {numbers}.")
    return _noting_channels(headers, _with_channels(headers.replace(record=record)))


def _all_differ(keys: Array) -> bool:
    return bool(np.diff(np.sort(keys)).all())


def _noting_channels(before: TraceHeaders, after: TraceHeaders) -> TraceHeaders:
    if (before.channel != after.channel).any():
        notes.inform("Channel numbers that were missing, or that repeat within a record, were given in order.")
    return after


def _changes(values: Array) -> Array:
    same = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    return np.concatenate([[True], ~same])


def _record_starts(headers: TraceHeaders) -> Array:
    """A record ends with its file or number, where its first channel comes again, or, unnumbered, with its shot."""
    starts = _changes(headers.file) | _changes(headers.record)
    # Auxiliary traces often carry no place.
    placed = np.flatnonzero(np.isfinite(headers.source_x) & (headers.record == UNNUMBERED))
    if len(placed):
        moves = _changes(headers.source_x[placed]) | _changes(headers.source_y[placed])
        starts[placed[moves & ~_changes(np.cumsum(starts)[placed])]] = True
    first = np.flatnonzero(starts)[np.cumsum(starts) - 1]
    again = (headers.channel == headers.channel[first]) & (headers.component == headers.component[first])
    return starts | (again & _changes(headers.channel))


def _with_channels(headers: TraceHeaders) -> TraceHeaders:
    """Fill in missing channels; number all of a shot's in order where they repeat, as they may for components."""
    shot = np.cumsum(_record_starts(headers))
    channel = number_channels(headers.record, headers.channel)
    pairs, counts = np.unique((shot << 32) + (channel.astype(np.int64) & 0xFFFFFFFF), return_counts=True)
    in_order = np.arange(len(headers)) - np.searchsorted(shot, shot) + 1
    return headers.replace(channel=np.where(np.isin(shot, pairs[counts > 1] >> 32), in_order, channel))


def number_channels(record: Array, channel: Array) -> Array:
    """`channel`, with unnumbered traces counted on from the highest channel of their record."""
    numbers, group = np.unique(record, return_inverse=True)
    highest = np.zeros(len(numbers), np.int64)
    np.maximum.at(highest, group, channel)
    rows = np.flatnonzero(channel == UNNUMBERED)
    numbered = channel.copy()
    numbered[rows] = highest[group[rows]] + 1 + occurrence(group[rows])
    return numbered
