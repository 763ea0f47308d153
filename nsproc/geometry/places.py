"""Places on the map, as x + iy, and which of them are the same."""

import numpy as np
from scipy.spatial import KDTree

from nsproc.core.columns import Array
from nsproc.core.geometry import Stations
from nsproc.geometry.neighbours import usual_distance


def tolerance_for(spacing: float) -> float:
    """How far apart two records of one station may be: above rounding, well below the receiver spacing."""
    return min(0.1 * spacing, 1.0)


def group_places(points: Array, tolerance: float) -> tuple[Array, Array]:
    """The distinct places among x + iy, in order of first appearance, and the place of each point.

    A place takes its most frequent coordinates and all within `tolerance` of those, so close places never chain.
    """
    distinct, first, inverse, count = np.unique(points, return_index=True, return_inverse=True, return_counts=True)
    tree = KDTree(as_pairs(distinct))
    crowded = np.isfinite(tree.query(tree.data, k=2, distance_upper_bound=tolerance)[0][:, 1])
    leader = np.where(crowded, -1, np.arange(len(distinct)))
    order = np.lexsort((first, -count))
    for row in order[crowded[order]].tolist():
        if leader[row] < 0:
            near = np.array(tree.query_ball_point(tree.data[row], tolerance))
            leader[near[leader[near] < 0]] = row
    leaders = np.unique(leader)
    leaders = leaders[np.argsort(first[leaders])]
    place = np.empty(len(distinct), np.int64)
    place[leaders] = np.arange(len(leaders))
    return distinct[leaders], place[leader][inverse]


def nearest(places: Array, points: Array, tolerance: float) -> Array:
    """The row of the nearest of `places` for each of `points` (real or complex), or −1 if none is within reach."""
    rows = np.full(len(points), -1)
    usable, known = np.flatnonzero(np.isfinite(places)), np.isfinite(points)
    if len(usable):
        distinct, first = np.unique(places[usable], return_index=True)
        _, found = KDTree(as_pairs(distinct)).query(as_pairs(points[known]), distance_upper_bound=tolerance)
        rows[known] = np.append(usable[first], -1)[found]
    return rows


def first_known(values: Array, group: Array, count: int) -> Array:
    """For each of `count` groups, the first of its values that is not NaN."""
    known = np.flatnonzero(np.isfinite(values))
    groups, first = np.unique(group[known], return_index=True)
    result = np.full(count, np.nan)
    result[groups] = values[known[first]]
    return result


def as_pairs(points: Array) -> Array:
    """Complex map points as (point, 2)."""
    return np.column_stack([points.real, points.imag])


def spacing_of(points: Array) -> float:
    """The usual distance from a place to its nearest neighbour; 1 m where there is only one place."""
    return spacing if np.isfinite(spacing := usual_distance(points)) else 1.0


def points_of(stations: Stations) -> Array:
    """Map coordinates as complex numbers, x + iy."""
    return stations.x + 1j * stations.y
