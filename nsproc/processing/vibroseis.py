"""Correlating Vibroseis records with their sweep."""

from dataclasses import replace

import numpy as np
from scipy import fft

from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.traces import Component, Gather
from nsproc.processing.mutes import ramp

_SILENT = 0.01  # of its peak; a recorded sweep has ended when it stays below this
_LEAST_FILL = 0.1  # mean over peak power: a sweep has nearly 0.5, and a pulse or a correlated sweep far less


def linear_sweep(gather: Gather, first: float, last: float, length: float, taper: float, phase: float = 0.0) -> Array:
    """sin(2π (f₁ t + (f₂ − f₁) t² / 2T) + phase) at the record's interval, with cosine tapers (s); phase in degrees."""
    if max(first, last) >= (nyquist := 0.5 / gather.interval):
        raise DataError(f"The sweep goes past the traces' Nyquist frequency. Keep it under {nyquist:g} Hz.")
    _require_listening(gather, length / gather.interval + 1)
    time = np.arange(round(length / gather.interval) + 1) * gather.interval
    sweep = np.sin(2 * np.pi * time * (first + (last - first) * time / (2 * length)) + np.radians(phase))
    return sweep * ramp(np.minimum(time, length - time) / taper) if taper else sweep


def sweep_channel(gather: Gather) -> int:
    """The first auxiliary channel that holds a sweep."""
    for row in np.flatnonzero(gather.headers.component == Component.AUXILIARY):
        if _is_sweep(gather.samples[row]):
            return int(gather.headers.channel[row])
    raise DataError(
        f"No auxiliary trace of record {gather.headers.record[0]} holds a sweep; a short wavelet there means that it "
        "is correlated already. If not, read all components, or give `channel`, or `frequencies` and `length`."
    )


def recorded_sweep(gather: Gather, channel: int) -> Array:
    """The samples of a channel, from time zero to the end of its sweep."""
    rows, record = np.flatnonzero(gather.headers.channel == channel), gather.headers.record[0]
    if not len(rows):
        raise DataError(f"Record {record} has no channel {channel} to take the sweep from. Read all its components.")
    pilot = gather.samples[rows[0], max(0, round(-gather.start_time / gather.interval)) :]
    if not _is_sweep(pilot):
        raise DataError(f"Channel {channel} of record {record} holds no sweep. The record may be correlated already.")
    return pilot[: _loud(pilot)[-1] + 1]


def correlate(gather: Gather, sweep: Array, listen: float | None = None) -> Gather:
    """Cross-correlate with a sweep that starts at time zero, so that a copy of it becomes a zero-phase peak of 1.

    The result ends at the time `listen`; by default, the last at which the record holds a whole sweep.
    """
    count = gather.samples.shape[1]
    if listen is None:
        _require_listening(gather, len(sweep))
    kept = count - len(sweep) + 1 if listen is None else round((listen - gather.start_time) / gather.interval) + 1
    if not 0 < kept <= count:
        raise DataError(f"Record {gather.headers.record[0]} ends at {gather.times[-1]:g} s. Give a `listen` within it.")
    padded = fft.next_fast_len(count + len(sweep), real=True)
    matched = fft.rfft(sweep / np.sum(np.square(sweep, dtype=np.float64)), padded).conj()
    samples = fft.irfft(fft.rfft(gather.samples, padded) * matched, padded)[:, :kept]
    return replace(gather, samples=samples.astype(gather.samples.dtype))


def _require_listening(gather: Gather, sweep_samples: float) -> None:
    if sweep_samples >= gather.samples.shape[1]:
        raise DataError(
            f"Record {gather.headers.record[0]} ends at {gather.times[-1]:g} s, no later than the sweep. It may be "
            "correlated already; if not, check the sweep's `length`, or give `listen` with a recorded sweep."
        )


def _loud(pilot: Array) -> Array:
    return np.flatnonzero(np.abs(pilot) > _SILENT * np.abs(pilot).max(initial=0))


def _is_sweep(pilot: Array) -> bool:
    """Whether the trace swings steadily, for at least a tenth of the record."""
    if len(loud := _loud(pilot)) < len(pilot) / 10 or not len(loud):
        return False
    swing = pilot[loud[0] : loud[-1] + 1].astype(np.float64)
    return bool(swing.var() > _LEAST_FILL * np.square(swing).max())
