"""Where the first lobe of a waveform leaves the baseline."""

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.jit import kernel
from nsproc.refraction.picking.windows import CENTRE, LENGTH, PERIOD, noise_level

LEAST_LOBE = 0.15  # of the greatest swing nearby: anything smaller is a precursor
LOBE_OVER_NOISE = 3.0
FOOT, SHOULDER = 0.2, 0.6  # heights on the lobe's flank through which the line to the baseline is drawn


def find_onsets(windows: Array) -> tuple[Array, Array]:
    """The onset after the window's centre, and its standard deviation from noise, both in periods.

    The flank of the first lobe is continued down to the baseline. Unlike a threshold or a change of variance,
    this does not come later as the signal weakens, and so adds no delay that grows with offset.
    """
    onset, error = np.zeros(len(windows)), np.full(len(windows), 1.0 * PERIOD)
    _flank(windows, noise_level(windows), onset, error)
    return onset / PERIOD, error / PERIOD


@kernel()
def _crossing(window: Array, peak: int, level: float) -> float:
    """Where the flank before `peak` last passes `level`, a fraction of the peak."""
    k = peak
    while k > 1 and window[k - 1] / window[peak] > level:
        k -= 1
    return k - min(1.0, (window[k] - level * window[peak]) / (window[k] - window[k - 1] + 1e-300))


@kernel()
def _flank(windows: Array, noise: Array, onset: Array, error: Array) -> None:
    for i in range(len(windows)):
        window = windows[i]
        greatest = 0.0
        for k in range(CENTRE, CENTRE + PERIOD * 5 // 8):
            greatest = max(greatest, abs(window[k]))
        least = min(max(LEAST_LOBE * greatest, LOBE_OVER_NOISE * noise[i]), 0.7 * greatest)
        peak = CENTRE
        while peak < LENGTH - 1 and abs(window[peak]) <= least:
            peak += 1
        if peak == LENGTH - 1:
            continue
        while peak < LENGTH - 1 and window[peak + 1] / window[peak] > 1:
            peak += 1
        foot, shoulder = _crossing(window, peak, FOOT), _crossing(window, peak, SHOULDER)
        rise = max(shoulder - foot, 0.0) / (SHOULDER - FOOT)
        onset[i] = foot - FOOT * rise - CENTRE
        error[i] = 2 * max(rise, PERIOD / 8) * noise[i] / abs(window[peak])
