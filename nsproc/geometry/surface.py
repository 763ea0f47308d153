"""The elevations of stations: from a topography table, or from their neighbours."""

from dataclasses import replace

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.geometry import Geometry, LineAxis, Stations
from nsproc.core.notes import counted, inform, listed, warn
from nsproc.core.tables import Topography
from nsproc.geometry.axis import axis_of, axis_through, is_chainage, point_at, project
from nsproc.geometry.places import points_of, spacing_of


def require_elevations(geometry: Geometry) -> Geometry:
    """`geometry` with an elevation at every station: interpolated along the line, or zero if it has none at all."""
    ends = {"source": geometry.sources, "receiver": geometry.receivers}
    missing = {kind: stations.station[np.isnan(stations.elevation)] for kind, stations in ends.items()}
    if not any(map(len, missing.values())):
        return geometry
    if all(np.isnan(stations.elevation).all() for stations in ends.values()):
        warn(
            "The line has no elevations, so it is taken as flat at 0 m. "
            "Give them with `nsproc import geometry --topography FILE`."
        )
        sources, receivers = (stations.replace(elevation=0.0) for stations in ends.values())
        return replace(geometry, sources=sources, receivers=receivers)
    names = " and ".join(f"{counted(len(s), kind)} ({listed(s.tolist())})" for kind, s in missing.items() if len(s))
    warn(f"No elevation for {names}: interpolated along the line. Import their elevations to settle it.")
    position, elevation = (np.concatenate([s[name] for s in ends.values()]) for name in ("position", "elevation"))
    known = np.isfinite(position + elevation)
    knots, group = np.unique(position[known], return_inverse=True)
    surface = np.bincount(group, elevation[known]) / np.bincount(group)
    sources, receivers = (
        s.replace(elevation=np.where(np.isnan(s.elevation), np.interp(s.position, knots, surface), s.elevation))
        for s in ends.values()
    )
    return replace(geometry, sources=sources, receivers=receivers)


def with_topography(geometry: Geometry, topography: Topography) -> Geometry:
    """Set all elevations, and map coordinates too if the table has them and the line lies elsewhere."""
    stations = Stations.concatenate([geometry.sources, geometry.receivers])
    along, knots, axis = stations.position, topography.position, geometry.axis
    if topography.x is not None and topography.y is not None:
        if knots is None:
            knots = np.append(0.0, np.cumsum(np.hypot(np.diff(topography.x), np.diff(topography.y))))
        course = axis_through(knots, topography.x, topography.y)
        projected, aside = project(course, stations.x, stations.y)
        near = np.median(np.abs(aside)) <= max(3 * spacing_of(points_of(stations)), 0.05 * np.ptp(along))
        if topography.position is not None and (not near or is_chainage(axis_of(geometry))):
            stations, axis = _laid_along(course, stations, geometry), course
            if not is_chainage(course):
                inform(f"{topography.origin}: map coordinates set from its x and y; positions are unchanged.")
        elif near:
            along = np.where(np.abs(projected - along) < 1e-3, along, projected)
        else:
            raise DataError(
                f"{topography.origin}: its x and y lie {np.median(np.abs(aside)):,.0f} m from the line's stations. "
                "Add a `position` column with the distance along the line, or import the stations' coordinates first."
            )
    assert knots is not None
    _check_reach(topography.origin, knots, along)
    stations = stations.replace(elevation=_surface_at(knots, topography.elevation, along))
    count = len(geometry.sources)
    return replace(
        geometry, sources=stations.take(slice(count)), receivers=stations.take(slice(count, None)), axis=axis
    )


def _laid_along(course: LineAxis, stations: Stations, geometry: Geometry) -> Stations:
    aside = np.round(project(axis_of(geometry), stations.x, stations.y)[1], 4)
    x, y = point_at(course, stations.position, aside)
    return stations.replace(x=x, y=y)


def _check_reach(origin: str, knots: Array, along: Array) -> None:
    beyond = np.maximum(knots[0] - along, along - knots[-1])
    span = f"covers positions {knots[0]:.10g} to {knots[-1]:.10g} m"
    if beyond.min() > 1e-3 and not along.min() < knots[0] < along.max():
        raise DataError(
            f"{origin} {span}, but the stations lie from {along.min():.10g} to {along.max():.10g} m. "
            "Give the topography in the line's positions."
        )
    if (outside := beyond > 1e-3).any():
        warn(
            f"{origin} {span}: the elevation is extrapolated, by up to {beyond.max():.4g} m along the line, for "
            f"{counted(int(outside.sum()), 'station')} (at {listed(np.unique(along[outside].round(2)).tolist())} m). "
            "Extend the table to settle it."
        )


def _surface_at(knots: Array, elevation: Array, along: Array) -> Array:
    """Linear between the points. Beyond an end, the rise over the same distance inside that end goes on.

    A near station so follows the last slope, and a far one does not magnify the error of the last two points.
    """
    end = np.clip(along, knots[0], knots[-1])
    inside = np.interp(end, knots, elevation)
    return np.where(end == along, inside, 2 * inside - np.interp(2 * end - along, knots, elevation))
