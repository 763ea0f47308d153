"""Finding the station that stands at a place."""

from functools import cached_property

import numpy as np

from nsproc.core.columns import Array, values_at
from nsproc.core.geometry import Stations
from nsproc.core.statics import StationStatics
from nsproc.geometry.neighbours import pairs_within, usual_distance

_REACH = 0.25  # of the station spacing: wide enough for a re-survey, and well short of the next station
_ROUNDING = 0.7072  # the furthest that rounding x and y moves a point, in units of the words
_SAME_PLACE = 0.001  # m
_SAME_DEPTH = 0.05  # m
_SAME_STATIC = 1e-6  # s


class StationFinder:
    """Looks stations up by their coordinates."""

    def __init__(self, stations: Stations) -> None:
        self.stations = stations
        self._rows = np.flatnonzero(np.isfinite(stations.x + stations.y))
        self._places = (stations.x + 1j * stations.y)[self._rows]

    @cached_property
    def spacing(self) -> float:
        """The usual distance between neighbouring places; infinite where there is only one."""
        return usual_distance(self._places)

    def find(self, place: Array, depth: Array, numbered: Array, *, spacing: float, resolution: float) -> Array:
        """The station at each place (x + iy), or −1. `resolution` is the unit to which places were rounded.

        Between stations at one place, such as repeated shots, `depth` decides (NaN where there is none), and
        then `numbered`: the station that record and channel point to.
        """
        found, located = np.full(len(place), -1), np.flatnonzero(np.isfinite(place))
        if not len(located) or not len(self._rows):
            return found
        distinct, which = np.unique(place[located], return_inverse=True)
        blur = _ROUNDING * resolution + _SAME_PLACE
        reach = max(blur, _REACH * spacing if np.isfinite(spacing) else 0)
        point, station, distance = pairs_within(distinct, self._places, reach + _SAME_PLACE)
        first = np.searchsorted(point, point)
        rival = (distance[first] <= reach) & (distance <= np.maximum(distance[first] + _SAME_PLACE, blur))
        rivals = np.bincount(point[rival], minlength=len(distinct))
        candidates = np.full((len(distinct), max(rivals.max(), 1)), -1)
        candidates[point[rival], (np.arange(len(point)) - first)[rival]] = self._rows[station[rival]]
        found[located] = candidates[which, 0]
        if rivals.max() > 1:
            contested = rivals[which] > 1
            traces = located[contested]
            found[traces] = self._settle(candidates[which[contested]], depth[traces], numbered[traces])
        return found

    def _settle(self, candidates: Array, depth: Array, numbered: Array) -> Array:
        """One of each trace's candidates, (trace, candidate) padded with −1; or −1 if the choice would matter."""
        miss = np.nan_to_num(np.abs(values_at(self.stations.depth, candidates) - depth[:, None]), nan=np.inf)
        remain = (candidates >= 0) & (miss <= miss.min(axis=1, keepdims=True) + _SAME_DEPTH)
        first = candidates[np.arange(len(candidates)), remain.argmax(axis=1)]
        # Of a solution's stations, any will do that has the same static; a line's are all different.
        static = self.stations.static if isinstance(self.stations, StationStatics) else np.arange(len(self.stations))
        agree = (~remain | (np.abs(static[candidates] - static[first, None]) <= _SAME_STATIC)).all(axis=1)
        named = (remain & (candidates == numbered[:, None])).any(axis=1)
        return np.where(named, numbered, np.where(agree, first, -1))
