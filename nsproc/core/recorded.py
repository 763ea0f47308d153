"""Traces exactly as a file holds them: what readers give, the store keeps and writers take."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.traces import Gather, TraceHeaders


@dataclass(frozen=True, eq=False)
class TraceBlock:
    """Consecutive traces of one length and interval, whichever records they belong to.

    `samples` is (trace, sample) in the narrowest native type that holds the file's values exactly, before
    `headers.scale`. `file_headers` is (trace, byte), padded with zeros. `file_samples` holds the file's own
    32-bit words, and only where encoding `samples` again would not give them back (unnormalized IBM floats).
    """

    samples: Array
    interval: float
    headers: TraceHeaders
    file_headers: Array
    file_samples: Array | None = None

    def __len__(self) -> int:
        return len(self.samples)

    def take(self, rows: Array | slice) -> Self:
        return replace(
            self,
            samples=self.samples[rows],
            headers=self.headers.take(rows),
            file_headers=self.file_headers[rows],
            file_samples=None if self.file_samples is None else self.file_samples[rows],
        )

    @classmethod
    def of(cls, gather: Gather) -> Self:
        headers = gather.headers.replace(start_time=gather.start_time, scale=1.0)
        no_headers = np.zeros((len(gather), 0), np.uint8)
        file_headers = no_headers if gather.file_headers is None else gather.file_headers
        return cls(gather.samples, gather.interval, headers, file_headers)


def stack_padded(arrays: Sequence[Array]) -> Array:
    """Join 2D arrays row after row, filling out the narrower ones with zeros."""
    width = max(array.shape[1] for array in arrays)
    padded = [a if a.shape[1] == width else np.pad(a, ((0, 0), (0, width - a.shape[1]))) for a in arrays]
    return padded[0] if len(padded) == 1 else np.concatenate(padded)


def gather_of(blocks: Sequence[TraceBlock]) -> Gather:
    """Amplitudes on one time axis. Traces that start later or end sooner are padded with zeros."""
    headers = TraceHeaders.concatenate([block.headers for block in blocks])
    interval, start_time = blocks[0].interval, float(headers.start_time.min())
    delay = (headers.start_time - start_time) / interval
    lag = np.rint(delay).astype(int)
    if any(block.interval != interval for block in blocks) or np.abs(delay - lag).max() > 0.01:
        raise DataError(
            f"The traces from record {headers.record[0]} on do not share a time axis: their sample intervals "
            "differ, or their start times are not whole samples apart. Read or select them separately."
        )
    stored = stack_padded([block.samples for block in blocks])
    samples = stored.astype(np.result_type(stored.dtype, np.float32))
    if (headers.scale != 1).any():
        samples *= headers.scale[:, None]
    if lag.any():
        aligned = np.zeros((len(samples), samples.shape[1] + lag.max()), samples.dtype)
        np.put_along_axis(aligned, lag[:, None] + np.arange(samples.shape[1]), samples, axis=1)
        samples = aligned
    file_headers = stack_padded([block.file_headers for block in blocks])
    return Gather(samples, interval, start_time, headers.replace(start_time=start_time, scale=1.0), file_headers)
