"""Weighing each pick against the time that its neighbours predict."""

from dataclasses import replace

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.jit import kernel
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
    time, surprise, doubts = onsets.time.copy(), np.zeros(len(onsets)), onsets.doubt
    for side in (offset < 0, offset > 0):
        rows = np.flatnonzero(side & np.isfinite(time))
        if len(rows) < 5:
            continue
        x, t, variance, doubt = offset[rows], time[rows], onsets.uncertainty[rows] ** 2, doubts[rows]
        miss, bend = _misses(x, t)
        size = np.sort(np.abs(miss))
        roughness = max(1.48 * (size[len(size) // 2] + size[(len(size) - 1) // 2]) / 2, LEAST_ROUGHNESS * period)
        allowed = roughness**2 + bend**2
        excess = np.maximum(miss**2 / SURPRISE**2 - allowed, 0)
        noise = PULL * doubt * np.maximum(variance - variance.min(), 0)
        time[rows] -= miss * noise / (noise + allowed + (1 - doubt) * miss**2)
        surprise[rows] = np.sqrt(SURPRISE * excess)
    return replace(onsets, time=time, surprise=surprise)


@kernel()
def _misses(x: Array, t: Array) -> tuple[Array, Array]:
    """Each time less that which the others predict (zero without a pair of neighbours), and what bending explains."""
    miss, bend, lines = np.zeros(len(x)), np.empty(len(x)), np.empty(len(PAIRS))
    for i in range(len(x)):
        count = 0
        for pair in range(len(PAIRS)):
            a, b = i + PAIRS[pair, 0], i + PAIRS[pair, 1]
            if a >= 0 and b < len(x) and x[b] > x[a]:
                line = t[a] + (t[b] - t[a]) * (x[i] - x[a]) / (x[b] - x[a])
                for k in range(count):  # kept in order
                    lines[k], line = min(lines[k], line), max(lines[k], line)
                lines[count] = line
                count += 1
        if count:
            miss[i] = t[i] - (lines[(count - 1) // 2] + lines[count // 2]) / 2
        a, b = max(i - 1, 0), min(i + 1, len(x) - 1)
        bend[i] = CURVATURE * abs(t[b] - t[a]) / (b - a) * min(1.0, 2 * (x[b] - x[a]) / (b - a) / abs(x[i]))
    return miss, bend
