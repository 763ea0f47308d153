"""Between map coordinates and position along a line's axis. Beyond its ends the axis runs straight on."""

import numpy as np
from scipy.spatial import KDTree

from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.geometry import Geometry, LineAxis
from nsproc.geometry.places import as_pairs, points_of, spacing_of

_NEAR_VERTICES = 6  # whose segments are searched; enough for vertices that are unevenly spaced


def chainage_axis() -> LineAxis:
    """The axis of a line that has no map coordinates: x is the position and y is zero."""
    return LineAxis(position=[0.0, 1.0], x=[0.0, 1.0], y=[0.0, 0.0])  # type: ignore[arg-type]


def is_chainage(axis: LineAxis) -> bool:
    return bool((axis.y == 0).all() and (axis.x == axis.position).all())


def axis_through(position: Array, x: Array, y: Array) -> LineAxis:
    """The axis through points whose position and map coordinates are both known."""
    axis = LineAxis(position=position, x=x, y=y).take(np.isfinite(position + x + y))
    axis = axis.take(np.unique(axis.position, return_index=True)[1])
    axis = axis.take(np.diff(axis.x + 1j * axis.y, prepend=np.inf) != 0)
    if len(axis) == 0 or is_chainage(axis):
        return chainage_axis()
    if len(axis) == 1:
        return LineAxis.concatenate([axis, axis.replace(position=axis.position + 1, x=axis.x + 1)])
    return axis


def axis_of(geometry: Geometry) -> LineAxis:
    if len(geometry.axis) > 1:
        return geometry.axis
    stations = geometry.receivers if len(geometry.receivers) else geometry.sources
    return axis_through(stations.position, stations.x, stations.y)


def point_at(axis: LineAxis, position: Array, aside: Array | float = 0.0) -> tuple[Array, Array]:
    """The x and y at `position`, and `aside` metres to the left of the axis."""
    if is_chainage(axis):
        return position + 0.0, np.zeros_like(position) + aside
    vertex = axis.x + 1j * axis.y
    segment = np.clip(np.searchsorted(axis.position, position) - 1, 0, len(axis) - 2)
    step = np.diff(vertex)[segment]
    fraction = (position - axis.position[segment]) / np.diff(axis.position)[segment]
    point = vertex[segment] + step * (fraction + 1j * aside / np.abs(step))
    return point.real, point.imag


def project(axis: LineAxis, x: Array, y: Array) -> tuple[Array, Array]:
    """The position of the nearest point of the axis, and the distance from it, positive to the left."""
    if is_chainage(axis):
        return x + 0.0, y + 0.0
    position, aside = np.full(len(x), np.nan), np.full(len(x), np.nan)
    known = np.isfinite(x + y)
    point, vertex, last = x[known] + 1j * y[known], axis.x + 1j * axis.y, len(axis) - 2
    _, near = KDTree(as_pairs(vertex)).query(as_pairs(point), k=min(_NEAR_VERTICES, len(axis)))
    segments = np.clip(np.hstack([near - 1, near]), 0, last)
    steps = np.diff(vertex)[segments]
    local = (point[:, None] - vertex[segments]) / steps  # along and across each segment, in its own length
    best = np.arange(len(point)), np.abs((local - np.clip(local.real, 0, 1)) * steps).argmin(axis=1)
    segment, step, local = segments[best], steps[best], local[best]
    fraction = np.clip(local.real, np.where(segment == 0, -np.inf, 0), np.where(segment == last, np.inf, 1))
    position[known] = np.round(axis.position[segment] + fraction * np.diff(axis.position)[segment], 6) + 0.0
    aside[known] = np.copysign(np.abs((local - fraction) * step), local.imag)
    return position, aside


def follows(axis: LineAxis, points: Array) -> bool:
    """Whether receivers lie along the axis, but for the odd one that is set aside or mistyped."""
    aside = np.abs(project(axis, points.real, points.imag)[1])
    return bool(np.count_nonzero(aside > 1.5 * spacing_of(points)) <= max(0.15 * len(points), len(points) > 3))


def require_2d(geometry: Geometry, what: str) -> None:
    """Refuse a 3D patch: receiver lines side by side, or receivers spread over an area."""
    receivers = geometry.receivers
    if len(geometry.relations):
        receivers = receivers.take(np.unique(geometry.relations.receiver))
    lines = [receivers.position[receivers.line == name] for name in np.unique(receivers.line) if name]
    covered = sum(np.ptp(positions) for positions in lines)
    if len(lines) > 1 and (covered > 1.2 * np.ptp(receivers.position) or min(map(np.ptp, lines)) == 0):
        reason = f"has {len(lines)} receiver lines"
    elif not follows(axis_of(geometry), points_of(receivers)):
        reason = "has receivers spread over an area"
    else:
        return
    raise DataError(
        f"{what[:1].upper()}{what[1:]} works only on a 2D line, and this geometry is a 3D patch: it {reason}. "
        "Import each receiver line as a line of its own, or correct the coordinates."
    )
