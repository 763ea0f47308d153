"""Short windows around an arrival, on an axis that is measured in periods."""

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.jit import kernel

PERIOD = 32  # window samples in a period
CENTRE = 44  # the sample at which the arrival is expected
LENGTH = CENTRE + PERIOD + 8
GUARD = 0.17  # periods before the centre at which the noise is taken to end
BASELINE = 0.84  # periods of noise that give the level from which the arrival departs
TILT = 0.3  # the part of the trend of the noise that is taken to go on under the arrival
SMOOTHING = 0.02  # periods, the sigma of a Gaussian: less hiss, against a rounder onset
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
    end = CENTRE - round(GUARD * PERIOD)
    start = end - round(BASELINE * PERIOD)
    ramp = np.arange(PERIOD * 3 // 4) - (PERIOD * 3 // 4 - 1) / 2
    trend = np.einsum("ij,j->i", windows[:, end - len(ramp) : end], TILT * ramp / np.sum(ramp**2))
    windows -= trend[:, None] * np.arange(LENGTH)
    return windows - windows[:, start:end].mean(axis=1, keepdims=True)


def noise_level(windows: Array) -> Array:
    """The RMS amplitude in the period before the arrival."""
    end = CENTRE - round(GUARD * PERIOD)
    return windows[:, end - PERIOD : end].std(axis=1)


def closing_level(samples: Array, interval: float, period: float) -> Array:
    """The RMS amplitude at the end of each trace, which stands in for noise from before the recording began."""
    return samples[:, -round(2 * period / interval) :].std(axis=1, dtype=np.float64)


def swing_level(windows: Array) -> Array:
    """The RMS amplitude of the first period about its own mean: measured as the noise is, so that the two compare."""
    return windows[:, CENTRE : CENTRE + PERIOD].std(axis=1)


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
