"""Getting stretches of a section out of the wrong valley of the cost.

Where the ground is far from the line's typical profile, a descent can settle on a wrong mode. So rival sections descend
from other depths, and each replaces the section along the stretches where it fits clearly better.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, label

from nsproc.core.columns import Array
from nsproc.surface_waves.section.descent import Trial, descend

_SHIFT = 0.5  # in log thickness, of a rival's start
_BLUR = 0.04  # the error, as a share of the velocity, with which a rival begins
_CLEARLY = 4.0  # in cost, over a stretch


def mended(trial: Trial, length: float) -> Trial:
    """`length` (m) is the least stretch that is judged on its own."""
    problem, nodes = trial.problem, trial.problem.soundings.nodes
    if len(nodes) < 2:
        return trial
    width = 0.5 * length / (nodes[1] - nodes[0])
    for start in _starts(trial):
        rival = descend(problem, descend(problem.with_error(_BLUR), start, 4, 0.02).unknowns, 4, 0.01)
        gain = gaussian_filter1d(_local_cost(trial) - _local_cost(rival), width, mode="reflect")
        stretch, _ = label(gain > 0)
        better = (stretch > 0) & (np.bincount(stretch, gain)[stretch] > _CLEARLY)
        if better.any():
            share = gaussian_filter1d(1.0 * better, width / 2, mode="nearest")[:, None]
            spliced = descend(problem, trial.unknowns + share * (rival.unknowns - trial.unknowns), 4, 0.01)
            trial = min(trial, spliced, key=lambda each: each.cost)
    return trial


def _starts(trial: Trial) -> list[Array]:
    """The line's typical profile with all layers thicker or thinner, and the section with only its last one so."""
    typical = np.tile(np.median(trial.unknowns, axis=0), (len(trial.unknowns), 1))
    starts = []
    for base, layers, shift in ((typical, slice(None), _SHIFT), (trial.unknowns, -1, 1.5 * _SHIFT)):
        for sign in (1, -1):
            starts.append(start := base.copy())
            vs, thickness, _ = trial.problem.space.parts(start)
            thickness[:, layers] += sign * shift
            vs[:, -1] = trial.problem.space.parts(typical)[0][:, -1]
    return starts


def _local_cost(trial: Trial) -> Array:
    soundings = trial.problem.soundings
    return np.bincount(soundings.nearest, soundings.worth * trial.fit.points.cost, len(soundings.nodes))
