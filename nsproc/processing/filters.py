"""Frequency filters."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from nsproc.core.columns import Array
from nsproc.core.errors import DataError, UsageError
from nsproc.core.traces import Gather


def bandpass(gather: Gather, corners: Sequence[float]) -> Gather:
    """Zero-phase Ormsby filter: the gain rises linearly from f1 to f2, and falls from f3 to f4 (Hz).

    f1 = f2 = 0 makes it a low-pass filter. Like every zero-phase filter it spreads energy ahead of an onset.
    """
    _check_corners(corners, nyquist=0.5 / gather.interval)
    samples = gather.samples
    count = samples.shape[1]
    padded = fft.next_fast_len(3 * count, real=True)
    gain = _trapezoid(fft.rfftfreq(padded, gather.interval), corners).astype(samples.dtype)
    # A recorder's constant bias would make a step against the padding, and ring where the first breaks are.
    bias = np.median(samples, axis=1, keepdims=True)
    filtered = fft.irfft(fft.rfft(samples - bias, padded) * gain, padded)
    return gather.with_samples(filtered[:, :count] + gain[0] * bias)


def _trapezoid(frequency: Array, corners: Sequence[float]) -> Array:
    low_cut, low_pass, high_pass, high_cut = corners
    gain = np.interp(frequency, [low_cut, low_pass, high_pass, high_cut], [0, 1, 1, 0])
    return np.where((frequency >= low_pass) & (frequency <= high_pass), 1.0, gain)


def _check_corners(corners: Sequence[float], nyquist: float) -> None:
    given = ", ".join(f"{corner:g}" for corner in corners)
    if len(corners) != 4 or not (0 <= corners[0] <= corners[1] <= corners[2] <= corners[3] > corners[0]):
        raise UsageError(
            f"The band-pass corners [{given}] are not four frequencies in rising order. "
            "Give low cut, low pass, high pass and high cut in Hz, such as [5, 10, 80, 100]."
        )
    if corners[3] > nyquist * (1 + 1e-9):
        raise DataError(
            f"The band-pass corners [{given}] go past the traces' Nyquist frequency. "
            f"Keep them at or below {nyquist:g} Hz."
        )
