"""First breaks of a whole line, a record at a time."""

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Wave
from nsproc.core.errors import DataError, UsageError
from nsproc.core.picks import Picks, PickTimes
from nsproc.core.traces import TraceStream
from nsproc.refraction.picking.path import bridge_gaps
from nsproc.refraction.picking.period import first_arrival_period
from nsproc.refraction.picking.refinement import refine
from nsproc.refraction.picking.spread import SLOWEST, Limits, Spread, lay_out

PROBED_RECORDS = 9  # spread along the line, to measure the period on
POOR_YIELD = 0.5  # the picked part of a record's usable traces below which the user is told


def pick_first_breaks(
    traces: TraceStream,
    *,
    wave: Wave = "p",
    min_velocity: float | None = None,
    max_velocity: float | None = None,
    max_offset: float | None = None,
    period: float | None = None,
) -> Picks:
    """The onset of the first arrival, with one standard deviation, on each trace that shows one.

    `traces` gives shot gathers of one component. `min_velocity` and `max_velocity` (m/s) confine the search to
    times between distance / max_velocity and distance / min_velocity; without them nothing is assumed of time
    zero. Traces beyond `max_offset` (m) are not picked. `period` (s) is that of the first arrivals, and is
    measured unless given. The first arrival is picked whatever `wave` says: for S waves, mute or exclude the P.
    """
    _check_options(min_velocity=min_velocity, max_velocity=max_velocity, max_offset=max_offset, period=period)
    _check_offsets(traces, max_offset)
    limits = Limits(SLOWEST[wave], min_velocity, max_velocity, max_offset)
    period = period or _choose_period(traces, limits)

    tables, poor, usable = [], [], 0
    for gather in notes.tracked(traces, "Picking first breaks", len(traces.headers), len):
        spread = lay_out(gather, limits)
        tables.append(_pick_spread(spread, period) if period and len(spread) else PickTimes.empty())
        usable += len(spread)
        if len(tables[-1]) < POOR_YIELD * len(spread):
            poor.append(int(spread.traces.record[0]))
    times = PickTimes.concatenate(tables).sorted()
    _report(times, usable, poor)
    return Picks(times, wave)


def _check_options(**options: float | None) -> None:
    for name, value in options.items():
        if value is not None and not 0 < value < np.inf:
            raise UsageError(f"{name} is {value:g}. Give a positive number, or leave it out.")
    slowest, fastest = options["min_velocity"], options["max_velocity"]
    if slowest and fastest and slowest >= fastest:
        raise UsageError(f"min_velocity ({slowest:g} m/s) is not below max_velocity ({fastest:g} m/s). Correct one.")


def _check_offsets(traces: TraceStream, max_offset: float | None) -> None:
    distance = np.abs(traces.headers.offset)
    distance = distance[np.isfinite(distance)]
    if not distance.any():
        raise DataError("No trace has an offset, and the picker follows arrivals by offset. Import the geometry first.")
    if max_offset is not None and distance.min() > max_offset:
        raise DataError(f"max_offset is {max_offset:g} m, but the nearest trace is at {distance.min():g} m. Raise it.")


def _choose_period(traces: TraceStream, limits: Limits) -> float | None:
    """None if no record has a usable trace."""
    spreads = []
    for records in np.array_split(traces.records, PROBED_RECORDS):
        candidates = (lay_out(traces.read(int(record)), limits) for record in np.roll(records, len(records) // 2))
        spread = next(filter(len, candidates), None)
        if spread is not None:
            spreads.append(spread)
    if not spreads:
        return None
    period = first_arrival_period(spreads)
    notes.choose("period", period, "s", f"of the first arrivals on {notes.counted(len(spreads), 'record')}")
    return period


def _pick_spread(spread: Spread, period: float) -> PickTimes:
    rough = bridge_gaps(spread.rough_times(period), spread.offset)
    rows = np.flatnonzero(np.isfinite(rough))
    if len(rows) == 0:
        return PickTimes.empty()
    samples = spread.samples if len(rows) == len(spread) else spread.samples[rows]
    onsets = refine(samples, spread.interval, period, spread.offset[rows], rough[rows])
    picks = PickTimes(
        **spread.traces.take(rows).columns(), time=spread.start_time + onsets.time, uncertainty=onsets.uncertainty
    )
    return picks.take((onsets.time >= spread.earliest[rows]) & (onsets.time <= spread.latest[rows]))


def _report(times: PickTimes, usable: int, poor: list[int]) -> None:
    if len(times) == 0:
        notes.warn("No first arrival stands out of the noise. Look at a record, and check the velocity limits.")
        return
    notes.inform(f"Picked {len(times):,} of {notes.counted(usable, 'usable trace')}.")
    notes.measure("picked_fraction", len(times) / usable)
    notes.measure("median_uncertainty_ms", 1e3 * float(np.median(times.uncertainty)))
    if poor:
        notes.warn(
            f"Most traces show no clear first arrival on {notes.counted(len(poor), 'record')}: {notes.listed(poor)}. "
            "Look at them, and filter the noise or set max_offset."
        )
