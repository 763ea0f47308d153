"""Stored traces in another order, in bounded memory."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.errors import NsprocError
from nsproc.core.recorded import TraceBlock
from nsproc.project.storage.stored_traces import TraceReader

BATCH_BYTES = 48 << 20  # of samples; a sort holds about four times this


def reordered(reader: TraceReader, order: Array, scratch: Path | None) -> Iterator[TraceBlock]:
    """The rows `order`, none of them twice, batch after batch. Each stored chunk is read once.

    This is an external merge sort: each batch of the store is sorted and written to a nameless file in `scratch`,
    and each batch of the result is then one slice of every such run.
    """
    width = max(segment.samples for segment in reader.traces.segments)
    batch = max(BATCH_BYTES // (4 * width), 1)
    if len(order) <= batch:
        yield reader.take(order)
        return
    stored_order = np.argsort(order)
    with tempfile.TemporaryFile(dir=scratch, prefix=".nsproc-") as file:
        runs = []
        for first in notes.tracked(range(0, len(order), batch), "Sorting traces", -(-len(order) // batch)):
            ranks = np.sort(stored_order[first : first + batch])
            block = reader.take(order[ranks])
            parts = [(array.dtype, array.shape[1:]) for array in (block.samples, block.file_headers)]
            rows = np.empty(len(block), [("samples", *parts[0]), ("file_headers", *parts[1])])
            rows["samples"], rows["file_headers"] = block.samples, block.file_headers
            runs.append((ranks, file.tell(), rows.dtype, block.interval))
            try:
                file.write(rows.view(np.uint8).data)
                file.flush()
            except OSError as error:
                raise NsprocError(
                    f"Sorting needs as much free space as the traces take, in {scratch or tempfile.gettempdir()}: "
                    f"{error.strerror or error}. Free some, and give the command again."
                ) from error
        for first in range(0, len(order), batch):
            pieces, places = [], []
            for ranks, start, form, interval in runs:
                low, high = np.searchsorted(ranks, [first, first + batch]).tolist()
                if high > low:
                    file.seek(start + low * form.itemsize)
                    rows = np.frombuffer(file.read((high - low) * form.itemsize), form)
                    places.append(ranks[low:high])
                    headers = reader.traces.headers.take(order[places[-1]])
                    pieces.append(TraceBlock(rows["samples"], interval, headers, rows["file_headers"]))
            yield reader.joined(pieces).take(np.argsort(np.concatenate(places)))
