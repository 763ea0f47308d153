"""Short windows around an arrival, on an axis that is measured in periods."""

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.jit import kernel

PERIOD = 32  # window samples in a period
CENTRE = 48  # the sample at which the arrival is expected
LENGTH = CENTRE + PERIOD + 8
QUIET = CENTRE - PERIOD // 8  # samples before this one are taken for noise
SMOOTHING = 0.04  # periods, the sigma of a Gaussian: less hiss, against a rounder onset
_PHASES = 32  # positions between two samples for which the Gaussian is tabulated


def cut_windows(samples: Array, interval: float, period: float, time: Array) -> Array:
    """(trace, LENGTH) smoothed windows around `time`, in seconds after the first sample, with the baseline at zero.

    Beyond its ends a trace is continued at a constant level.
    """
    sigma = max(SMOOTHING * period / interval, 0.55)
    reach = int(np.ceil(2.5 * sigma))
    lag = np.arange(1 - reach, reach + 1) - (np.arange(_PHASES)[:, None] + 0.5) / _PHASES
    taps = np.exp(-0.5 * (lag / sigma) ** 2)
    taps = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
    windows = np.empty((len(samples), LENGTH))
    _resample(samples, time / interval, period / interval / PERIOD, taps, windows)
    return windows - windows[:, QUIET - PERIOD // 4 : QUIET].mean(axis=1, keepdims=True)


def noise_level(windows: Array) -> Array:
    """The RMS amplitude in the period before the arrival."""
    return windows[:, QUIET - PERIOD : QUIET].std(axis=1)


def signal_level(windows: Array, periods: float = 0.5) -> Array:
    """The RMS amplitude in the first `periods` of the arrival; never zero."""
    part = windows[:, CENTRE : CENTRE + round(periods * PERIOD)]
    return np.sqrt(np.einsum("ij,ij->i", part, part) / part.shape[1]) + 1e-100


@kernel(vector_math=True)
def _resample(samples: Array, centre: Array, step: float, taps: Array, windows: Array) -> None:
    last, width = samples.shape[1] - 1, taps.shape[1]
    for i in range(len(samples)):
        for k in range(LENGTH):
            place = min(max(centre[i] + (k - CENTRE) * step, 0.0), last)
            phase = int((place - int(place)) * _PHASES)
            first = int(place) + 1 - width // 2
            value = 0.0
            for j in range(width):
                value += taps[phase, j] * samples[i, min(max(first + j, 0), last)]
            windows[i, k] = value
