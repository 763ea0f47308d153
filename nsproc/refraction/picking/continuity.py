"""Weighing each pick against the time that its neighbours predict."""

from dataclasses import replace

import numpy as np

from nsproc.core.columns import Array
from nsproc.refraction.picking.refinement import Onsets

# Pairs of neighbours, counted from the trace, through which a straight line predicts its time. The median of the
# predictions survives one wrong neighbour, and the one-sided pairs follow the curve into a crossover.
PAIRS = np.array([(-1, 1), (-2, 2), (-1, 2), (-2, 1), (-3, 3), (-3, -1), (1, 3)])
LEAST_ROUGHNESS = 0.012  # periods of station static that are always allowed for
CURVATURE = 0.5  # the part of the step to the next trace by which a prediction may miss, at the shot
PULL = 1.7  # weight of a pick's variance against the roughness, in moving it to the prediction
SURPRISE = 3.0  # standard deviations beyond which a miss is more likely an error than a static


def reconcile(onsets: Onsets, offset: Array, period: float) -> Onsets:
    """Draw doubtful picks towards their neighbours, and widen the uncertainty of those that stand apart.

    A clear pick stays where it is, since its departure from the curve is the station's static.
    """
    time, uncertainty, surprise = onsets.time.copy(), onsets.uncertainty, np.zeros(len(onsets))
    for side in (offset < 0, offset > 0):
        rows = np.flatnonzero(side & np.isfinite(time))
        if len(rows) < 5:
            continue
        x, t, variance, doubt = offset[rows], time[rows], uncertainty[rows] ** 2, onsets.doubt[rows]
        miss = t - _predict(x, t)
        roughness = max(1.48 * float(np.median(np.abs(miss))), LEAST_ROUGHNESS * period)
        spacing = np.gradient(x)
        bend = CURVATURE * np.abs(np.gradient(t)) * np.minimum(1, 2 * spacing / np.abs(x))
        allowed = roughness**2 + bend**2
        excess = np.maximum(miss**2 / SURPRISE**2 - allowed, 0)
        noise = PULL * doubt * np.maximum(variance - variance.min(), 0)
        time[rows] -= miss * noise / (noise + allowed + (1 - doubt) * miss**2)
        surprise[rows] = np.sqrt(SURPRISE * excess)
    return replace(onsets, time=time, surprise=surprise)


def _predict(x: Array, t: Array) -> Array:
    """Each time from the others; itself where no pair of neighbours exists."""
    own = np.arange(len(x))
    a, b = own + PAIRS[:, :1], own + PAIRS[:, 1:]
    valid = (a >= 0) & (b < len(x))
    a, b = a * valid, b * valid
    valid &= x[b] > x[a]
    lines = t[a] + (t[b] - t[a]) * (x - x[a]) / np.where(valid, x[b] - x[a], 1.0)
    lines = np.sort(np.where(valid, lines, np.inf), axis=0)
    count = valid.sum(axis=0)
    return np.where(count > 0, (lines[(count - 1) // 2, own] + lines[count // 2, own]) / 2, t)
