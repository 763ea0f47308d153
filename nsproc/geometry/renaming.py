"""Tying statics that were made elsewhere to a line's own stations."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from nsproc.core import notes
from nsproc.core.columns import values_at
from nsproc.core.geometry import Geometry, Stations
from nsproc.core.statics import SAME_STATION, Statics, StationStatics


def with_line_stations(statics: Statics, geometry: Geometry) -> Statics:
    """Where a table numbers the stations otherwise than the line does, its coordinates say which are meant."""
    sources = _renamed(statics.sources, geometry.sources, "sources")
    return replace(statics, sources=sources, receivers=_renamed(statics.receivers, geometry.receivers, "receivers"))


def _renamed(given: StationStatics, own: Stations, kind: str) -> StationStatics:
    places, own_places = (np.column_stack([stations.x, stations.y]) for stations in (given, own))
    if len(given) == 0 or len(own) == 0 or not (np.isfinite(places).all() and np.isfinite(own_places).all()):
        return given
    by_number = own.find(given)
    agrees = np.hypot(values_at(own.x, by_number) - given.x, values_at(own.y, by_number) - given.y) <= SAME_STATION
    distance, nearest = KDTree(own_places).query(places)
    rows = np.where(agrees, by_number, np.where(distance <= SAME_STATION, nearest, -1))
    matched, clashing = rows >= 0, (by_number >= 0) & (rows < 0)
    if clashing.any() or len(np.unique(rows[matched])) < matched.sum():
        notes.warn(
            f"The table's {kind} are not where the line has those numbers, and cannot all be told by their "
            "coordinates. `export segy` goes by the numbers: check them, and the coordinate system."
        )
        return given
    if (renamed := matched & ~agrees).any():
        notes.inform(f"{renamed.sum():,} {kind} were matched by their coordinates, and given the line's numbers.")
    return given.replace(
        **{name: np.where(renamed, own[name][rows], given[name]) for name in ("line", "station", "index")}
    )
