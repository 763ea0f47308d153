"""Muting. The zone named is zero throughout, and a cosine taper lies outside it."""

from collections.abc import Sequence

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array, find_rows, values_at
from nsproc.core.errors import DataError
from nsproc.core.picks import Picks
from nsproc.core.traces import Component, Gather, TraceStream


def mute(gather: Gather, start: Array | float, end: Array | float, taper: float) -> Gather:
    """Zero each trace from its `start` to its `end` time (s). A NaN, or an end before the start, mutes nothing."""
    first, last = (np.broadcast_to(limit, len(gather))[:, None] for limit in (start, end))
    muted = (last >= first) & (gather.headers.component != Component.AUXILIARY)[:, None]
    outside = np.maximum(first - gather.times, gather.times - last) - 1e-6 * gather.interval
    gain = ramp(outside / taper) if taper else outside > 0
    return gather.with_samples(gather.samples * np.where(muted, gain, 1).astype(gather.samples.dtype))


def ramp(share: Array) -> Array:
    """A half cosine from 0 at zero to 1 at one."""
    return 0.5 - 0.5 * np.cos(np.pi * np.clip(share, 0, 1))


def mute_by_offset(
    gather: Gather, offsets: Sequence[float], starts: Sequence[float] | None, ends: Sequence[float] | None, taper: float
) -> Gather:
    """Mute between times that are interpolated in offset. Offsets are distances, unless one is negative.

    None is that end of the trace, and then the other time is held beyond the offsets given.
    """
    offset = gather.headers.offset if min(offsets) < 0 else np.abs(gather.headers.offset)
    beyond = None if starts is None or ends is None else np.nan
    start = -np.inf if starts is None else np.interp(offset, offsets, starts, beyond, beyond)
    return mute(gather, start, np.inf if ends is None else np.interp(offset, offsets, ends), taper)


def mute_air_blast(gather: Gather, velocity: float, length: float, error: float, taper: float) -> Gather:
    """Mute for `length` seconds from the arrival of sound, whose speed may differ by the share `error`."""
    headers = gather.headers
    time = np.hypot(headers.offset, np.nan_to_num(headers.receiver_elevation - headers.source_elevation)) / velocity
    static = headers.source_static + headers.receiver_static
    return mute(gather, time / (1 + error) + static, time / (1 - error) + static + length, taper)


def mute_to_picks(traces: TraceStream, picks: Picks, delay: float, taper: float) -> TraceStream:
    """Mute up to `delay` seconds after each first break, following the statics that the traces carry.

    A trace without a pick takes a time from its record's others, by offset. Beyond the last pick, that time
    goes on at the mean velocity to it.
    """
    times = picks.times.sorted()
    recorded = times.time - picks.shifts.of(times.record)
    records = traces.records
    if len(unpicked := np.setdiff1d(records, times.record)) == len(records):
        raise DataError("The picks are for none of these records. Name picks of the same traces.")
    if len(unpicked):
        notes.warn(f"Records {notes.listed(unpicked.tolist())} have no picks, and are not muted.")

    def muted(gather: Gather) -> Gather:
        headers = gather.headers
        rows = slice(*np.searchsorted(times.record, [headers.record[0], headers.record[0] + 1]))
        time = values_at(recorded[rows], find_rows(times.channel[rows], headers.channel)) + headers.shot_shift
        time = _filled(time, headers.offset) + headers.source_static + headers.receiver_static
        return mute(gather, -np.inf, time + delay, taper)

    return traces.map(muted)


def _filled(time: Array, offset: Array) -> Array:
    known = np.flatnonzero(np.isfinite(time) & np.isfinite(offset))
    filled = time.copy()
    for side in (offset < 0, offset >= 0):
        guides = known[side[known]] if side[known].any() else known
        if len(guides):
            guides = guides[np.argsort(np.abs(offset[guides]))]
            distance, wanted = np.abs(offset[guides]), side & np.isnan(time)
            beyond = np.maximum(np.abs(offset[wanted]) / (distance[-1] or np.inf), 1)
            filled[wanted] = np.interp(np.abs(offset[wanted]), distance, time[guides]) * beyond
    return filled
