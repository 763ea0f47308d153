"""Estimates from many receivers that a few bad ones cannot spoil. All run along the first axis."""

import numpy as np

from nsproc.core.columns import Array

_MAD_TO_SIGMA = 1.4826


def weighted_median(values: Array, weight: Array) -> Array:
    """Interpolated between the values, so that two of equal weight give their mean. NaN where there is no weight."""
    weight = np.where(np.isfinite(values), weight, 0.0)
    order = np.argsort(np.where(weight > 0, values, np.inf), axis=0, kind="stable")
    values, weight = (np.take_along_axis(a, order, axis=0) for a in (np.where(weight > 0, values, 0.0), weight))
    total = weight.sum(axis=0)
    centre = np.where(weight > 0, np.cumsum(weight, axis=0) - weight / 2 - total / 2, np.inf)
    upper = np.clip((centre < 0).sum(axis=0), 0, np.maximum((weight > 0).sum(axis=0) - 1, 0))[None]
    lower = np.maximum(upper - 1, 0)
    centre = np.where(weight > 0, centre, 0.0)
    (x0, x1), (y0, y1) = ([np.take_along_axis(a, i, axis=0)[0] for i in (lower, upper)] for a in (centre, values))
    return np.where(total > 0, y0 + (y1 - y0) * np.clip(-x0 / np.maximum(x1 - x0, 1e-300), 0, 1), np.nan)


def median_and_scatter(values: Array, weight: Array) -> tuple[Array, Array]:
    """The weighted median, and the standard deviation that the median departure from it implies."""
    middle = weighted_median(values, weight)
    return middle, _MAD_TO_SIGMA * weighted_median(np.abs(values - middle), weight)


def median_line(distance: Array, values: Array, weight: Array) -> tuple[Array, Array, Array, Array]:
    """Intercept, slope, the slope's sigma and the scatter of (trace, frequency) `values` against distance.

    The slope is the median of those between all pairs of traces (Theil and Sen), weighted by their spacing. Errors of
    neighbouring traces are alike, so the sigma counts at most six of them as independent.
    """
    near, far = np.triu_indices(len(distance), 1)
    spacing = (distance[far] - distance[near])[:, None]
    slope = weighted_median((values[far] - values[near]) / spacing, weight[near] * weight[far] * spacing)
    intercept, scatter = median_and_scatter(values - slope * distance[:, None], weight)
    total = np.maximum(weight.sum(axis=0), 1e-300)
    centre = distance @ weight / total
    variance = (weight * (distance[:, None] - centre) ** 2).sum(axis=0) / total
    independent = np.clip((weight > 0).sum(axis=0) - 2, 1, 6)
    return intercept, slope, scatter / np.sqrt(np.maximum(variance * independent, 1e-30)), scatter
