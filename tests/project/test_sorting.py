"""Gathers by CMP, receiver and offset, and SEG-Y in those orders."""

from collections import Counter

import numpy as np
import pytest
import segyio
from segyio import BinField, TraceField

from nsproc.core import Gather
from nsproc.project.storage import reordering, stored_traces
from nsproc.project.storage.trace_store import SegmentReader


@pytest.fixture
def chunked(empty, small_segy, monkeypatch):
    """A line of one chunk to a record, and far larger than a sort may hold."""
    monkeypatch.setattr(stored_traces, "_CHUNK_BYTES", (1, 4 << 20))
    empty.import_traces(small_segy, line="L1")
    monkeypatch.setattr(reordering, "BATCH_BYTES", 4 * 27 * empty.show("L1/raw").summary["samples"])
    return empty


@pytest.fixture
def reads(monkeypatch):
    counts, read = Counter(), SegmentReader.read
    monkeypatch.setattr(SegmentReader, "read", lambda self, chunk: counts.update([chunk]) or read(self, chunk))
    return counts


def by_trace(gathers: list[Gather]):
    return {key: row for g in gathers for key, row in zip(g.headers.key.tolist(), g.samples, strict=True)}


@pytest.mark.parametrize("by", ["cmp", "receiver", "offset"])
def test_sorting_gives_every_trace_once_in_its_place_and_reads_each_chunk_once(chunked, reads, by):
    recorded = by_trace(list(chunked.get("L1/raw")))
    reads.clear()
    gathers = chunked.gathers("L1/raw", by=by)
    found = list(gathers)
    assert list(reads.values()) == [1] * 8
    assert [len(gather) for gather in found] == gathers.fold.tolist()
    assert gathers.fold.sum() == len(by_trace(found)) == len(recorded)
    assert all((row == recorded[key]).all() for key, row in by_trace(found).items())
    assert (np.diff(gathers.places) > 0).all()
    for place, gather in zip(gathers.places, found, strict=True):
        h = gather.headers
        own = {"cmp": (h.source_position + h.receiver_position) / 2, "receiver": h.receiver_position}.get(by, h.offset)
        assert np.abs(own - place).max() <= 0.51 * np.median(np.diff(gathers.places))
        assert by == "offset" or (np.diff(h.offset) >= 0).all()


def test_one_gather_is_read_from_its_own_chunks_alone(chunked, reads):
    gathers = chunked.gathers("L1/raw")
    index = int(np.flatnonzero(gathers.fold == 2)[0])
    gather = gathers[index]
    assert sum(reads.values()) == 2
    assert (gather.samples == list(gathers)[index].samples).all()


def test_a_corrected_shot_time_carries_into_a_receiver_gather(chunked):
    before = chunked.gathers("L1/raw", by="receiver")[20]
    chunked.edit("L1/raw", shift={int(before.headers.record[0]): 2.4 * before.interval})
    after = chunked.gathers("L1/raw", by="receiver")[20]
    count = before.samples.shape[1]
    old, new = (np.fft.rfft(gather.samples[0], 2 * count) for gather in (before, after))
    peak = np.abs(old).argmax()
    assert -np.angle(new[peak] / old[peak]) * count / (np.pi * peak) == pytest.approx(2.4, abs=0.05)
    assert after.samples[1, :count] == pytest.approx(before.samples[1])


def test_segy_sorted_by_cmp_has_the_bins_and_each_trace_with_its_own_statics(project, cli, tmp_path):
    cli(project, "export", "segy", "L1/raw", "shots.sgy", "--statics", "statics")
    cli(project, "export", "segy", "L1/raw", "cmp.sgy", "--statics", "statics", "--sort", "cmp")
    with (
        segyio.open(tmp_path / "shots.sgy", ignore_geometry=True) as shots,
        segyio.open(tmp_path / "cmp.sgy", ignore_geometry=True) as file,
    ):
        word = {at: file.attributes(at)[:].astype(float) for at in (9, 13, 21, 25, 71, 73, 81, 181)}
        back = np.lexsort((word[13], word[9]))
        assert (file.trace.raw[:][back] == shots.trace.raw[:]).all()
        for static in (TraceField.SourceStaticCorrection, TraceField.GroupStaticCorrection):
            assert (file.attributes(static)[:][back] == shots.attributes(static)[:]).all()
        assert file.bin[BinField.SortingCode] == 2
    assert (np.diff(word[21]) >= 0).all()
    assert ((word[25][1:] == 1) == (np.diff(word[21]) > 0)).all()
    size = np.median(np.diff(project.gathers("L1/raw").places))
    assert np.abs((word[181] - (word[73] + word[81]) / 2) / word[71]).max() <= 0.51 * size


def test_conversion_points_lie_towards_the_receiver(project):
    gathers = project.gathers("L1/raw", vp_vs=3)
    point = 0.25 * gathers.headers.source_position + 0.75 * gathers.headers.receiver_position
    assert np.abs(np.repeat(gathers.places, gathers.fold) - point).max() <= 0.51 * np.median(np.diff(gathers.places))


@pytest.mark.parametrize(
    ("view", "label"),
    [("cmp", "Offset"), ("receiver", "Offset"), ("offset", "Midpoint"), ("fold", "Pos"), ("stacking-chart", "Pos")],
)
def test_each_view_has_its_own_axis(project, view, label):
    assert any(axes.get_xlabel().startswith(label) for axes in project.figure("L1/raw", view=view).axes)
