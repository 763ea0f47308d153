"""The store's own writer and reader agree with zarr-python."""

import numpy as np
import pytest
import zarr

from nsproc.core.recorded import TraceBlock
from nsproc.core.traces import TraceHeaders
from nsproc.project.storage import stored_traces
from nsproc.project.storage.shards import ArrayReader, write_array
from nsproc.project.storage.stored_traces import TraceReader, store_blocks
from nsproc.project.storage.trace_store import TraceStore


@pytest.mark.parametrize("kind", ["f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"])
def test_zarr_reads_every_sample_type_with_a_short_last_chunk(tmp_path, kind):
    values = np.random.default_rng(0).integers(0, 100, (11, 37)).astype(kind)

    write_array(tmp_path, [values[:4], values[4:8], values[8:]])

    reader = ArrayReader(tmp_path, 11, 4)
    for read in (zarr.open_array(tmp_path, mode="r")[:], np.concatenate([reader.read(chunk) for chunk in range(3)])):
        np.testing.assert_array_equal(read, values, strict=True)


def test_blocks_of_any_size_and_header_width_come_back_in_order_across_segments(tmp_path, monkeypatch):
    monkeypatch.setattr(stored_traces, "SEGMENT_BYTES", 1000)
    monkeypatch.setattr(stored_traces, "_CHUNK_BYTES", (100, 400))
    random, store = np.random.default_rng(0), TraceStore(tmp_path)
    samples = random.standard_normal((90, 10), np.float32)
    headers = TraceHeaders(record=np.arange(90) // 6 + 1, channel=np.arange(90) % 6 + 1)
    blocks = [
        TraceBlock(samples[rows], 0.001, headers.take(rows), np.ones((len(rows), 2 + len(rows) % 2), np.uint8))
        for rows in np.split(np.arange(90), [1, 6, 12, 31, 33, 34, 60, 71])
    ]

    stored = store_blocks(store, blocks, ())

    assert len(stored.segments) > 2
    gathers = list(TraceReader(store, stored, "L/raw").stream())
    np.testing.assert_array_equal(np.concatenate([gather.samples for gather in gathers]), samples)
    assert sum(gather.file_headers.sum() for gather in gathers) == sum(block.file_headers.sum() for block in blocks)


def test_noise_is_stored_as_it_is_beside_chunks_that_are_compressed(tmp_path):
    noise = np.random.default_rng(0).standard_normal((64, 1000), np.float32)
    chunks = [noise, np.zeros_like(noise), noise]

    write_array(tmp_path, chunks)

    assert 2 * noise.nbytes < (tmp_path / "c/0/0").stat().st_size < 2.05 * noise.nbytes
    np.testing.assert_array_equal(zarr.open_array(tmp_path, mode="r")[:], np.concatenate(chunks))
    np.testing.assert_array_equal(ArrayReader(tmp_path, 192, 64).read(2), noise)
