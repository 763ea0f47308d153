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
_QUIET = CENTRE - round(GUARD * PERIOD)  # the sample at which the noise ends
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
    _remove_baseline(windows)
    return windows


def noise_level(windows: Array) -> Array:
    """The RMS amplitude in the period before the arrival."""
    return _deviations(windows, _QUIET - PERIOD, _QUIET)


def closing_level(samples: Array, interval: float, period: float) -> Array:
    """The RMS amplitude at the end of each trace, which stands in for noise from before the recording began."""
    ends = np.ascontiguousarray(samples[:, -round(2 * period / interval) :], np.float64)
    return _deviations(ends, 0, ends.shape[1])


def swing_level(windows: Array) -> Array:
    """The RMS amplitude of the first period about its own mean: measured as the noise is, so that the two compare."""
    return _deviations(windows, CENTRE, CENTRE + PERIOD)


def signal_level(windows: Array, periods: float = 0.5) -> Array:
    """The RMS amplitude in the first `periods` of the arrival; never zero."""
    part = windows[:, CENTRE : CENTRE + round(periods * PERIOD)]
    return np.sqrt(np.einsum("ij,ij->i", part, part) / part.shape[1]) + 1e-100


@kernel(vector_math=True)
def _deviations(rows: Array, start: int, stop: int) -> Array:
    """The standard deviation of a part of each row."""
    deviations = np.empty(len(rows))
    for i in range(len(rows)):
        part = rows[i, start:stop]
        total = power = 0.0
        for k in range(len(part)):
            total += part[k]
        for k in range(len(part)):
            power += (part[k] - total / len(part)) ** 2
        deviations[i] = np.sqrt(power / len(part))
    return deviations


@kernel(vector_math=True)
def _remove_baseline(windows: Array) -> None:
    """Take away part of the trend of the noise before the arrival, and then its level."""
    sloping, flat = PERIOD * 3 // 4, round(BASELINE * PERIOD)
    for i in range(len(windows)):
        window = windows[i]
        trend = level = 0.0
        for k in range(sloping):
            trend += window[_QUIET - sloping + k] * (k - (sloping - 1) / 2)
        trend *= TILT * 12 / (sloping**3 - sloping)
        for k in range(_QUIET - flat, _QUIET):
            level += window[k] - trend * k
        for k in range(LENGTH):
            window[k] -= trend * k + level / flat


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
