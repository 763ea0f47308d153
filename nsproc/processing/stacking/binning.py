"""Bins of midpoints, or of asymptotic conversion points, along the axis of a line that may be crooked."""

from dataclasses import dataclass

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.errors import UsageError
from nsproc.core.geometry import Geometry
from nsproc.geometry.axis import axis_of, point_at, project
from nsproc.geometry.places import points_of

_MOST_BINS_PER_TRACE = 4  # beyond this a bin size is a slip of the unit
_BLOCK = 100_000  # points projected at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class Bins:
    """Evenly spaced along the line; some may be empty. `index` is each trace's bin, counted from 0."""

    size: float
    position: Array
    x: Array
    y: Array
    index: Array

    def __len__(self) -> int:
        return len(self.position)

    @property
    def fold(self) -> Array:
        return np.bincount(self.index, minlength=len(self))


def bin_traces(
    geometry: Geometry, source: Array, receiver: Array, vp_vs: float | None = None, size: float | None = None
) -> Bins:
    """Bin the traces between these rows of the station tables, each at the nearest point of the line's axis.

    A deep PS reflection converts at γ / (1 + γ) of the way from source to receiver, with γ = Vp/Vs; γ = 1 is the
    midpoint. The default size is the step of that point from one receiver to the next, which leaves no bin empty.
    """
    share = 0.5 if vp_vs is None else vp_vs / (1 + vp_vs)
    receivers, axis = points_of(geometry.receivers), axis_of(geometry)
    points = (1 - share) * points_of(geometry.sources)[source] + share * receivers[receiver]
    blocks = np.split(points, np.arange(_BLOCK, len(points), _BLOCK))
    along = np.concatenate([project(axis, block.real, block.imag)[0] for block in blocks])
    if size is None:
        size = share * _spacing(geometry.receivers.position[np.unique(receiver)])
        notes.choose("bin_size", size, "m", "the step of the reflection point from one receiver to the next")
    if np.ptp(along) / size > _MOST_BINS_PER_TRACE * len(along) + 1000:
        raise UsageError(f"Bins of {size:g} m would be nearly all empty. Give about half the receiver spacing.")
    # Centres go where the points cluster, so that rounding does not scatter them between two bins.
    origin = size * np.angle(np.exp(2j * np.pi * along / size).sum()) / (2 * np.pi)
    index = np.floor((along - origin) / size + 0.5).astype(np.int64)
    position = np.round(origin + size * np.arange(index.min(), index.max() + 1), 6)
    return Bins(size, position, *point_at(axis, position), index - index.min())


def _spacing(position: Array) -> float:
    """The mean of the usual steps, which keeps bins in step with stations whose places scatter."""
    steps = np.diff(np.unique(position.round(3)))
    if not len(steps):
        return 1.0
    usual = np.quantile(steps, 0.5, method="higher")
    return float(f"{steps[np.abs(steps / usual - 1) < 0.5].mean():.3g}")
