"""Numbering the higher modes, where layered models agree on them."""

import numpy as np

from nsproc.core.curves import UNLABELLED, CurvePoints
from nsproc.surface_waves.inversion.profile import label_modes
from nsproc.surface_waves.inversion.report import HIGHEST_NUMBERED

_PLUNGE = 1.5  # of the fundamental's least velocity: above it, the ridge may have run on into the first higher mode


def numbered(points: CurvePoints, seed: int) -> CurvePoints:
    """Give an unlabelled point the mode that it has in the best models of two separate searches, if they agree.

    Where two modes all but touch, a ridge passes from one to the other unseen. So a fast point of the fundamental
    loses its label if both models put it on a higher mode.
    """
    fundamental = points.mode == 0
    fast = fundamental & (points.velocity > _PLUNGE * points.velocity[fundamental].min())
    asked = points.replace(mode=np.where(fast, UNLABELLED, points.mode))
    if not (asked.mode == UNLABELLED).any():
        return points
    one, other = (label_modes(asked, seed=2 * seed + search).mode for search in (0, 1))
    settled = (points.mode == UNLABELLED) & (one == other) & (one > 0) & (one <= HIGHEST_NUMBERED)
    doubted = fast & (one > 0) & (other > 0)
    return points.replace(mode=np.where(settled, one, np.where(doubted, UNLABELLED, points.mode)))
