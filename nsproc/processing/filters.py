"""Frequency filters."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from nsproc.core.columns import Array
from nsproc.core.errors import DataError, UsageError
from nsproc.core.traces import Gather


def bandpass(gather: Gather, corners: Sequence[float]) -> Gather:
    """Zero-phase Ormsby filter: the gain rises linearly from f1 to f2, and falls from f3 to f4 (Hz).

    f1 = f2 = 0 makes it a low-pass filter. Like every zero-phase filter it spreads energy ahead of an onset.
    """
    return _zero_phase(gather, ormsby_gain(corners, gather.interval))


def ormsby_gain(corners: Sequence[float], interval: float) -> Callable[[Array], Array]:
    """The gain of `bandpass` as a function of frequency."""
    _check_corners(corners, nyquist=0.5 / interval)
    return lambda frequency: _trapezoid(frequency, corners)


def butterworth(
    gather: Gather, low: float | None = None, high: float | None = None, *, order: int = 4, causal: bool = False
) -> Gather:
    """Butterworth filter, 3 dB down at `low` and `high` (Hz) and falling by 6 dB an octave for each `order` beyond.

    The zero-phase and the causal (minimum-phase) filter have the same gain. Only the causal one keeps an onset.
    """
    from scipy import signal

    if (low is None and high is None) or (low or 0) >= (high or np.inf):
        raise UsageError("A Butterworth filter needs `low`, `high` or both, with the first below the second.")
    rate = 1 / gather.interval
    cuts = [(corner, kind) for corner, kind in ((low, "highpass"), (high, "lowpass")) if corner is not None]
    _check_below_nyquist(cuts[-1][0], gather)
    sections = np.vstack([signal.butter(order, corner, kind, fs=rate, output="sos") for corner, kind in cuts])
    if not causal:
        return _zero_phase(gather, lambda frequency: np.abs(signal.sosfreqz(sections, frequency, fs=rate)[1]))
    bias = gather.samples[:, :1]
    filtered = signal.sosfilt(sections, gather.samples - bias) + (bias if low is None else 0)
    return gather.with_samples(filtered.astype(gather.samples.dtype))


def notch(gather: Gather, frequency: float, *, width: float = 2.0, harmonics: int = 1) -> Gather:
    """Remove hum at `frequency` (Hz) and at its multiples up to the `harmonics`-th, as far as the traces hold them.

    At a distance d from each, the gain is d² / (d² + (width / 2)²). The steady part of the hum is fitted and
    subtracted first, for a filter alone would leave it at both ends of the trace.
    """
    _check_below_nyquist(frequency, gather)
    lines = frequency * np.arange(1, harmonics + 1)
    lines = lines[lines < 0.5 / gather.interval]
    phase = 2 * np.pi * lines[:, None] * gather.times
    waves = np.vstack([np.cos(phase), np.sin(phase), np.ones_like(phase[:1])])
    taper = np.hanning(waves.shape[1])  # keeps the strong first arrivals out of the fit
    amplitudes = gather.samples @ (np.linalg.pinv(waves * taper, rcond=1e-3) * taper[:, None])
    quiet = gather.with_samples((gather.samples - amplitudes[:, :-1] @ waves[:-1]).astype(gather.samples.dtype))

    def gain(frequencies: Array) -> Array:
        distance = np.square(frequencies - lines[:, None])
        return np.prod(distance / (distance + width**2 / 4), axis=0)

    return _zero_phase(quiet, gain)


def _zero_phase(gather: Gather, response: Callable[[Array], Array]) -> Gather:
    samples = gather.samples
    count = samples.shape[1]
    padded = fft.next_fast_len(3 * count, real=True)
    gain = response(fft.rfftfreq(padded, gather.interval)).astype(samples.dtype)
    # A recorder's constant bias would make a step against the padding, and ring where the first breaks are.
    bias = np.median(samples, axis=1, keepdims=True)
    filtered = fft.irfft(fft.rfft(samples - bias, padded) * gain, padded)
    return gather.with_samples(filtered[:, :count] + gain[0] * bias)


def _check_below_nyquist(frequency: float, gather: Gather) -> None:
    if frequency >= (nyquist := 0.5 / gather.interval):
        raise DataError(f"{frequency:g} Hz is not below the traces' Nyquist frequency. Keep it under {nyquist:g} Hz.")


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
