"""Measuring the typical period of traces."""

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.traces import Component, Gather, TraceStream


def median_periods(rows: Array, length: int) -> Array:
    """In samples, at the frequency that halves each row's power; unlike a mean, it ignores hiss and air wave.

    The rows are padded to `length` samples.
    """
    power = np.abs(np.fft.rfft(rows - rows.mean(axis=1, keepdims=True), length, axis=1)[:, 1:]) ** 2
    cumulative = np.cumsum(power, axis=1, dtype=np.float64)
    return length / (1 + np.sum(cumulative < cumulative[:, -1:] / 2, axis=1))


def typical_record(traces: TraceStream, wanted: str) -> Gather:
    """The live traces of the middle record, on which to measure the parameter `wanted`."""
    gather = traces.read(int(traces.records[len(traces) // 2]))
    if not (live := gather.samples.any(axis=1) & (gather.headers.component != Component.AUXILIARY)).any():
        raise DataError(
            f"Record {gather.headers.record[0]} is empty, so no {wanted} can be measured. Give a `{wanted}`."
        )
    return gather.take(live)


def typical_period(traces: TraceStream, wanted: str) -> float:
    """The period that halves the power of that record's balanced traces, to two digits."""
    gather = typical_record(traces, wanted)
    return float(f"{np.median(median_periods(gather.samples, gather.samples.shape[1])) * gather.interval:.2g}")
