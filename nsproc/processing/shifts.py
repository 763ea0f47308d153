"""Time shifts by any fraction of a sample."""

import numpy as np
from scipy.special import i0

from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.jit import kernel
from nsproc.core.notes import listed
from nsproc.core.traces import Gather

# A Kaiser-tapered sinc of this reach and shape errs by under 0.1 % up to 80 % of the Nyquist frequency.
_REACH = 12
_KAISER_BETA = 7.0
_WHOLE = 1e-6  # samples; closer than this to a whole shift is rounding in the division by the interval


def shift(gather: Gather, shifts: Array) -> Gather:
    """Add `shifts` (seconds, one per trace) to trace time: a negative shift moves events earlier.

    The time axis stays. Samples that leave it are lost, and zeros come in. Whole-sample shifts are exact.
    """
    lag = np.broadcast_to(np.asarray(shifts, np.float64), len(gather)) / gather.interval
    if not np.isfinite(lag).all():
        unknown = gather.headers.take(~np.isfinite(lag))
        raise DataError(
            f"Record {unknown.record[0]} has no time shift for channel {listed(unknown.channel)}. "
            "Give every trace a static, or leave those traces out."
        )
    count = gather.samples.shape[1]
    whole = np.rint(lag)
    fraction = np.where(np.abs(lag - whole) > _WHOLE, lag - whole, 0.0)
    samples = np.require(gather.samples, np.result_type(gather.samples.dtype, np.float32), ["C", "W"])
    moved = np.zeros_like(samples)
    reach = count + 2 * _REACH
    _add_taps(samples, whole.clip(-reach, reach).astype(np.int64), _sinc_weights(fraction).astype(moved.dtype), moved)
    return gather.with_samples(moved)


@kernel(vector_math=True)
def _add_taps(samples: Array, lag: Array, weights: Array, moved: Array) -> None:
    count = samples.shape[1]
    for trace in range(len(samples)):
        for tap in range(weights.shape[1]):
            weight, delay = weights[trace, tap], lag[trace] + _REACH - tap
            if weight != 0 and abs(delay) < count:
                # Slices that start at zero let the loop use vector instructions.
                target, origin = moved[trace, max(delay, 0) :], samples[trace, max(-delay, 0) :]
                for sample in range(count - abs(delay)):
                    target[sample] += weight * origin[sample]


def _sinc_weights(fraction: Array) -> Array:
    distance = np.arange(-_REACH, _REACH + 1) + fraction[:, None]
    weights = np.sinc(distance) * i0(_KAISER_BETA * np.sqrt(1 - (distance / (_REACH + 1)) ** 2))
    return np.where(fraction[:, None] == 0, distance == 0, weights / weights.sum(axis=1, keepdims=True))
