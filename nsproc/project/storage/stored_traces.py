"""A set of traces in the store: packing blocks into segments, and reading them back by record or in order."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.recorded import TraceBlock, gather_of, stack_padded
from nsproc.core.traces import FileLayout, Gather, TraceHeaders, TraceStream
from nsproc.project.storage.damage import naming
from nsproc.project.storage.trace_store import ARRAYS, Segment, SegmentReader, TraceStore

_SEGMENT_BYTES = 32 << 20  # bounds the memory of a write; a line of 8 GB is 256 segments
_CHUNK_BYTES = (256 << 10, 4 << 20)  # a chunk is a whole number of records where that falls between these


@dataclass(frozen=True, eq=False)
class StoredTraces:
    """The content of a version of traces. The rows of `headers` follow the segments' traces."""

    headers: TraceHeaders
    segments: tuple[Segment, ...]
    files: tuple[FileLayout, ...]


def store_blocks(store: TraceStore, blocks: Iterable[TraceBlock], files: tuple[FileLayout, ...]) -> StoredTraces:
    headers, segments = [], []
    for batch in _batches(blocks):
        headers.append(TraceHeaders.concatenate([block.headers for block in batch]))
        arrays = {n: stack_padded([getattr(block, n) for block in batch]) for n in _arrays_of(batch[0])}
        interval = batch[0].interval
        batch.clear()
        segments.append(store.write(arrays, interval, _chunk_traces(headers[-1], arrays["samples"][0].nbytes)))
        del arrays
    return StoredTraces(TraceHeaders.concatenate(headers), tuple(segments), files)


def store_stream(store: TraceStore, stream: TraceStream) -> StoredTraces:
    gathers = notes.tracked(stream, "Processing records", len(stream))
    stored = store_blocks(store, (TraceBlock.of(gather) for gather in gathers if len(gather)), stream.files)
    if not stored.segments:
        raise DataError("No trace is left to store. Widen the flow's selection.")
    return stored


def _arrays_of(block: TraceBlock) -> list[str]:
    return [name for name in ARRAYS if getattr(block, name) is not None and getattr(block, name).shape[1]]


def _batches(blocks: Iterable[TraceBlock]) -> Iterator[list[TraceBlock]]:
    """Runs of blocks that can share a segment."""
    batch: list[TraceBlock] = []
    form, size = None, 0
    for block in blocks:
        block_form = (block.samples.shape[1], block.samples.dtype, block.interval, _arrays_of(block))
        if batch and (block_form != form or size >= _SEGMENT_BYTES):
            yield batch
            batch, size = [], 0
        batch.append(block)
        form, size = block_form, size + block.samples.nbytes + block.file_headers.nbytes
    if batch:
        yield batch


def _chunk_traces(headers: TraceHeaders, trace_bytes: int) -> int:
    starts = np.flatnonzero((np.diff(headers.record) != 0) | (np.diff(headers.file) != 0)) + 1
    record = int(np.median(np.diff([0, *starts, len(headers)])))
    least, most = (max(1, size // trace_bytes) for size in _CHUNK_BYTES)
    return min(record * -(-least // record), most, len(headers))


class TraceReader:
    """Reads one version of traces, keeping the last few chunks."""

    def __init__(self, store: TraceStore, traces: StoredTraces, reference: str) -> None:
        self.traces = traces
        self._reference = reference
        self._readers: list[SegmentReader] = [store.reader(segment) for segment in traces.segments]
        self._chunks = [(place, chunk) for place, s in enumerate(traces.segments) for chunk in range(s.chunks)]
        ends = np.cumsum([0] + [segment.traces for segment in traces.segments])
        self._starts = np.array([ends[p] + c * traces.segments[p].chunk_traces for p, c in self._chunks] + [ends[-1]])
        self._block = lru_cache(maxsize=3)(self._read_block)

    def keep_up_to(self, size: int) -> None:
        """Remember about this many bytes of chunks, for reading here and there."""
        largest = max(4 * segment.samples * segment.chunk_traces for segment in self.traces.segments)
        self._block = lru_cache(maxsize=max(size // largest, 3))(self._read_block)

    def blocks(self) -> Iterator[TraceBlock]:
        """All the traces as they were stored."""
        return (self._block(index) for index in range(len(self._chunks)))

    def stream(self) -> TraceStream:
        return TraceStream(self.traces.headers, self._record, self.traces.files)

    def take(self, rows: Array) -> TraceBlock:
        """Any traces, in the order given. Only the chunks that hold them are read, each once."""
        order = np.argsort(rows)
        return self.joined(self._pieces(rows[order])).take(np.argsort(order))

    def joined(self, blocks: list[TraceBlock]) -> TraceBlock:
        """One block, in which short traces are filled out with zeros."""
        if len({block.interval for block in blocks}) > 1:
            raise DataError(f"{self._reference} has several sample intervals. Resample its traces to one first.")
        headers = TraceHeaders.concatenate([block.headers for block in blocks])
        samples, file_headers = (stack_padded([getattr(b, name) for b in blocks]) for name in ARRAYS[:2])
        return TraceBlock(samples, blocks[0].interval, headers, file_headers)

    def _pieces(self, rows: Array) -> list[TraceBlock]:
        """For rising rows, what each chunk holds of them."""
        index, first = np.unique(np.searchsorted(self._starts, rows, side="right") - 1, return_index=True)
        parts = zip(index.tolist(), np.split(rows, first[1:]), strict=True)
        return [self._block(i).take(part - self._starts[i]) for i, part in parts]

    @cached_property
    def _by_record(self) -> tuple[Array, Array]:
        order = np.argsort(self.traces.headers.record, kind="stable")
        return order, self.traces.headers.record[order]

    def _record(self, record: int) -> Gather:
        order, records = self._by_record
        rows = order[np.searchsorted(records, record) : np.searchsorted(records, record, side="right")]
        if len(rows) == 0:
            raise DataError(f"{self._reference} has no record {record}. It has {notes.listed(np.unique(records))}.")
        gather = gather_of(self._pieces(rows))
        gather.samples[gather.headers.dead] = 0
        return gather

    def _read_block(self, index: int) -> TraceBlock:
        place, chunk = self._chunks[index]
        with naming(self._reference):
            arrays = self._readers[place].read(chunk)
        headers = self.traces.headers.take(slice(self._starts[index], self._starts[index + 1]))
        file_headers = arrays.get("file_headers", np.zeros((len(headers), 0), np.uint8))
        interval = self.traces.segments[place].interval
        return TraceBlock(arrays["samples"], interval, headers, file_headers, arrays.get("file_samples"))
