"""The Vp/Vs for binning, from the moveout of PP and PS reflections."""

import numpy as np

from nsproc.core.stacking_velocities import StackingVelocities

_RATIOS = np.arange(1.3, 6.0, 0.01)


def moveout_ratio(pp: StackingVelocities, ps: StackingVelocities) -> float | None:
    """The γ at which V_pp(t)² / V_ps(t (1 + γ) / 2)² is γ, in the median over the PS picks; None if there is none.

    Below one layer V_ps² = Vp Vs. Below several, that quotient is the effective ratio, which sets the conversion point.
    """
    mismatches = []
    for position in np.unique(ps.picks.position):
        picks = ps.picks.take(ps.picks.position == position)
        times = 2 * picks.time[:, None] / (1 + _RATIOS)
        velocity = pp.at(np.array([position]), times.ravel()).reshape(times.shape)
        mismatches.append((velocity / picks.velocity[:, None]) ** 2 - _RATIOS)
    mismatch = np.median(np.concatenate(mismatches), axis=0)
    return round(float(_RATIOS[np.argmax(mismatch < 0)]), 2) if mismatch[0] > 0 > mismatch[-1] else None
