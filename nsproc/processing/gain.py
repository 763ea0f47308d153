"""Amplitude scaling."""

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import UsageError
from nsproc.core.traces import Gather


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
