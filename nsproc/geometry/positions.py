"""Giving surveyed stations their positions, while the line keeps its origin and direction."""

from dataclasses import dataclass, replace

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.geometry import Geometry, LineAxis, Relations, Stations
from nsproc.core.notes import counted, inform, listed, warn
from nsproc.core.tables import StationRows
from nsproc.geometry.axis import axis_of, axis_through, chainage_axis, follows, is_chainage, point_at, project
from nsproc.geometry.course import fit_axis, refit_axis
from nsproc.geometry.places import points_of, spacing_of

_ASTRAY = 10  # in station spacings: a receiver this far off the line is probably mistyped


@dataclass(frozen=True, eq=False)
class Surveyed:
    """Sources or receivers at their former places (NaN if new), and row for row what a table says of them."""

    kind: str
    origin: str
    stations: Stations
    said: StationRows
    used: Array  # mask of those with traces
    staying: Array  # mask of those that the tables have not superseded

    @property
    def mapped(self) -> Array:
        return np.isfinite(points_of(self.said))

    @property
    def moved(self) -> Array:
        return self.mapped & (points_of(self.said) != points_of(self.stations))


def positioned(old: Geometry, sources: Surveyed, receivers: Surveyed, relations: Relations) -> Geometry:
    sources, receivers = _completed(sources), _completed(receivers)
    former = axis_of(old)
    axis, kept, elsewhere = _axis(old, former, sources, receivers)
    chainage = is_chainage(axis)
    placed = []
    for end in (sources, receivers):
        stations, said = end.stations, end.said
        x, y = (np.where(end.mapped, said[name], stations[name]) for name in ("x", "y"))
        position = stations.position
        if axis is former:
            measure = end.moved
        elif kept and not chainage:
            # Positions that the new axis confirms stay to the digit.
            measure = end.mapped & ~(np.abs(project(axis, x, y)[0] - position) < 0.01)
        else:
            measure = end.mapped | (not elsewhere)
        position = np.where(measure, project(axis, x, y)[0], position)
        given = np.isfinite(said.position)
        position = np.where(given, said.position, position)
        laid = ~end.mapped & ((given & (position != stations.position)) | elsewhere)
        if (carried := laid & ~given & end.staying).any():
            _check_carried(end, carried, kept, sources.origin or receivers.origin)
        on_axis = point_at(axis, position)
        placed.append(
            stations.replace(position=position, x=np.where(laid, on_axis[0], x), y=np.where(laid, on_axis[1], y))
        )
    _check_astray(axis, placed[1].take(receivers.staying), receivers)
    return Geometry(placed[0], placed[1], relations, axis, None if elsewhere else old.crs)


def _completed(end: Surveyed) -> Surveyed:
    """Interpolate, by station number, the coordinates that a new station lacks."""
    said, stations = end.said, end.stations
    is_listed = np.isfinite(said.station)
    names = ("x", "y") if np.isfinite(said.x).any() else ("position",)
    lacking = is_listed & np.isnan(sum(said[name] for name in names)) & np.isnan(said.position)
    if not lacking.any():
        return end
    # Old coordinates are no use beside new ones that lie elsewhere.
    shift = np.abs(points_of(said) - points_of(stations))
    trusted = not np.isfinite(shift).any() or np.nanmedian(shift) < spacing_of(points_of(stations))
    keeps = lacking & np.isfinite(stations.position) & trusted
    values = {name: np.where(keeps & np.isnan(said[name]), stations[name], said[name]) for name in names}
    for line in np.unique(stations.line[lacking & ~keeps]):
        wanted = lacking & ~keeps & (stations.line == line)
        for column in values.values():
            known = np.flatnonzero(np.isfinite(column) & (stations.line == line))
            known = known[np.argsort(stations.station[known])]
            gaps = wanted & np.isnan(column)
            if len(known):
                column[gaps] = np.interp(stations.station[gaps], stations.station[known], column[known], np.nan, np.nan)
            if (lost := wanted & np.isnan(column)).any():
                raise DataError(
                    f"{end.origin}, line {said.row[lost][0]}: {end.kind} {stations.station[lost][0]:.10g} has no "
                    "coordinates, and no stations on both sides to interpolate between. Give its x and y, or position."
                )
    for mask, say, what in ((keeps, inform, "the line's are kept"), (lacking & ~keeps, warn, "interpolated by number")):
        if mask.any():
            names_of = listed(stations.station[mask].tolist())
            say(f"{end.origin} lacks coordinates for {counted(int(mask.sum()), end.kind)} ({names_of}): {what}.")
    return replace(end, said=said.replace(**values))


def _axis(old: Geometry, former: LineAxis, sources: Surveyed, receivers: Surveyed) -> tuple[LineAxis, bool, bool]:
    """The axis; whether it keeps the former positions; and whether it lies in other coordinates than before."""
    guide = receivers if receivers.mapped.any() else sources
    if not guide.moved.any():
        return former, True, False
    order = np.lexsort((guide.stations.index, guide.stations.station, guide.stations.line))
    order = order[guide.mapped[order]]
    points, before = points_of(guide.said)[order], guide.stations.take(order)
    chainage = all(not end.said.y[end.mapped].any() for end in (sources, receivers))
    own = guide.said.position[order]
    known = points_of(Stations.concatenate([old.sources, old.receivers]))
    if not len(known) or (guide is receivers and not len(old.receivers)):
        if np.isfinite(own).all():
            return axis_through(own, points.real, points.imag), False, False
        return chainage_axis() if chainage and not known.imag.any() else fit_axis(points), False, False
    extent = max(np.abs(known - known[0]).max(), np.abs(points - points[0]).max())
    distance = np.median(np.abs(points - known.mean()))
    elsewhere = bool(distance > 3 * extent and not (chainage and is_chainage(former)))
    if elsewhere and (len(points) < 2 or np.isnan(before.position).all()) and len(old.relations):
        if guide.used[order].any() and all(end.mapped[end.used].all() for end in (sources, receivers)):
            return fit_axis(points), False, True
        raise DataError(
            f"{guide.origin}: its stations lie {distance:,.0f} m from the line's, and too few of them can be matched "
            "to those. Check the coordinates, or import --sources, --receivers and --relations together."
        )
    if not elsewhere:
        if guide is sources:
            return former, True, False
        order = np.lexsort((guide.stations.station, guide.stations.line))
        order = order[guide.staying[order] & (guide.mapped | np.isfinite(guide.stations.x))[order]]
        before, own = guide.stations.take(order), guide.said.position[order]
        points = np.where(guide.mapped[order], points_of(guide.said)[order], points_of(before))
        if follows(former, points):
            return former, True, False
        # A line that had only a chainage now has a course on the map, which the other stations must take too.
        elsewhere = is_chainage(former)
    if chainage:
        return chainage_axis(), False, elsewhere
    if np.isfinite(own).all():
        kept = bool(np.nanmax(np.abs(own - before.position), initial=0) < spacing_of(points))
        return axis_through(own, points.real, points.imag), kept, elsewhere
    axis, kept = refit_axis(points, before.position)
    if not kept:
        inform(f"{guide.origin}: positions are measured anew along its coordinates, from the same origin.")
    return axis, kept, elsewhere


def _check_carried(end: Surveyed, carried: Array, kept: bool, origin: str) -> None:
    names = f"{counted(int(carried.sum()), end.kind)} ({listed(end.stations.station[carried].tolist())})"
    if not kept and (carried & end.used).any():
        raise DataError(
            f"{origin} puts the line in other coordinates, with other distances, and leaves out {names}. "
            "Import --sources and --receivers together, with all the stations."
        )
    warn(f"{origin} puts the line in other coordinates, and leaves out {names}: they are placed on it by position.")


def _check_astray(axis: LineAxis, stations: Stations, receivers: Surveyed) -> None:
    points = points_of(stations)
    if receivers.moved.any() and follows(axis, points):
        aside = np.abs(project(axis, stations.x, stations.y)[1])
        if (astray := aside > _ASTRAY * spacing_of(points)).any():
            warn(
                f"{receivers.origin}: receivers {listed(stations.station[astray].tolist())} lie up to "
                f"{aside.max():,.0f} m off the line. Check their coordinates, and that x and y are not swapped."
            )
