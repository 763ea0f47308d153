"""Tying statics that were made elsewhere to a line's own stations."""

from dataclasses import replace

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import values_at
from nsproc.core.geometry import Geometry, Stations
from nsproc.core.statics import SAME_STATION, Statics, StationStatics
from nsproc.geometry.finder import StationFinder
from nsproc.geometry.places import points_of


def with_line_stations(statics: Statics, geometry: Geometry) -> Statics:
    """Where a table numbers the stations otherwise than the line does, its coordinates say which are meant."""
    sources = _renamed(statics.sources, geometry.sources, "sources")
    return replace(statics, sources=sources, receivers=_renamed(statics.receivers, geometry.receivers, "receivers"))


def _renamed(given: StationStatics, own: Stations, kind: str) -> StationStatics:
    if len(given) == 0 or len(own) == 0:
        return given
    if len(np.unique(given.line)) == 1 == len(np.unique(own.line)) and not (given.line[0] and own.line[0]):
        given = given.replace(line=own.line[0])
    places, own_places = points_of(given), points_of(own)
    if not (np.isfinite(places).all() and np.isfinite(own_places).all()):
        return given
    by_number = own.find(given)
    agrees = np.abs(values_at(own_places, by_number) - places) <= SAME_STATION
    finder = StationFinder(own)
    depth = given.depth if given.depth.any() else np.full(len(given), np.nan)
    by_place = finder.find(places, depth, by_number, spacing=finder.spacing, resolution=0.0)
    rows = np.where(agrees, by_number, by_place)
    matched, clashing = rows >= 0, (by_number >= 0) & (rows < 0)
    if clashing.any() or len(np.unique(rows[matched])) < matched.sum():
        notes.warn(
            f"The table's {kind} are not where the line has those numbers, and cannot all be told by their "
            "coordinates. `export segy` goes by the numbers: check them, and the coordinate system."
        )
        return given
    if (renamed := matched & (rows != by_number)).any():
        notes.inform(f"{renamed.sum():,} {kind} were matched by their coordinates, and given the line's numbers.")
    return given.replace(
        **{name: np.where(renamed, own[name][rows], given[name]) for name in ("line", "station", "index")}
    )
