"""A band of times to which the search is confined."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array, TraceColumns, values_at
from nsproc.core.errors import DataError, UsageError
from nsproc.core.picks import PickTimes
from nsproc.core.traces import TraceHeaders
from nsproc.refraction.picking.path import bridge_gaps

WIDTH = 0.15  # of a typical time: wider forgives a rough corridor, narrower keeps other waves out


@dataclass(frozen=True)
class Corridor:
    """`centre` gives the times of one record's traces from their ascending offsets; NaN where it has none."""

    centre: Callable[[TraceColumns, Array], Array]
    half_width: float
    least_part: float = np.nan  # of the centre's time, which keeps the P wave out near the shot

    def bounds(self, traces: TraceColumns, offset: Array) -> tuple[Array, Array]:
        """The earliest and latest time; where there is no centre, the latest comes first."""
        centre = self.centre(traces, offset)
        opens = np.fmax(centre - self.half_width, self.least_part * centre)
        known = np.isfinite(centre)
        return np.where(known, opens, 1.0), np.where(known, centre + self.half_width, 0.0)


def along_offsets(points: Sequence[Sequence[float]], half_width: float | None) -> Corridor:
    """Straight between (offset, time) points and beyond the last. Without a negative offset, both sides are alike."""
    if len(points) < 2 or any(len(point) != 2 for point in points) or not np.isfinite(points).all():
        raise UsageError("corridor needs two or more pairs of offset (m) and time (s), as in [[0, 0], [100, 0.25]].")
    x, t = np.array(sorted(map(tuple, points)), float).T
    if not np.diff(x).all():
        raise UsageError(f"corridor has two times at offset {x[np.argmin(np.diff(x))]:g} m. Leave one out.")
    slope = np.diff(t) / np.diff(x)

    def centre(_: TraceColumns, offset: Array) -> Array:
        place = offset if x[0] < 0 else np.abs(offset)
        segment = np.clip(np.searchsorted(x, place) - 1, 0, len(slope) - 1)
        return t[segment] + slope[segment] * (place - x[segment])

    return Corridor(centre, half_width or _default_width(t))


def along_guide(guide: PickTimes, headers: TraceHeaders, ratio: float, half_width: float | None) -> Corridor:
    """`ratio` times the guide's time on the same trace, bridged across the traces that it lacks."""
    if not (guide.find(headers) >= 0).any():
        raise DataError("The guide has no time on any of these traces. Give picks of the same component.")
    guide = guide.sorted()

    def centre(traces: TraceColumns, offset: Array) -> Array:
        if len(traces) == 0:
            return np.empty(0)
        own = guide.take(slice(*np.searchsorted(guide.record, [traces.record[0], traces.record[0] + 1])))
        return ratio * bridge_gaps(values_at(own.time, own.find(traces)), offset)

    halfway = (1 + 1 / ratio) / 2 if ratio > 1 else np.nan
    return Corridor(centre, half_width or _default_width(ratio * guide.time), halfway)


def _default_width(times: Array) -> float:
    width = WIDTH * float(np.percentile(np.abs(times), 75))
    notes.choose("half_width", width, "s", f"{WIDTH:.0%} of the corridor's later times")
    return width
