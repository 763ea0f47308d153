"""Changing the sample interval."""

from dataclasses import replace
from fractions import Fraction

from scipy import signal

from nsproc.core.errors import DataError
from nsproc.core.traces import Gather

_PASSED = 0.8  # of the lower Nyquist frequency; a wider band needs a longer filter, which rings more
_REJECTION = 80  # dB, from that Nyquist frequency up
_MOST = 256  # the largest term of the ratio of the intervals
_FINEST = 32  # times as many samples; more is a mistaken unit


def resample(gather: Gather, interval: float) -> Gather:
    """Put the traces on another sample `interval` (s), after a zero-phase filter against aliases.

    The first sample keeps its time.
    """
    ratio = Fraction(gather.interval / interval).limit_denominator(_MOST)
    up, down = ratio.numerator, ratio.denominator
    if not 0 < up <= min(_MOST, _FINEST * down) or abs(ratio * interval / gather.interval - 1) > 1e-9:
        raise DataError(
            f"Record {gather.headers.record[0]} cannot go from a sample interval of {gather.interval:g} s to "
            f"{interval:g} s. Give an interval in seconds in a simple ratio to it, such as {2 * gather.interval:g}."
        )
    if up == down:
        return gather
    nyquist = 1 / max(up, down)
    taps, beta = signal.kaiserord(_REJECTION, (1 - _PASSED) * nyquist)
    weights = signal.firwin(taps | 1, (1 + _PASSED) / 2 * nyquist, window=("kaiser", beta))
    samples = signal.resample_poly(gather.samples, up, down, axis=1, window=weights, padtype="edge")
    count = (gather.samples.shape[1] - 1) * up // down + 1
    return replace(gather, samples=samples[:, :count].astype(gather.samples.dtype), interval=interval)
