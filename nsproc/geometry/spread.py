"""A regular spread, fixed or rolling, described by a few numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array, TraceColumns, occurrence
from nsproc.core.errors import UsageError
from nsproc.core.limits import LINE_TRACES
from nsproc.core.tables import RelationRows, RelationTable, StationRows, StationTable
from nsproc.core.traces import Component, TraceHeaders

_FURTHEST = 1e7  # m
_ORIGIN = "The spread"


@dataclass(frozen=True)
class Spread:
    """A regular spread, fixed or rolling, for `Project.import_geometry`. Channels are `spacing` metres apart from
    `first_position`. Shots are at `source_positions`, or every `source_step` from the first, with `repeats` records
    at each, and the spread moves by `roll` between them. A line without traces needs `channels` and `records`.
    """

    spacing: float | None = None  # from one channel to the next; negative if they count down the line
    first_position: float | None = None  # of the first record's first channel; 0 by default
    source_positions: Sequence[float] = ()  # of each shot point in turn, or of the first if the source steps
    source_step: float | None = None  # from one shot point to the next; by default the roll
    roll: float | None = None  # how far the spread moves from one shot point to the next
    repeats: int | None = None  # consecutive records at each shot point
    channels: int | None = None  # these two stand in for the traces, on a line that has none yet
    records: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "source_positions", tuple(np.ravel(self.source_positions).astype(float).tolist()))


def spread_tables(spread: Spread, traces: TraceHeaders | None) -> tuple[StationTable, StationTable, RelationTable]:
    """The sources, receivers and relations of `traces` in order of record and channel, or of a line without any."""
    _check(spread)
    assert spread.spacing is not None
    keys, place = _traces(spread, traces)
    order = np.unique(keys.record, return_inverse=True)[1]
    count = int(order.max()) + 1
    shot = order // _repeats(spread, count)
    listed = np.asarray(spread.source_positions, np.float64)
    step = (spread.roll or 0.0) if spread.source_step is None else spread.source_step
    source = listed[shot] if len(listed) > 1 else listed[0] + shot * step
    receiver = (spread.first_position or 0.0) + place * spread.spacing + shot * (spread.roll or 0.0)
    (sources, source), (receivers, receiver) = _stations(source), _stations(receiver)
    notes.inform(
        f"{notes.counted(count, 'record')} of {notes.counted(int(place.max()) + 1, 'channel')}: sources at "
        f"{notes.listed(sources.rows.position.tolist())} m, receivers from {receivers.rows.position[0]:.10g} to "
        f"{receivers.rows.position[-1]:.10g} m."
    )
    relations = RelationRows(
        record=keys.record,
        channel=keys.channel,
        source=source,
        receiver=receiver,
        source_index=np.array(1),
        receiver_index=np.array(1),
    )
    return sources, receivers, RelationTable(relations, _ORIGIN)


def _check(spread: Spread) -> None:
    if not spread.spacing or not len(spread.source_positions):
        raise UsageError("A spread needs --spacing, other than 0, and --source-positions: such as -5, or -5,23,51.")
    lengths = [spread.spacing, spread.first_position, spread.source_step, spread.roll, *spread.source_positions]
    if not all(abs(length or 0) < _FURTHEST for length in lengths):
        raise UsageError("The positions and steps of a spread must be numbers of metres along the line.")
    if any(count is not None and count < 1 for count in (spread.repeats, spread.channels, spread.records)):
        raise UsageError("--repeats, --channels and --records must be at least 1.")
    if len(spread.source_positions) > 1 and spread.source_step is not None:
        raise UsageError("Give all the --source-positions, or the first and --source-step, not both.")


def _traces(spread: Spread, traces: TraceHeaders | None) -> tuple[TraceColumns, Array]:
    """The traces, and the place of each in its spread. The components of a receiver share a place."""
    if traces is not None and len(traces := traces.take(traces.component != Component.AUXILIARY).sorted()):
        group = traces.record * 256 + traces.component
        place = occurrence(group)
        sizes = np.unique(group, return_counts=True)[1]
        if np.ptp(sizes):
            raise UsageError(
                f"The line's records have from {sizes.min()} to {sizes.max()} channels, so they are not of one "
                "regular spread. Describe them with --sources, --receivers and --relations."
            )
        for name, held in (("channels", sizes[0]), ("records", len(np.unique(traces.record)))):
            if getattr(spread, name) not in (None, held):
                raise UsageError(f"The line has {held} {name}, not {getattr(spread, name)}. Leave --{name} out.")
        return traces, place
    listed = len(spread.source_positions)
    records = spread.records or (listed * (spread.repeats or 1) if listed > 1 else None)
    if spread.channels is None or records is None:
        raise UsageError("The line has no traces to count. Import them first, or give --channels and --records.")
    if records * spread.channels > LINE_TRACES:
        raise UsageError(f"--records and --channels make over {LINE_TRACES:,} traces. Correct them.")
    record, place = np.divmod(np.arange(records * spread.channels), spread.channels)
    return TraceColumns(record=record + 1, channel=place + 1), place


def _repeats(spread: Spread, records: int) -> int:
    listed = len(spread.source_positions)
    repeats = spread.repeats or 1
    if listed > 1 and listed * repeats != records:
        hint = f"--repeats {records // listed}" if records % listed == 0 else "a position for each record"
        raise UsageError(
            f"There are {notes.counted(records, 'record')}, but --source-positions accounts for {listed * repeats}. "
            f"Give {hint}."
        )
    return repeats


def _stations(position: Array) -> tuple[StationTable, Array]:
    """Stations numbered from 1 along the line, and the number of each of `position`."""
    places, row = np.unique(np.round(position, 6) + 0.0, return_inverse=True)
    return StationTable(StationRows(station=np.arange(1, len(places) + 1), position=places), _ORIGIN), row + 1
