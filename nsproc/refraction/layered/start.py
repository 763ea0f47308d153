"""A flat starting model, from the slopes and crossovers of the whole line's time-distance curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import Self

import numpy as np

from nsproc.core.columns import Array

LEAST_CONTRAST = 1.1  # of velocity across an interface: a weaker one cannot be told from lateral change
_BINS = 48
_MOST_TRIALS = 3000  # sets of crossovers


@dataclass(frozen=True, eq=False)
class TimeCurve:
    """Median times in bins of distance, which are narrow near the source, and the error of each."""

    distance: Array
    time: Array
    error: Array

    @classmethod
    def of(cls, distance: Array, time: Array) -> Self:
        usable = (distance > 0) & (time > 0)
        distance, time = distance[usable], time[usable]
        bins = np.rint(_BINS * np.sqrt(distance / distance.max()))
        groups = [np.flatnonzero(bins == number) for number in np.unique(bins)]
        distances, times = (np.array([np.median(values[rows]) for rows in groups]) for values in (distance, time))
        # Lateral change scatters the times by about a tenth, and few picks do not average it out.
        error = (times + np.median(times)) * np.hypot(0.01, 0.1 / np.sqrt([len(rows) for rows in groups]))
        return cls(distances, times, error)

    def at(self, distance: Array) -> Array:
        return np.interp(distance, np.append(0, self.distance), np.append(0, self.time))

    def flat_layers(self, fixed: Sequence[float | None], source_depth: float) -> tuple[Array, Array]:
        """Thicknesses and slownesses of `len(fixed)` layers, with the velocities that are not None as given."""
        crossover, slowness = self._segments(len(fixed))
        slowness = in_order(slowness, fixed)
        intercept = np.cumsum(crossover * -np.diff(slowness))
        thickness = np.zeros(len(crossover))
        for layer, time in enumerate(intercept):
            vertical = np.sqrt(slowness[: layer + 1] ** 2 - slowness[layer + 1] ** 2)
            # A buried source skips the rock above it.
            skipped = np.diff(np.minimum(np.cumsum(np.append(0, thickness[:layer])), source_depth))
            rest = (time - ((2 * thickness[:layer] - skipped) * vertical[:-1]).sum()) / vertical[-1]
            within = min(source_depth - skipped.sum(), rest)
            thickness[layer] = max((rest + within) / 2, 0.05 * crossover[layer])
        return thickness, slowness

    def _segments(self, count: int) -> tuple[Array, Array]:
        """The corners and slopes of the broken line through the origin that fits best and flattens at each corner."""
        places = max(n for n in range(count, count + _BINS) if comb(n, count - 1) <= _MOST_TRIALS)
        candidates = np.linspace(np.sqrt(self.distance[0]), np.sqrt(0.85 * self.distance[-1]), places) ** 2
        corners = np.array(list(combinations(np.sort(candidates), count - 1))).reshape(comb(places, count - 1), -1)
        reached = np.minimum(self.distance[:, None], np.pad(corners, ((0, 0), (0, 1)), constant_values=np.inf)[:, None])
        design = np.diff(reached, prepend=0) / self.error[:, None]
        data = self.time / self.error
        weight = np.ones(design.shape[:2])
        for _ in range(3):
            normal = np.einsum("tb,tbi,tbj->tij", weight, design, design)
            normal += 1e-12 * normal.max() * np.eye(count)
            slope = np.linalg.solve(normal, np.einsum("tb,tbi,b->ti", weight, design, data)[..., None])[..., 0]
            slope = np.maximum(slope, 0.1 * self.time[-1] / self.distance[-1] / LEAST_CONTRAST ** np.arange(count))
            for layer in range(1, count):
                slope[:, layer] = np.minimum(slope[:, layer], slope[:, layer - 1] / LEAST_CONTRAST**2)
            residual = np.einsum("tbi,ti->tb", design, slope) - data
            weight = 1 / np.hypot(1, residual)
        best = np.argmin(np.hypot(1, residual).sum(axis=1))
        return corners[best], slope[best]


def in_order(slowness: Array, fixed: Sequence[float | None]) -> Array:
    """`slowness`, (layer, …), with the fixed velocities put in and the others moved until velocity rises with depth."""
    slowness = slowness.copy()
    for layer, velocity in enumerate(fixed):
        if velocity is not None:
            slowness[layer] = 1 / velocity
        elif layer:
            slowness[layer] = np.minimum(slowness[layer], slowness[layer - 1] / LEAST_CONTRAST)
    for layer in reversed(range(len(fixed) - 1)):
        if fixed[layer] is None:
            above = [1 / velocity for velocity in fixed[:layer] if velocity is not None]
            ceiling = np.sqrt(above[-1] * slowness[layer + 1]) if above else np.inf
            slowness[layer] = np.maximum(slowness[layer], np.minimum(slowness[layer + 1] * LEAST_CONTRAST, ceiling))
    return slowness
