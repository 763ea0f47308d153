"""Combining the records of repeated blows at one source."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.traces import Gather, TraceStream

Order = Literal["measured", "alternating", "halves"]


def subtract_opposite_blows(traces: TraceStream, order: Order = "measured") -> TraceStream:
    """One record for each source and spread: its blows in one direction less those in the other.

    The S waves of opposite horizontal blows have opposite signs and add up, while their P waves cancel. Records are
    scaled to the same energy first. The result has the number and polarity of the first blow. `order` says which
    blows are opposite to the first: those that anticorrelate with it, every second one, or the second half.
    """
    groups = _repeated_blows(traces)
    if all(len(group) == 1 for group in groups.values()):
        raise DataError("No two records share a source and a spread, so there are no opposite blows to subtract.")
    if alone := [first for first, group in groups.items() if len(group) == 1]:
        notes.warn(f"Records {notes.listed(alone)} have no opposite blow, and keep their P waves.")
    headers = traces.headers.take(np.isin(traces.headers.record, list(groups)))
    return replace(
        traces, headers=headers, read=lambda first: _difference([traces.read(r) for r in groups[first]], order)
    )


def _repeated_blows(traces: TraceStream) -> dict[int, list[int]]:
    """The records with the same source and receivers, by the first of them."""
    headers = traces.headers
    places = np.column_stack([headers[f"{end}_{axis}"] for end in ("source", "receiver") for axis in "xy"])
    layout = np.column_stack([np.nan_to_num(places).round(3) + 0.0, headers.component])
    order = np.argsort(headers.record, kind="stable")
    groups: dict[bytes, list[int]] = {}
    for rows in np.split(order, np.flatnonzero(np.diff(headers.record[order])) + 1):
        record = int(headers.record[rows[0]])
        key = layout[rows].tobytes() if np.isfinite(places[rows]).any() else str(record).encode()
        groups.setdefault(key, []).append(record)
    return {records[0]: records for records in groups.values()}


def _difference(blows: Sequence[Gather], order: Order) -> Gather:
    first, records = blows[0], notes.listed(int(blow.headers.record[0]) for blow in blows)
    if len(blows) == 1:
        return first
    if any(
        (b.samples.shape, b.interval, b.start_time) != (first.samples.shape, first.interval, first.start_time)
        for b in blows
    ):
        raise DataError(f"Records {records} are blows at one source with different time axes. Select those that agree.")
    live = ~np.any([blow.headers.dead for blow in blows], axis=0)
    samples = np.array([blow.samples for blow in blows]) * live[:, None]
    level = np.sqrt(np.mean(np.square(samples, dtype=np.float64), axis=2))
    heard = (level > 0).all(axis=0)
    if not heard.any():
        raise DataError(f"Records {records} have no live trace in common. Leave the empty record out.")
    opposite = _opposite(samples[:, heard] / level[:, heard, None], order)
    if not opposite.any():
        raise DataError(
            f"Records {records} all have the same polarity. If some blows are opposite, give their `order`."
        )
    samples = samples / np.median(level[:, heard] / level[0, heard], axis=1)[:, None, None]
    difference = (samples[~opposite].mean(axis=0) - samples[opposite].mean(axis=0)) / 2
    return replace(first, samples=difference.astype(first.samples.dtype), headers=first.headers.replace(dead=~live))


def _opposite(balanced: Array, order: Order) -> Array:
    place = np.arange(len(balanced))
    if order == "measured":
        return (balanced * balanced[0]).sum(axis=(1, 2)) < 0
    return place % 2 == 1 if order == "alternating" else place >= len(balanced) / 2
