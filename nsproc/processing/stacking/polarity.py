"""Finding receivers that are wired the wrong way round, without knowing statics or velocities."""

from collections.abc import Iterable

import numpy as np
from scipy import fft

from nsproc.core.columns import Array
from nsproc.core.traces import Gather

_NEIGHBOURS = 3  # on each side: two reversed receivers in a row are still outvoted
_LAG_PERIODS = 1.5  # the most by which an event may step from one trace to those beside it
_CERTAIN = 4.0  # standard errors by which a receiver's mean vote must be negative


def reversed_receivers(gathers: Iterable[tuple[Gather, Array]], receivers: int, period: float) -> Array:
    """A mask over the receivers, from gathers with levelled amplitudes and the receiver of each trace.

    The correlation of two neighbouring traces has a peak larger than its trough, whatever the shift between them,
    unless one is reversed. Each pair votes with the sum of the two.
    """
    count, total, square = np.zeros((3, receivers))
    for gather, receiver in gathers:
        order = np.argsort(gather.headers.offset, kind="stable")
        samples, receiver, side = gather.samples[order], receiver[order], gather.headers.offset[order] > 0
        reach = max(round(_LAG_PERIODS * period / gather.interval), 1)
        length = fft.next_fast_len(samples.shape[1] + 2 * reach, real=True)
        size = np.sqrt(np.square(samples).sum(axis=1, keepdims=True))
        spectra = fft.rfft(samples / np.where(size > 0, size, 1), length)
        for step in range(1, min(_NEIGHBOURS + 1, len(order))):
            correlation = fft.irfft(spectra[step:] * spectra[:-step].conj(), length)[:, np.arange(-reach, reach + 1)]
            paired = side[step:] == side[:-step]  # an in-line component changes sign at the source
            vote = (correlation.max(axis=1) + correlation.min(axis=1))[paired]
            for end in (receiver[step:][paired], receiver[:-step][paired]):
                for sums, values in ((count, 1.0), (total, vote), (square, vote**2)):
                    np.add.at(sums, end, values)
    mean = total / np.maximum(count, 1)
    error = np.sqrt(np.maximum(square / np.maximum(count, 1) - mean**2, 0) / np.maximum(count - 1, 1))
    usual = np.median(mean[count > 0]) if count.any() else 0.0
    return (usual > 0) & (count >= 2 * _NEIGHBOURS) & (mean < -0.25 * usual) & (mean < -_CERTAIN * error)
