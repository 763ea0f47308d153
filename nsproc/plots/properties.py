"""The quantities that a section can show, as they follow from Vp and Vs."""

import numpy as np

from nsproc.core.columns import Array

LABELS = {"vp": "Vp (m/s)", "vs": "Vs (m/s)", "vp_vs": "Vp/Vs", "poisson": "Poisson's ratio"}


def elastic_property(name: str, vp: Array | None, vs: Array | None) -> Array | None:
    """One of `LABELS`, or None if it needs a velocity that is missing. Water has no Vp/Vs."""
    if name in ("vp", "vs"):
        return vp if name == "vp" else vs
    if vp is None or vs is None:
        return None
    if name == "vp_vs":
        return np.asarray(vp / np.where(vs > 0, vs, np.nan))
    return np.asarray((vp**2 - 2 * vs**2) / (2 * np.where(vp > vs, vp**2 - vs**2, np.nan)))
