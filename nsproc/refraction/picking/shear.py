"""Finding the S refraction on a horizontal component on which P waves come first."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from nsproc.core.errors import DataError
from nsproc.refraction.picking.corridor import Corridor
from nsproc.refraction.picking.spread import Spread

NEAR_TRACES = 4  # on a side of the shot, taken to show the direct wave
LEAST_CONTRAST = 1.6  # surface waves travel at about 0.9 of the direct S wave's speed, and under 0.6 of the P's
RATIOS = np.geomspace(1.5, 6, 71)  # of S time to P time
STRONG = 0.45  # of the greatest rise and its amplitude: weaker ones are P coda, and later ones surface waves


def first_arrival_is_p(spreads: list[Spread], period: float) -> bool:
    """Whether the direct wave is too fast, beside the surface waves, to be an S wave."""
    contrasts = []
    for spread in spreads:
        first = spread.rough_times(period)
        strongest = spread.interval * np.argmax(np.abs(spread.samples), axis=1)
        for side in (np.flatnonzero(spread.offset < 0)[::-1], np.flatnonzero(spread.offset > 0)):
            rows = side[np.isfinite(first[side])][: 3 * NEAR_TRACES]
            distance = np.abs(spread.offset[rows])
            if len(rows) < 2 * NEAR_TRACES or not np.diff(distance).all():
                continue
            slowness = (first[rows[2:]] - first[rows[:-2]]) / (distance[2:] - distance[:-2])
            direct = slowness[:NEAR_TRACES].max()
            surface = np.median((strongest[rows[1:]] - strongest[rows[0]]) / (distance[1:] - distance[0]))
            contrasts.append(surface > LEAST_CONTRAST * direct)
    return bool(contrasts) and bool(np.mean(contrasts) > 0.5)


def time_ratio(spreads: list[Spread], p_wave: Corridor, period: float) -> float:
    """The multiple of the P times along which energy first rises strongly, on traces where the waves have parted."""
    rises, levels = [], []
    for spread in spreads:
        p_time = p_wave.centre(spread.traces, spread.offset)
        parted = np.flatnonzero((RATIOS[0] - 1) * p_time > 0.75 * period)
        energy = np.cumsum(spread.samples[parted].astype(np.float64) ** 2, axis=1)
        place = (p_time[parted, None] * RATIOS - spread.start_time) / spread.interval
        span = period / spread.interval
        before, at, after = (
            np.take_along_axis(energy, np.clip(place + lag, 0, energy.shape[1] - 1).astype(int), axis=1)
            for lag in (-span, 0, span)
        )
        levels.append(np.sqrt((after - at) / energy[:, -1:]))
        rises.append(levels[-1] - np.sqrt((at - before) / energy[:, -1:]))
    rise, level = np.concatenate(rises).sum(axis=0), np.concatenate(levels).sum(axis=0)
    peaks = (rise > 0) & (rise >= maximum_filter1d(rise, 5))
    if not peaks.any():
        raise DataError("No S wave stands out behind the P wave. Give vp_vs or a corridor.")
    peaks &= (rise >= STRONG * rise[peaks].max()) & (level >= STRONG * level[np.argmax(rise)])
    return float(RATIOS[np.argmax(peaks)])
