"""The rays between stations, as a sparse matrix of lengths: times = lengths @ slowness."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy import sparse

from nsproc.core.columns import Array
from nsproc.core.threads import in_threads, parts
from nsproc.refraction.layered.forward import Paths
from nsproc.refraction.tomography.eikonal import trace_fan

# A path whose true length is over this many times its length along the line is too far off the line to be stretched.
_MOST_STRETCH = 1.15
_SOURCE_LEVELS = np.array([-1.5, -0.8, -0.4, -0.15, 0, 0.15, 0.4, 0.8, 1.5])  # in cells from a buried source
_SAME_LEVEL = 1e-3  # of the grid's thinnest cell
_BATCH = 500  # rays that a thread traces at a time


class Rays:
    """The paths on a grid, sorted into fans: those that leave one source to one side.

    On a crooked line a ray is traced along the line and stretched to its true offset. From a source well off the
    line it is traced to its true offset instead, and meets the velocities between its two stations' positions.
    Stations above the grid's surface are lowered onto it, and the grid's edges hold beyond it.
    """

    def __init__(self, position: Array, elevation: Array, depth: Array, paths: Paths) -> None:
        self._grid = tuple(np.array(values, dtype=float) for values in (position, elevation, depth))
        ground = np.interp(paths.position, position, elevation)
        below = np.maximum(np.nan_to_num(ground - paths.elevation), 0)
        levels = self._grid[2]
        tolerance = _SAME_LEVEL * np.diff(depth).min()
        if below.max() > levels[-1] + tolerance:
            levels = np.append(levels, below.max())
        span = paths.position[paths.end] - paths.position[paths.start]
        traced = np.where(paths.distance > _MOST_STRETCH * np.abs(span), paths.distance, np.abs(span))
        divisor = np.where(traced > 0, traced, 1.0)
        ends = np.column_stack([traced, below[paths.end], np.abs(span) / divisor, paths.distance / divisor])
        fan = fan_of(paths)
        self._order, self._entries = np.argsort(fan, kind="stable"), 0
        self._fans = []
        for rows in np.split(self._order, np.flatnonzero(np.diff(fan[self._order])) + 1) if len(fan) else ():
            point, side = divmod(int(fan[rows[0]]), 2)
            start, own = float(paths.position[point]), _levels_around(levels, below[point], tolerance)
            source = int(np.abs(own - below[point]).argmin())
            home = int(np.clip(np.searchsorted(position, start, "right") - 1, 0, len(position) - 2))
            self._fans.append((own, source, home, start, 2.0 * side - 1, ends[rows]))

    def lengths(self, slowness: Array) -> sparse.csr_array:
        """(path, node), for `slowness` (profile, level). Paths in the order of `fan_of` spare it a second copy."""
        room = self._entries + self._entries // 2  # what is never written to takes no memory
        nodes, lengths, counts, used = np.empty(room, np.int32), np.empty(room), [], 0
        for own, *entries in self._traced(slowness):
            end = used + len(entries[0])
            if end > len(nodes):
                nodes, lengths = _grown(nodes[:used], 2 * end), _grown(lengths[:used], 2 * end)
            nodes[used:end], lengths[used:end] = entries
            counts.append(own)
            used = end
        self._entries, pointers = used, np.cumsum(np.concatenate([[0], *counts])).astype(np.int32)
        matrix = sparse.csr_array((lengths[:used], nodes[:used], pointers), (len(self._order), slowness.size))
        return matrix[np.argsort(self._order)] if (np.diff(self._order) < 0).any() else matrix

    def times(self, slowness: Array) -> Array:
        """As `lengths(slowness) @ slowness`, holding only one fan's rays at a time."""
        flat, times = slowness.ravel(), np.empty(len(self._order))
        fans = [
            np.bincount(np.repeat(np.arange(len(counts)), counts), lengths * flat[nodes], len(counts))
            for counts, nodes, lengths in self._traced(slowness)
        ]
        times[self._order] = np.concatenate([np.empty(0), *fans])
        return times

    def _traced(self, slowness: Array) -> Iterator[tuple[Array, Array, Array]]:
        position, elevation, depth = self._grid
        slowness = np.ascontiguousarray(slowness, dtype=float)

        def trace(some: slice) -> list[tuple[Array, Array, Array]]:
            return [trace_fan(position, elevation, depth, slowness, *fan) for fan in self._fans[some]]

        return chain.from_iterable(in_threads(trace, parts(len(self._fans), len(self._order), _BATCH, len(self._fans))))


def fan_of(paths: Paths) -> Array:
    """Twice each path's starting point, plus one if it heads towards greater positions."""
    return 2 * paths.start + (paths.position[paths.end] >= paths.position[paths.start])


def _grown(values: Array, size: int) -> Array:
    grown = np.empty(size, values.dtype)
    grown[: len(values)] = values
    return grown


def _levels_around(levels: Array, source: float, tolerance: float) -> Array:
    """The levels, with one at a buried source and closer ones near it, where the wavefront is most curved."""
    if source <= tolerance:
        return levels
    below = min(int(np.searchsorted(levels, source)), len(levels) - 1)
    extra = source + (levels[below] - levels[below - 1]) * _SOURCE_LEVELS
    extra = extra[(extra > 0) & (extra < levels[-1])]
    return np.union1d(levels, extra[np.abs(extra[:, None] - levels).min(axis=1) > tolerance])
