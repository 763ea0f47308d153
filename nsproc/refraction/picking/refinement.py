"""From a rough time on each trace to the onset, with the help of the neighbouring traces."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import correlate1d, median_filter

from nsproc.core.columns import Array
from nsproc.core.jit import kernel
from nsproc.refraction.picking.onset import find_onsets
from nsproc.refraction.picking.windows import CENTRE, PERIOD, cut_windows, noise_level, signal_level

NEIGHBOURS = 4  # on each side in a pilot: a cleaner onset, against a waveform that changes with offset
MOST_LAG = 8  # window samples by which one alignment may move a trace
MATCH_FROM, MATCH_TO = CENTRE - 12, CENTRE + 16  # the first lobe only: later ones belong to other waves
LAG_COST = 0.15  # correlation given up at the greatest lag, so that noise does not pull a trace away
REVERSAL_COST = 0.1  # correlation by which the other polarity must win
CLEAN = 6.0  # signal-to-noise ratio above which a trace gains little more weight in a pilot
SHAPE_ERROR = 0.015  # periods by which a trace's onset differs from its pilot's, noise apart
LEAST_ERROR = 0.02  # periods: what the definition of an onset leaves open
LEAST_COHERENT_SNR = 2.5  # of the neighbourhood
LEAST_SNR = 1.2  # of the trace itself

_TAPER = 1.0 + NEIGHBOURS - np.abs(np.arange(-NEIGHBOURS, NEIGHBOURS + 1))
_OTHERS = np.where(np.arange(len(_TAPER)) == NEIGHBOURS, 1e-3, _TAPER)


@dataclass(frozen=True, eq=False)
class Onsets:
    """Seconds after the first sample, NaN where there is no arrival, and one standard deviation."""

    time: Array
    uncertainty: Array


def refine(samples: Array, interval: float, period: float, offset: Array, rough: Array) -> Onsets:
    """Align each trace with a pilot stacked from its neighbours, and find the onset on both. Traces are in order."""
    time = rough.copy()
    match = np.zeros(len(time))
    for _ in range(2):
        windows, weight = _balanced(cut_windows(samples, interval, period, time))
        polarity = _polarity(windows, weight)
        pilots = _stack(windows, weight * polarity, _OTHERS)
        lag = np.zeros(len(time))
        _align(windows, pilots, polarity, lag, match)
        time += lag * period / PERIOD * 0.8

    windows, weight = _balanced(cut_windows(samples, interval, period, time))
    shared, shared_error = find_onsets(_stack(windows, weight * _polarity(windows, weight), _TAPER))
    own, own_error = find_onsets(windows)
    noise = noise_level(windows)
    pilot_variance = shared_error**2 + SHAPE_ERROR**2 + (0.05 * noise) ** 2
    trust = pilot_variance / (pilot_variance + own_error**2 + (own_error * 10 * (own - shared)) ** 2)
    time += period * (shared + trust * (own - shared))
    variance = (1 - trust) * pilot_variance + trust * (1 - trust) * (own - shared) ** 2 + (0.05 * noise) ** 2

    snr = signal_level(windows, 1.0) / (noise + 1e-9)
    seen = (median_filter(snr, 2 * NEIGHBOURS + 1, mode="mirror") > LEAST_COHERENT_SNR) & (snr > LEAST_SNR)
    return Onsets(np.where(seen, time, np.nan), period * np.sqrt(variance + LEAST_ERROR**2))


def _balanced(windows: Array) -> tuple[Array, Array]:
    """Windows of equal strength, and the weight that each deserves in a stack."""
    windows = windows / signal_level(windows)[:, None]
    return windows, 1 / (1 + (CLEAN * noise_level(windows)) ** 2)


def _stack(windows: Array, weight: Array, taper: Array) -> Array:
    return correlate1d(windows * weight[:, None], taper, axis=0, mode="constant")


def _polarity(windows: Array, weight: Array) -> Array:
    """±1, so that each trace's first lobe agrees with its neighbours'."""
    lobes = windows[:, CENTRE : CENTRE + PERIOD // 2]
    pilots = _stack(lobes, weight, _TAPER)
    return np.where(np.einsum("ij,ij->i", lobes, pilots) < 0, -1.0, 1.0)


@kernel(vector_math=True)
def _align(windows: Array, pilots: Array, polarity: Array, lag: Array, match: Array) -> None:
    """The delay of each window after its pilot, in window samples, and their correlation there."""
    width = MATCH_TO - MATCH_FROM
    fit = np.empty(2 * MOST_LAG + 1)
    for i in range(len(windows)):
        pilot = pilots[i, MATCH_FROM:MATCH_TO]
        pilot_sum = pilot_power = 0.0
        for k in range(width):
            pilot_sum += pilot[k]
            pilot_power += pilot[k] ** 2
        pilot_power -= pilot_sum**2 / width
        best = 0
        for j in range(len(fit)):
            part = windows[i, MATCH_FROM + j - MOST_LAG :]
            level = power = product = 0.0
            for k in range(width):
                level += part[k]
                power += part[k] ** 2
                product += part[k] * pilot[k]
            norm = np.sqrt(max((power - level**2 / width) * pilot_power, 1e-200))
            correlation = (product - level * pilot_sum / width) / norm
            fit[j] = max(correlation, -correlation - REVERSAL_COST) - LAG_COST * (j / MOST_LAG - 1) ** 2
            if fit[j] > fit[best]:
                best = j
        lag[i], match[i] = best - MOST_LAG, fit[best]
        if 0 < best < len(fit) - 1:
            bend = fit[best - 1] - 2 * fit[best] + fit[best + 1]
            lag[i] += 0.5 * (fit[best - 1] - fit[best + 1]) / min(bend, -1e-12)
