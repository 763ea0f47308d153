"""Amplitude scaling."""

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import DataError, UsageError
from nsproc.core.traces import Gather


def time_power_gain(gather: Gather, power: float) -> Gather:
    """Multiply by (t / 1 s) ** power, with t the time after the shot. What precedes the shot becomes zero."""
    if power == 0:
        return gather
    times = gather.times
    after = times > 1e-6 * gather.interval
    gain = np.where(after, np.where(after, times, 1.0) ** power, 0.0)
    return gather.with_samples(gather.samples * gain.astype(gather.samples.dtype))


def balance(gather: Gather, start: float | None = None, end: float | None = None) -> Gather:
    """Scale each trace to an RMS amplitude of 1 between two times (s). Muted samples do not count.

    A trace that is empty there is scaled by its whole length, so that it cannot outweigh the others in a stack.
    """
    level = _rms(gather.samples[:, time_window(gather, start, end)])
    level[level == 0] = _rms(gather.samples[level == 0])
    return gather.with_samples((gather.samples / np.where(level > 0, level, 1.0)[:, None]).astype(gather.samples.dtype))


def time_window(gather: Gather, start: float | None, end: float | None) -> slice:
    """The samples between two times; None is that end of the record."""
    times, slack = gather.times, 1e-6 * gather.interval
    first = 0 if start is None else int(np.searchsorted(times, start - slack))
    last = len(times) if end is None else int(np.searchsorted(times, end + slack))
    if first >= last:
        raise DataError(
            f"Record {gather.headers.record[0]} runs from {times[0]:g} to {times[-1]:g} s, and has no sample between "
            "`start` and `end`. Give them in seconds, within the record."
        )
    return slice(first, last)


def _rms(samples: Array) -> Array:
    energy = np.einsum("ts,ts->t", samples, samples, dtype=np.float64)
    return np.sqrt(energy / np.maximum(np.count_nonzero(samples, axis=1), 1))


def agc(gather: Gather, window: float) -> Gather:
    """Divide each sample by the RMS amplitude of the `window` seconds centred on it.

    The window is cut short at the ends of the trace. Dead traces and muted samples stay zero.
    """
    if not window >= 2 * gather.interval:
        raise UsageError(
            f"An AGC window of {window:g} s is too short for traces sampled at {gather.interval:g} s. "
            "Give a length in seconds that spans a few periods of the signal."
        )
    samples = gather.samples
    count = samples.shape[1]
    half = round(min(window / gather.interval / 2, count))
    energy = _running_sum(np.square(samples, dtype=np.float64), half)
    rms = np.sqrt(energy / _running_sum(np.ones((1, count)), half))
    return gather.with_samples((samples / np.where(rms > 0, rms, 1.0)).astype(samples.dtype))


def _running_sum(values: Array, half: int) -> Array:
    """Sums over `half` samples to either side.

    Each is the tail of one block plus the head of the next. A difference of cumulative sums would lose a weak
    coda in the rounding error of a strong arrival.
    """
    rows, count = values.shape
    width = 2 * half + 1
    length = (count // width + 2) * width
    blocks = np.pad(values, ((0, 0), (half, length - count - half))).reshape(rows, length // width, width)
    tails = np.cumsum(blocks[..., ::-1], axis=2)[..., ::-1]
    tails[:, :-1, 1:] += np.cumsum(blocks[:, 1:, :-1], axis=2)
    return tails.reshape(rows, length)[:, :count]
