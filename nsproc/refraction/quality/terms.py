"""Travel times split into a curve of distance, a term for each shot and one for each receiver, by median polish."""

from dataclasses import dataclass

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.medians import group_medians
from nsproc.refraction.quality.curves import Curves

_SWEEPS = 4  # enough for the short wavelengths, which are all that is used
_LEAST_FOLD = 4  # with fewer picks, a receiver's term would take up a bad one


@dataclass(frozen=True, eq=False)
class Terms:
    shot: Array
    delay_at_source: Array  # the receiver terms at each shot's position
    residual: Array  # for each pick
    covered: Array  # for each pick: whether its receiver has enough picks for a term
    moveout: Array  # for each pick: how much the curve rises over one receiver interval


def split_times(curves: Curves) -> Terms:
    _, ring = np.unique(np.rint(2 * curves.distance / curves.spacing), return_inverse=True)
    radius = np.bincount(ring, curves.distance) / np.bincount(ring)
    _, first, receiver = np.unique(curves.receiver, return_index=True, return_inverse=True)
    shot_term = np.zeros(curves.shots)
    receiver_term, covered = np.zeros(len(first)), np.bincount(receiver) >= _LEAST_FOLD
    for _ in range(_SWEEPS):
        curve = group_medians(curves.time - shot_term[curves.shot] - receiver_term[receiver], ring, len(radius))
        reduced = curves.time - np.interp(curves.distance, radius, curve)
        shot_term = group_medians(reduced - receiver_term[receiver], curves.shot, curves.shots)
        receiver_term = group_medians(reduced - shot_term[curves.shot], receiver, len(first))
        receiver_term[~covered] = 0
    along = np.argsort(curves.position[first])
    inner = np.maximum(curves.distance - curves.spacing, 0)
    return Terms(
        shot=shot_term,
        delay_at_source=np.interp(curves.source_position, curves.position[first][along], receiver_term[along]),
        residual=reduced - shot_term[curves.shot] - receiver_term[receiver],
        covered=covered[receiver],
        moveout=np.abs(np.interp(inner + 2 * curves.spacing, radius, curve) - np.interp(inner, radius, curve)) / 2,
    )
