"""Time terms: the delays of layers that are taken to be flat under each station."""

import numpy as np
from scipy import sparse

from nsproc.core.columns import Array
from nsproc.refraction.delay_times.planar import vertical_slowness
from nsproc.refraction.layered.delays import Delays
from nsproc.refraction.layered.section import Section


def flat_delays(
    section: Section, position: Array, elevation: Array, layer: Array, refractor: int, direction: int, derive: bool
) -> Delays:
    """Σ hⱼ √(sⱼ² − s²) over the rock between each point and the refractor: `station_delays` without dip.

    The top layer reaches to the point itself, which makes the elevation term, and a buried point skips what is
    above it. Interfaces are sums of hat functions, and so are the delays less their elevation terms.
    """
    local = section.at(position)
    level = np.minimum(local.top[: refractor + 1], elevation)
    level[0] = elevation
    height, vertical = -np.diff(level, axis=0), vertical_slowness(local.slowness, refractor)
    advance = (height * local.slowness[refractor] / vertical).sum(axis=0)
    derivatives = None
    if derive:
        derivatives = sparse.csr_array(section.by_slowness(refractor, position, -advance))
        for above, step in enumerate(np.diff(vertical, axis=0, append=0) if refractor else ()):
            derivatives += section.by_slowness(above, position, height[above] * local.slowness[above] / vertical[above])
            derivatives += section.by_top(above + 1, position, step * (layer <= above))
    return Delays((height * vertical).sum(axis=0), advance, derivatives)
