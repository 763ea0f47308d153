"""Measuring the typical period of traces."""

import numpy as np

from nsproc.core.columns import Array


def median_periods(rows: Array, length: int) -> Array:
    """In samples, at the frequency that halves each row's power; unlike a mean, it ignores hiss and air wave.

    The rows are padded to `length` samples.
    """
    power = np.abs(np.fft.rfft(rows - rows.mean(axis=1, keepdims=True), length, axis=1)[:, 1:]) ** 2
    cumulative = np.cumsum(power, axis=1, dtype=np.float64)
    return length / (1 + np.sum(cumulative < cumulative[:, -1:] / 2, axis=1))
