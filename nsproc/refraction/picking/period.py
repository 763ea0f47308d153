"""The period of the first arrivals, which sets every window of the picker."""

import numpy as np

from nsproc.core.columns import Array
from nsproc.refraction.picking.spread import Spread
from nsproc.refraction.picking.windows import CENTRE, PERIOD, cut_windows, noise_level, signal_level

LEAST_SAMPLES = 6  # in a period; shorter windows hold too few samples to tell a rise from noise
ROUNDS = 4


def first_arrival_period(spreads: list[Spread]) -> float:
    """Start from the period of the whole records, which ground roll lengthens, and close in on the first arrivals."""
    shortest = LEAST_SAMPLES * max(spread.interval for spread in spreads)
    period = max(shortest, float(np.median([_record_period(spread) for spread in spreads])))
    for _ in range(ROUNDS):
        measured = np.concatenate([_arrival_periods(spread, period) for spread in spreads])
        if len(measured):
            period = max(shortest, float(np.median(measured)))
    return period


def _record_period(spread: Spread) -> float:
    """At the median frequency of the traces' power, each trace counting the same."""
    samples = spread.samples[:: 1 + len(spread) // 64].astype(np.float64)
    power = np.abs(np.fft.rfft(samples, axis=1)[:, 1:]) ** 2
    if power.shape[1] == 0:
        return 0.0
    cumulative = np.cumsum((power / (power.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0))
    return float(samples.shape[1] * spread.interval / (1 + np.searchsorted(cumulative, cumulative[-1] / 2)))


def _arrival_periods(spread: Spread, period: float) -> Array:
    """2π × RMS amplitude / RMS slope over the first period of the clearer arrivals: exact for a sine."""
    time = spread.rough_times(period)
    found = np.isfinite(time)
    if not found.any():
        return np.empty(0)
    windows = cut_windows(spread.samples[found], spread.interval, period, time[found])
    snr = signal_level(windows) / (noise_level(windows) + 1e-100)
    arrivals = windows[snr >= np.median(snr), CENTRE : CENTRE + PERIOD]
    slope = np.sqrt(np.mean(np.diff(arrivals, axis=1) ** 2, axis=1)) * PERIOD / period
    return 2 * np.pi * arrivals.std(axis=1)[slope > 0] / slope[slope > 0]
