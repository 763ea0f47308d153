"""Combining the records of repeated blows at one source."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Literal

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.traces import Gather, TraceStream

Pattern = Literal["measured", "alternating", "halves"]
Stacking = Literal["mean", "median", "diversity"]

_OPPOSED = -0.1  # a mean correlation below this is more than noise


def subtract_opposite_blows(traces: TraceStream, pattern: Pattern = "measured") -> TraceStream:
    """One record for each source and spread: its blows in one direction less those in the other.

    The S waves of opposite horizontal blows have opposite signs and add up, while their P waves cancel. Records are
    scaled to the same energy first. The result has the number and polarity of the first blow. `pattern` says which
    blows are opposite to the first: those that anticorrelate with it, every second one, or the second half.
    """
    groups = _repeated_blows(traces)
    if all(len(group) == 1 for group in groups.values()):
        raise DataError("No two records share a source and a spread, so there are no opposite blows to subtract.")
    if alone := [first for first, group in groups.items() if len(group) == 1]:
        notes.warn(f"Records {notes.listed(alone)} have no opposite blow, and keep their P waves.")
    headers = traces.headers.take(np.isin(traces.headers.record, list(groups)))
    return replace(
        traces, headers=headers, read=lambda first: _difference([traces.read(r) for r in groups[first]], pattern)
    )


def stack_blows(traces: TraceStream, method: Stacking = "mean") -> TraceStream:
    """One record for each source and spread, with the number of its first blow. Dead traces do not count.

    `diversity` weights each trace by the inverse of its power, which suits equal blows in unequal noise.
    """
    groups = _repeated_blows(traces)
    if all(len(group) == 1 for group in groups.values()):
        notes.warn("No two records share a source and a spread, so there is nothing to stack.")
        return traces
    notes.inform(f"{notes.counted(len(traces), 'blow')} are stacked into {notes.counted(len(groups), 'record')}.")
    headers = traces.headers
    first_blow = {record: first for first, group in groups.items() for record in group}
    records, place = np.unique(headers.record, return_inverse=True)
    stacked = headers.replace(record=np.array([first_blow[record] for record in records.tolist()])[place])
    kept = headers.take(stacked.record == headers.record)
    kept = kept.replace(dead=~np.isin(kept.key, stacked.key[~headers.dead]) & kept.dead)
    return replace(traces, headers=kept, read=lambda first: _sum([traces.read(r) for r in groups[first]], method))


def _sum(blows: Sequence[Gather], method: Stacking) -> Gather:
    first = blows[0]
    _require_one_time_axis(blows)
    live = ~np.array([blow.headers.dead for blow in blows])
    samples = np.array([blow.samples for blow in blows]) * live[..., None]
    power = np.mean(np.square(samples, dtype=np.float64), axis=2)
    balanced = samples / np.sqrt(np.where(power > 0, power, 1))[..., None]
    if (opposed := np.mean(balanced * balanced[0], axis=(1, 2)) < _OPPOSED).any():
        notes.warn(
            f"Records {notes.listed(blow.headers.record[0] for blow in compress(blows, opposed))} anticorrelate "
            f"with record {first.headers.record[0]}, and weaken its stack. Check their triggers, or use subtract_blows."
        )
    if method == "median":
        total = np.nanmedian(np.where((live | ~live.any(axis=0))[..., None], samples, np.nan), axis=0)
    else:
        weight = live / np.where(power > 0, power, np.inf) if method == "diversity" else live.astype(float)
        total = np.einsum("bt,bts->ts", weight / np.where(weight.any(axis=0), weight.sum(axis=0), 1), samples)
    headers = first.headers.replace(dead=~live.any(axis=0))
    return replace(first, samples=total.astype(first.samples.dtype), headers=headers)


def _require_one_time_axis(blows: Sequence[Gather]) -> None:
    if len({(blow.samples.shape, blow.interval, blow.start_time) for blow in blows}) > 1:
        records = notes.listed(int(blow.headers.record[0]) for blow in blows)
        raise DataError(f"Records {records} are blows at one source with different time axes. Select those that agree.")


def _repeated_blows(traces: TraceStream) -> dict[int, list[int]]:
    """The records with the same source and receivers, by the first of them."""
    headers = traces.headers
    places = np.column_stack([headers[f"{end}_{axis}"] for end in ("source", "receiver") for axis in "xy"])
    layout = np.column_stack([np.nan_to_num(places).round(3) + 0.0, headers.component, headers.source_depth])
    order = np.argsort(headers.record, kind="stable")
    groups: dict[bytes, list[int]] = {}
    for rows in np.split(order, np.flatnonzero(np.diff(headers.record[order])) + 1):
        record = int(headers.record[rows[0]])
        key = layout[rows].tobytes() if np.isfinite(places[rows]).any() else str(record).encode()
        groups.setdefault(key, []).append(record)
    return {records[0]: records for records in groups.values()}


def _difference(blows: Sequence[Gather], pattern: Pattern) -> Gather:
    first, records = blows[0], notes.listed(int(blow.headers.record[0]) for blow in blows)
    if len(blows) == 1:
        return first
    _require_one_time_axis(blows)
    live = ~np.any([blow.headers.dead for blow in blows], axis=0)
    samples = np.array([blow.samples for blow in blows]) * live[:, None]
    level = np.sqrt(np.mean(np.square(samples, dtype=np.float64), axis=2))
    heard = (level > 0).all(axis=0)
    if not heard.any():
        raise DataError(f"Records {records} have no live trace in common. Leave the empty record out.")
    opposite = _opposite(samples[:, heard] / level[:, heard, None], pattern)
    if not opposite.any():
        raise DataError(
            f"Records {records} all have the same polarity. If some blows are opposite, give their `pattern`."
        )
    samples = samples / np.median(level[:, heard] / level[0, heard], axis=1)[:, None, None]
    difference = (samples[~opposite].mean(axis=0) - samples[opposite].mean(axis=0)) / 2
    return replace(first, samples=difference.astype(first.samples.dtype), headers=first.headers.replace(dead=~live))


def _opposite(balanced: Array, pattern: Pattern) -> Array:
    place = np.arange(len(balanced))
    if pattern == "measured":
        return (balanced * balanced[0]).sum(axis=(1, 2)) < 0
    return place % 2 == 1 if pattern == "alternating" else place >= len(balanced) / 2
