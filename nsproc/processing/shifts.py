"""Time shifts by any fraction of a sample."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nsproc.core.columns import Array
from nsproc.core.errors import DataError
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
    whole = np.rint(lag)
    fraction = lag - whole
    moved = _moved_with_margin(gather.samples, whole)
    samples = moved[:, _REACH:-_REACH].copy()
    between = np.abs(fraction) > _WHOLE
    windows = sliding_window_view(moved[between], 2 * _REACH + 1, axis=1)
    samples[between] = np.einsum("tsk,tk->ts", windows, _sinc_weights(fraction[between]).astype(samples.dtype))
    return gather.with_samples(samples)


def _moved_with_margin(samples: Array, lag: Array) -> Array:
    """Traces delayed by whole samples, with the interpolator's reach added at both ends."""
    count = samples.shape[1]
    origin = np.clip(np.arange(-_REACH, count + _REACH) - lag[:, None], -1, count).astype(np.intp)
    return np.take_along_axis(np.pad(samples, ((0, 0), (1, 1))), origin + 1, axis=1)


def _sinc_weights(fraction: Array) -> Array:
    distance = np.arange(-_REACH, _REACH + 1) + fraction[:, None]
    weights = np.sinc(distance) * np.i0(_KAISER_BETA * np.sqrt(1 - (distance / (_REACH + 1)) ** 2))
    return weights / weights.sum(axis=1, keepdims=True)
