"""The generalized S transform (Askari 2013, equation 2.4)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from nsproc.core.columns import Array
from nsproc.core.errors import UsageError


def generalized_s_transform(
    samples: ArrayLike, interval: float, frequency: ArrayLike, *, window_periods: float = 1.0, start_time: float = 0.0
) -> Array:
    """S(t, f) = ∫ h(τ) f / (σ √2π) exp(−f² (τ − t)² / 2σ²) exp(−2πi f τ) dτ, as (..., frequency, sample).

    `window_periods` is σ, the window's standard deviation; 1 gives Stockwell's transform. The integral of S over
    time is the Fourier spectrum, with its phase counted from time zero.
    """
    samples, frequency = np.array(samples, float, ndmin=1), np.array(frequency, float, ndmin=1)
    if not (0 < interval < np.inf and 0 < window_periods < np.inf and np.isfinite(samples).all()):
        raise UsageError("The sample interval and window_periods must be positive, and all samples finite.")
    if frequency.ndim != 1 or not ((frequency > 0) & (frequency <= 0.5 / interval)).all():
        raise UsageError(f"The frequencies must be a list of numbers above 0 and up to {0.5 / interval:g} Hz.")
    count, centre = samples.shape[-1], frequency[:, None]
    length = fft.next_fast_len(2 * count)
    window = np.exp(-2 * (np.pi * window_periods * (fft.fftfreq(length, interval) / centre - 1)) ** 2)
    filtered = fft.ifft(fft.fft(samples, length)[..., None, :] * window)[..., :count]
    return np.asarray(filtered * np.exp(-2j * np.pi * centre * (start_time + interval * np.arange(count))))
