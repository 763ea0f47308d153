"""Fitting a smooth axis to the receivers of a line, straight or crooked."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay

from nsproc.core.columns import Array
from nsproc.core.geometry import LineAxis
from nsproc.geometry.axis import axis_through, follows, project
from nsproc.geometry.places import as_pairs, spacing_of

_SMOOTHING = 1.5  # in station spacings: more hides the scatter of stations better, and cuts corners more
_STRAIGHT = 0.3  # in station spacings: a line that strays less than this from a straight one is straight
_DETOUR = 1.3  # the given order is the line's course unless it is this much longer than the shortest network
_SERPENTINE = 3.0  # a course this many times longer than the extent of the spread covers an area
_TAPE = 0.04  # a chainage may differ this much from distance on the map: it is often measured along the slope


def fit_axis(points: Array, steps: tuple[Array, Array] | None = None) -> LineAxis:
    """The axis along receivers at x + iy, given in order of station or channel, with 0 at the first receiver.

    Position grows from the rows `steps[0]` to the rows `steps[1]`; by default, in the order given.
    A 3D patch gets a straight axis along its receiver lines.
    """
    centre = points[0]
    distinct = points[np.sort(np.unique(points, return_index=True)[1])] - centre
    vertices = centre + (_vertices(distinct) if len(distinct) > 1 else np.array([0j, 1]))
    axis = _measured(vertices)
    position = project(axis, points.real, points.imag)[0]
    advance = np.diff(position) if steps is None else position[steps[1]] - position[steps[0]]
    if np.sign(advance).sum() < 0:
        axis = _measured(vertices[::-1])
        position = project(axis, points.real, points.imag)[0]
    return axis.replace(position=axis.position - position.min())


def refit_axis(points: Array, position: Array) -> tuple[LineAxis, bool]:
    """A new axis that keeps the origin and direction of the `position` (or NaN) that the points had so far.

    Also says whether those positions are distances on the map, and are therefore kept by the new axis.
    """
    known = np.flatnonzero(np.isfinite(position))
    known = known[np.unique(position[known], return_index=True)[1]]
    if len(known) == 0:
        return fit_axis(points), False
    axis = fit_axis(points, (known[:-1], known[1:]) if len(known) > 1 else None)
    along = project(axis, points.real[known], points.imag[known])[0]
    excess = position[known] - along
    if not (np.diff(along) > 0).all() or np.ptp(excess) > _TAPE * np.ptp(along):
        return axis.replace(position=axis.position + excess[0]), False
    if np.ptp(excess) < 1e-3:
        return axis.replace(position=axis.position + excess[0]), True
    knots = np.union1d(np.round(np.append(axis.position, along), 3), [along[0] - 1, along[-1] + 1])
    inside = (knots >= axis.position[0]) & (knots <= axis.position[-1])
    knots = knots[inside]
    x, y = (np.interp(knots, axis.position, values) for values in (axis.x, axis.y))
    return axis_through(knots + np.interp(knots, along, excess), x, y), True


def _measured(vertices: Array) -> LineAxis:
    return axis_through(_distance_along(vertices), vertices.real, vertices.imag)


def _distance_along(points: Array) -> Array:
    return np.append(0.0, np.cumsum(np.abs(np.diff(points))))


def _vertices(points: Array) -> Array:
    spacing = spacing_of(points)
    points = _without_spikes(points, spacing)
    centre = points.mean()
    direction = np.exp(0.5j * np.angle(((points - centre) ** 2).sum()))  # the principal axis
    if len(points) > 3 and np.abs(((points - centre) / direction).imag).max() > _STRAIGHT * spacing:
        path = _path(points, spacing)
        if path is not None:
            return _smoothed(path, spacing)
        steps = np.diff(points)
        short = steps[np.abs(steps) <= 1.01 * np.median(np.abs(steps))]
        direction = np.exp(0.5j * np.angle((short**2).sum()))
    along = ((points - centre) / direction).real
    return centre + direction * np.array([along.min(), along.max()])


def _without_spikes(points: Array, spacing: float) -> Array:
    """Drop single stations far from both neighbours, which would add a detour to all later positions."""
    if len(points) < 5:
        return points
    step = np.abs(np.diff(points))
    spike = np.minimum(step[:-1], step[1:]) > np.maximum(1.5 * np.abs(points[2:] - points[:-2]), 3 * spacing)
    return points[~np.pad(spike, 1)] if spike.mean() <= 0.1 else points


def _path(points: Array, spacing: float) -> Array | None:
    """The points in order along the line, or None if they cover an area."""
    triangles = Delaunay(as_pairs(points), qhull_options="QJ").simplices
    edges = np.unique(np.sort(np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])), axis=0)
    lengths = np.abs(points[edges[:, 0]] - points[edges[:, 1]])
    tree = minimum_spanning_tree(coo_array((lengths, edges.T), shape=(len(points),) * 2).tocsr())
    extent = np.hypot(np.ptp(points.real), np.ptp(points.imag))
    step = np.abs(np.diff(points))
    if step.sum() <= _DETOUR * tree.sum():
        return points if step.sum() < _SERPENTINE * extent else None
    # The order is no guide, so take the longest way through the shortest network that joins the points.
    start = int(dijkstra(tree, directed=False, indices=0).argmax())
    distance, previous = dijkstra(tree, directed=False, indices=start, return_predecessors=True)
    rows = [int(distance.argmax())]
    while rows[-1] != start:
        rows.append(int(previous[rows[-1]]))
    path = points[rows]
    side_by_side = distance.max() > 1.6 * extent and np.mean(step > 3 * spacing) < 0.05 and step.max() > 0.8 * extent
    if side_by_side or distance.max() > _SERPENTINE * extent or not follows(_measured(path), points):
        return None
    return path


def _smoothed(path: Array, spacing: float) -> Array:
    distance = _distance_along(path)
    count = int(np.clip(round(distance[-1] / spacing), 3, 20 * len(path))) + 1
    even = np.interp(np.linspace(0, distance[-1], count), distance, path)
    smooth = _blurred(even)
    smooth += _blurred(even - smooth)  # a second pass, on the residual, keeps bends from shrinking
    # Far shots project on the line's continuation, whose direction must not hang on the last two stations.
    reach = min(5, count - 1)
    before, after = (smooth[0] - smooth[reach]) / reach, (smooth[-1] - smooth[-1 - reach]) / reach
    return np.concatenate([[smooth[0] + before], smooth, [smooth[-1] + after]])


def _blurred(points: Array) -> Array:
    reach = int(4 * _SMOOTHING)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / _SMOOTHING) ** 2)
    return np.convolve(np.pad(points, reach, "reflect", reflect_type="odd"), weights / weights.sum(), "valid")
