"""Where a line's sources and receivers are, and which of them made each trace."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nsproc.core.columns import Array, Columns, TraceColumns, column, values_at
from nsproc.core.traces import Component, TraceHeaders, signed_offset


@dataclass(frozen=True, eq=False, kw_only=True)
class Stations(Columns):
    """Sources or receivers. `line`, `station` and `index` together identify one."""

    station: Array = column()
    line: Array = column(np.str_, "")  # the source or receiver line within a patch
    index: Array = column(np.int32, 1)  # tells apart repeated occupations of one station
    position: Array = column(fill=np.nan)
    x: Array = column(fill=np.nan)
    y: Array = column(fill=np.nan)
    elevation: Array = column(fill=np.nan)  # of the surface
    depth: Array = column(fill=0.0)  # below the surface
    uphole_time: Array = column(fill=np.nan)

    def find(self, others: "Stations") -> Array:
        """The row here of each of `others`, or −1."""
        rows = {name: row for row, name in enumerate(self._identities())}
        return np.array([rows.get(name, -1) for name in others._identities()], dtype=np.int64)

    def _identities(self) -> list[tuple[str, float, int]]:
        return list(zip(self.line.tolist(), self.station.tolist(), self.index.tolist(), strict=True))


@dataclass(frozen=True, eq=False, kw_only=True)
class Relations(TraceColumns):
    """For each trace, the rows of its source and receiver in the station tables. Sorted by trace."""

    source: Array = column(np.int32)
    receiver: Array = column(np.int32)
    component: Array = column(np.int8, 0)  # overrides the trace header's where it is not unknown


@dataclass(frozen=True, eq=False, kw_only=True)
class LineAxis(Columns):
    """The smooth course of the line on the map, as vertices in order of position."""

    position: Array = column()
    x: Array = column()
    y: Array = column()


@dataclass(frozen=True, eq=False)
class Geometry:
    """Where a line's sources and receivers are, and which of them made each trace."""

    sources: Stations
    receivers: Stations
    relations: Relations
    axis: LineAxis = field(default_factory=LineAxis.empty)
    crs: str | None = None  # the projected system of x and y, if it is known; they are in metres whatever its unit

    def locate(self, traces: TraceColumns) -> Relations:
        """The stations of `traces`, in their order; source and receiver are −1 for a trace that has none."""
        keys, ends = self._lookup
        rows = np.searchsorted(keys, traces.key)
        source, receiver, component = ends[:, np.where(keys[rows] == traces.key, rows, -1)]
        return Relations(
            record=traces.record, channel=traces.channel, source=source, receiver=receiver, component=component
        )

    @cached_property
    def _lookup(self) -> tuple[Array, Array]:
        """The sorted relations and a last one for unknown traces, kept so that a record costs no pass over the line."""
        known = self.relations.sorted()
        ends = [np.append(known.source, -1), np.append(known.receiver, -1), np.append(known.component, 0)]
        return np.append(known.key, np.iinfo(np.int64).max), np.array(ends, np.int32)

    def offset(self, source: Array, receiver: Array) -> Array:
        """Signed offsets between rows of the station tables."""
        east, north, along = (
            values_at(self.receivers[name], receiver) - values_at(self.sources[name], source)
            for name in ("x", "y", "position")
        )
        return signed_offset(east, north, along)

    def fill(self, headers: TraceHeaders) -> TraceHeaders:
        """`headers` with this geometry in their station columns, and NaN for traces that it lacks; not a stack."""
        if headers.stacked.any():
            return headers
        located = self.locate(headers)
        rotated = (located.component == Component.INLINE) & (headers.component == Component.RADIAL)
        rotated |= (located.component == Component.CROSSLINE) & (headers.component == Component.TRANSVERSE)
        ends = (("source", self.sources, located.source), ("receiver", self.receivers, located.receiver))
        return headers.replace(
            component=np.where((located.component > 0) & ~rotated, located.component, headers.component),
            source_depth=values_at(self.sources.depth, located.source, 0.0),
            uphole_time=values_at(self.sources.uphole_time, located.source),
            **{
                f"{end}_{name}": values_at(stations[name], rows)
                for end, stations, rows in ends
                for name in ("station", "position", "x", "y", "elevation")
            },
        )
