"""Picks as one time-distance curve for each record."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from nsproc.core.columns import Array, Wave
from nsproc.core.geometry import Geometry
from nsproc.core.picks import Arrivals

_WIDEST_GAP = 2.5  # receiver intervals across which a curve is interpolated: one missing pick
_FARTHEST_REACH = 0.6  # receiver intervals beyond a curve's end, for shots half a station off the spread
_FINEST = 0.002  # the part of a typical time below which no difference is believed, even in exact picks
_COARSEST = 5e-4  # s; that limit on lines with long times


@dataclass(frozen=True, eq=False)
class Curves:
    """Picks in order of shot and receiver position. A shot is a record, counted in order of source position."""

    row: Array  # for each pick: its row in the arrivals
    shot: Array
    receiver: Array
    position: Array
    distance: Array  # horizontal, from the source
    time: Array
    record: Array  # for each shot
    station: Array
    source_position: Array
    depth: Array
    uphole_time: Array  # of this wave; NaN where unknown
    spacing: float  # the usual receiver interval

    @classmethod
    def of(cls, arrivals: Arrivals, geometry: Geometry, wave: Wave) -> Self:
        sources = geometry.sources
        records, first, shot = np.unique(arrivals.record, return_index=True, return_inverse=True)
        along = np.argsort(sources.position[arrivals.source[first]], kind="stable")
        source, shot = arrivals.source[first[along]], np.argsort(along)[shot]
        position = geometry.receivers.position[arrivals.receiver]
        row = np.lexsort((position, shot))
        steps = np.diff(position[row])
        steps = steps[(np.diff(shot[row]) == 0) & (steps > 0)]
        return cls(
            row=row,
            shot=shot[row],
            receiver=arrivals.receiver[row],
            position=position[row],
            distance=np.abs(arrivals.offset[row]),
            time=arrivals.time[row],
            record=records[along],
            station=sources.station[source],
            source_position=sources.position[source],
            depth=np.nan_to_num(sources.depth[source]),
            uphole_time=sources.uphole_time[source] if wave == "p" else np.full(len(source), np.nan),
            spacing=float(np.median(steps)) if len(steps) else 1.0,
        )

    @property
    def shots(self) -> int:
        return len(self.record)

    @cached_property
    def branch(self) -> Array:
        """For each pick, a number shared by those on the same side of the same shot."""
        return 2 * self.shot + (self.position > self.source_position[self.shot])

    @cached_property
    def bounds(self) -> Array:
        """The picks of shot i are bounds[i] up to bounds[i + 1]."""
        return np.searchsorted(self.shot, np.arange(self.shots + 1))

    @cached_property
    def resolution(self) -> float:
        typical = np.median(self.time - self.time[self.least(self.time)][self.shot])
        return float(np.clip(_FINEST * typical, 1e-5, _COARSEST))

    def least(self, values: Array) -> Array:
        """For each shot, the pick with the least value."""
        lowest = np.flatnonzero(values == np.minimum.reduceat(values, self.bounds[:-1])[self.shot])
        return lowest[np.searchsorted(self.shot[lowest], np.arange(self.shots))]

    def at(self, shot: Array, position: Array) -> tuple[Array, Array]:
        """Times between picks, NaN where no two on that side of the source are near; and the error of interpolating."""
        span = 2 * (np.ptp(np.concatenate([self.position, position])) + self.spacing)
        right = np.searchsorted(self.shot * span + self.position, shot * span + position)
        right = np.clip(right, self.bounds[shot] + 1, self.bounds[shot + 1] - 1)
        left = np.maximum(right - 1, self.bounds[shot])
        width = self.position[right] - self.position[left]
        slope = (self.time[right] - self.time[left]) / np.where(width > 0, width, np.inf)
        nearest = np.where(position - self.position[left] <= self.position[right] - position, left, right)
        step = position - self.position[nearest]
        outside = np.maximum(self.position[left] - position, position - self.position[right])
        known = (self.branch[left] == self.branch[right]) & (width > 0) & (width <= _WIDEST_GAP * self.spacing)
        known &= outside <= _FARTHEST_REACH * self.spacing
        time = np.where(known, self.time[nearest] + slope * step, np.nan)
        # A shot beside the line is farther from the receivers than its position says.
        aside = self.distance[nearest] - np.abs(self.position[nearest] - self.source_position[shot])
        return time, np.abs(slope) * (np.where(outside > 0, 0.5, 0.1) * np.abs(step) + 0.25 * np.abs(aside))

    @cached_property
    def near_slowness(self) -> float:
        """The usual slope of the curves where they leave their sources. It does not depend on the shot times."""
        slant = np.hypot(self.distance, self.depth[self.shot])
        first = self.least(slant)
        second = self.least(np.where(slant > slant[first][self.shot] + self.spacing / 3, slant, np.inf))
        run = slant[second] - slant[first]
        slope = (self.time[second] - self.time[first])[run > 0] / run[run > 0]
        return max(float(np.median(slope)), 0.0) if len(slope) else 0.0

    @cached_property
    def burial(self) -> tuple[Array, Array]:
        """For each shot, the time that it gains by its depth, and the error of that."""
        measured = (self.uphole_time > 0) & (self.depth > 0)
        slowness = (
            np.median(self.uphole_time[measured] / self.depth[measured]) if measured.any() else self.near_slowness
        )
        gain = np.where(measured, self.uphole_time, self.depth * slowness)
        return gain, gain * np.where(measured, 0.05, 0.25)


def running_medians(values: Array, group: Array, reach: int) -> Array:
    """Medians of 2 × reach + 1 values within runs of equal, ascending `group`. The window stays inside its run."""
    first, last = np.searchsorted(group, group), np.searchsorted(group, group, side="right") - 1
    start = np.maximum(np.minimum(np.arange(len(values)) - reach, last - 2 * reach), first)
    window = start[:, None] + np.arange(2 * reach + 1)
    ordered = np.sort(np.where(window <= last[:, None], values[np.minimum(window, len(values) - 1)], np.inf), axis=1)
    size, each = np.minimum(last - start + 1, 2 * reach + 1), np.arange(len(values))
    return (ordered[each, (size - 1) // 2] + ordered[each, size // 2]) / 2
