"""First breaks of a whole line, a record at a time."""

from itertools import islice

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Wave
from nsproc.core.errors import DataError, UsageError
from nsproc.core.picks import Picks, PickTimes
from nsproc.core.traces import TraceStream
from nsproc.refraction.picking.continuity import reconcile
from nsproc.refraction.picking.path import bridge_gaps
from nsproc.refraction.picking.refinement import refine
from nsproc.refraction.picking.scales import LEAST_SAMPLES, first_arrival_period, visible_level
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
    onset_level: float | None = None,
) -> Picks:
    """The onset of the first arrival, with one standard deviation, on each trace that shows one.

    `traces` gives shot gathers of one component. `min_velocity` and `max_velocity` (m/s) confine the search to
    times between distance / max_velocity and distance / min_velocity; without them nothing is assumed of time
    zero. Traces beyond `max_offset` (m) are not picked. `period` (s) is that of the first arrivals, and
    `onset_level` the part of its height at which the first lobe counts as begun; both are measured unless given.
    The first arrival is picked whatever `wave` says: for S waves, mute or exclude the P.
    """
    _check_options(min_velocity=min_velocity, max_velocity=max_velocity, max_offset=max_offset, period=period)
    if onset_level is not None and not 0 < onset_level <= 0.5:
        raise UsageError(f"onset_level is {onset_level:g}. Give a part of the first lobe, above 0 and up to 0.5.")
    _check_offsets(traces, max_offset)
    limits = Limits(SLOWEST[wave], min_velocity, max_velocity, max_offset)
    period, onset_level = _choose_scales(_probe(traces, limits), period, onset_level)

    tables, poor, usable = [], [], 0
    for gather in notes.tracked(traces, "Picking first breaks", len(traces.headers), len):
        spread = lay_out(gather, limits)
        tables.append(_pick_spread(spread, period, onset_level) if len(spread) else PickTimes.empty())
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


def _probe(traces: TraceStream, limits: Limits) -> list[Spread]:
    """A usable record from each part of the line."""
    spreads: list[Spread] = []
    for records in np.array_split(traces.records, PROBED_RECORDS):
        candidates = (lay_out(traces.read(int(record)), limits) for record in np.roll(records, len(records) // 2))
        spreads.extend(islice(filter(len, candidates), 1))
    if not spreads:
        raise DataError("Every trace is dead, constant or without a station. Check the selection and the geometry.")
    return spreads


def _choose_scales(spreads: list[Spread], period: float | None, onset_level: float | None) -> tuple[float, float]:
    shortest = LEAST_SAMPLES * max(spread.interval for spread in spreads)
    if period is None:
        period = first_arrival_period(spreads, shortest)
        notes.choose("period", period, "s", f"of the first arrivals on {notes.counted(len(spreads), 'record')}")
    elif not shortest <= period <= min(spread.samples.shape[1] * spread.interval for spread in spreads):
        raise UsageError(f"period is {period:g} s. Give one between {shortest:g} s and the length of a record.")
    if onset_level is None:
        onset_level = visible_level(spreads, period)
        notes.choose("onset_level", onset_level, "", "the part of the first lobe at which arrivals leave the noise")
    return period, onset_level


def _pick_spread(spread: Spread, period: float, onset_level: float) -> PickTimes:
    rough = bridge_gaps(spread.rough_times(period), spread.offset)
    rows = np.flatnonzero(np.isfinite(rough))
    if len(rows) == 0:
        return PickTimes.empty()
    samples = spread.samples if len(rows) == len(spread) else spread.samples[rows]
    onsets = refine(samples, spread.interval, period, rough[rows], onset_level)
    onsets = reconcile(onsets, spread.offset[rows], period)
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
