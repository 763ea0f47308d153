"""Places that are close together. SciPy's trees take longer to load than an export spends on all its searching."""

import numpy as np

from nsproc.core.columns import Array

_FINEST = 0.001  # m


def pairs_within(points: Array, places: Array, radius: float) -> tuple[Array, Array, Array]:
    """The row of a point, the row of a place and their distance, for all pairs at most `radius` apart.

    Both are finite, as x + iy. The pairs come in the order of the points, and for each the nearest place first.
    """
    # Sorted by strip of x and then by y, the places that may be near a point are three runs of rows.
    width = 1.01 * radius  # so that rounding loses none
    keys = np.floor(places.real / width) + 1j * places.imag
    order = np.argsort(keys, kind="stable")
    middles = ((np.floor(points.real / width) + 1j * points.imag)[:, None] + [-1, 0, 1]).ravel()
    first = np.searchsorted(keys[order], middles - 1j * width)
    counts = np.searchsorted(keys[order], middles + 1j * width, side="right") - first
    point = np.repeat(np.arange(len(middles)) // 3, counts)
    place = order[np.arange(len(point)) + np.repeat(first + counts - np.cumsum(counts), counts)]
    distance = np.abs(points[point] - places[place])
    pairs = np.lexsort((place, distance, point))
    pairs = pairs[distance[pairs] <= radius]
    return point[pairs], place[pairs], distance[pairs]


def usual_distance(points: Array) -> float:
    """The median distance from a place to its nearest neighbour; infinite where there is only one place."""
    places = np.unique(np.round(points[np.isfinite(points)], 3))
    if len(places) < 2:
        return np.inf
    nearest, radius = np.full(len(places), np.inf), _FINEST
    while 2 * len(alone := np.flatnonzero(np.isinf(nearest))) >= len(places) and np.isfinite(radius):
        point, place, distance = pairs_within(places[alone], places, radius)
        other = alone[point] != place
        np.minimum.at(nearest, alone[point[other]], distance[other])
        radius *= 4
    return float(np.median(nearest))
