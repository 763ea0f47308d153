"""Where the first lobe of a waveform leaves the baseline."""

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.jit import kernel
from nsproc.refraction.picking.windows import CENTRE, LENGTH, PERIOD, noise_level

LEAST_LOBE = 0.05  # of the greatest swing nearby: anything smaller is a precursor
LOBE_OVER_NOISE = 3.0
LOOK_BACK = 0.2  # periods before the centre at which a first lobe may peak
FOOT_OVER_NOISE = 0.6  # the foot of a lobe is never sought deeper in the noise than this
HIGHEST_FOOT = 0.4  # of the lobe
SHOULDER = 0.4  # height above the foot, as a part of the lobe, over which the flank's slope is measured
TOE = 0.04  # the onset precedes the foot by the time that the flank takes to climb this part of the lobe


@kernel()
def find_onsets(windows: Array, noise: Array, level: float) -> tuple[Array, Array, Array]:
    """The onset and the middle of its flank after the window's centre, and the error from noise, all in periods.

    The onset is where the first lobe passes `level`, a part of its own height, continued a little down its flank.
    Unlike a fixed threshold or a change of variance, this does not come later as the signal weakens, and so adds no
    delay that grows with offset.
    """
    onset, middle, error = np.zeros(len(windows)), np.zeros(len(windows)), np.ones(len(windows))
    peaks = _first_peaks(windows, noise)
    for i in range(len(windows)):
        window, peak = windows[i], peaks[i]
        if window[peak] == 0:
            continue
        relative_noise = noise[i] / abs(window[peak])
        height = max(level, min(FOOT_OVER_NOISE * relative_noise, HIGHEST_FOOT))
        foot, shoulder = _crossing(window, peak, height), _crossing(window, peak, height + SHOULDER)
        rise = max(shoulder - foot, 0.0) / SHOULDER
        onset[i] = (foot - (TOE + height - level) * rise - CENTRE) / PERIOD
        middle[i] = ((_crossing(window, peak, 0.4) + _crossing(window, peak, 0.6)) / 2 - CENTRE) / PERIOD
        error[i] = 2 * max(rise / PERIOD, 1 / 8) * relative_noise
    return onset, middle, error


def lobe_heights(windows: Array) -> Array:
    """The size of each window's first lobe."""
    return np.abs(windows[np.arange(len(windows)), _first_peaks(windows, noise_level(windows))])


@kernel()
def _first_peaks(windows: Array, noise: Array) -> Array:
    peaks = np.empty(len(windows), np.int64)
    for i in range(len(windows)):
        window = windows[i]
        greatest = 0.0
        for k in range(CENTRE, CENTRE + PERIOD * 5 // 8):
            greatest = max(greatest, abs(window[k]))
        least = min(max(LEAST_LOBE * greatest, LOBE_OVER_NOISE * noise[i]), 0.7 * greatest)
        peak = CENTRE - round(LOOK_BACK * PERIOD)
        while peak < LENGTH - 1 and abs(window[peak]) <= least:
            peak += 1
        while peak < LENGTH - 1 and window[peak + 1] / window[peak] > 1:
            peak += 1
        peaks[i] = peak
    return peaks


@kernel()
def _crossing(window: Array, peak: int, level: float) -> float:
    """Where the flank before `peak` last passes `level`, a fraction of the peak."""
    k = peak
    while k > 1 and window[k - 1] / window[peak] > level:
        k -= 1
    return k - min(1.0, (window[k] - level * window[peak]) / (window[k] - window[k - 1] + 1e-300))
