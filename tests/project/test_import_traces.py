import shutil
import tracemalloc

import numpy as np
import pytest
import segyio
import zarr
from segyio import TraceField as Field

from nsproc import NsprocError, NsprocWarning, Project


def shot_file(path, record, source_x, samples=None):
    samples = np.full((4, 20), source_x, np.float32) if samples is None else samples
    segyio.tools.from_array2D(path, samples, format=5)
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        for trace in range(len(samples)):
            place = {Field.SourceX: source_x, Field.GroupX: 100 + 10 * trace}
            file.header[trace] = {Field.FieldRecord: record, Field.TraceNumber: trace + 1, **place}
    return path


def test_samples_are_plain_zarr_and_lossless(project, small_segy):
    (segment,) = project.trace_store.iterdir()

    with segyio.open(small_segy, ignore_geometry=True) as file:
        np.testing.assert_array_equal(zarr.open_group(segment, mode="r")["samples"][:], file.trace.raw[:])
    assert sum(path.is_file() for path in segment.rglob("*")) == 5


def test_a_moved_project_needs_none_of_its_files(tmp_path):
    file = shot_file(tmp_path / "a.sgy", 1, 55)
    with Project.create(tmp_path / "here") as project:
        project.import_traces(file, line="Ligne d'été; DROP TABLE lines")
    file.unlink()

    moved = Project.open(shutil.move(tmp_path / "here", tmp_path / "th ere?#%"))

    assert (moved.get("Ligne d'été; DROP TABLE lines/raw").read(1).samples == 55).all()


def test_the_trace_store_can_be_elsewhere_and_be_moved(tmp_path):
    project = Project.create(tmp_path / "p", trace_store=tmp_path / "disk")
    project.import_traces(shot_file(tmp_path / "a.sgy", 1, 55), line="L")

    project.set_trace_store(shutil.move(tmp_path / "disk", tmp_path / "other disk"))

    assert (project.get("L/raw").read(1).samples == 55).all()
    assert not (tmp_path / "p" / "traces").exists()


def test_memory_does_not_grow_with_the_file(empty, tmp_path, monkeypatch):
    # A few segments are under way at once, so even the smaller file must have many.
    monkeypatch.setattr("nsproc.project.storage.stored_traces.SEGMENT_BYTES", 4 << 20)
    peaks = []
    for traces in (640, 1920):
        samples = np.random.default_rng(traces).random((traces, 32_000), np.float32)
        file = shot_file(tmp_path / "big.sgy", 1, 5, samples)
        del samples
        tracemalloc.start()
        empty.import_traces(file, line=f"L{traces}")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()

    assert peaks[1] < peaks[0] + 30e6  # the second file is 164 MB larger


def test_unnumbered_files_are_counted_in_natural_order(empty, tmp_path):
    files = [shot_file(tmp_path / f"{number}.sgy", 0, number) for number in (1, 10, 2)]

    empty.import_traces(files, line="L")

    assert [gather.samples[0, 0] for gather in empty.get("L/raw")] == [1, 2, 10]


def test_append_keeps_the_earlier_records_and_adds_stations(empty, tmp_path):
    first, second = shot_file(tmp_path / "a.sgy", 1, 55), shot_file(tmp_path / "b.sgy", 2, 65)
    empty.import_traces(first, line="L")

    empty.import_traces([first, second], line="L", append=True)

    assert empty.get("L/raw").records.tolist() == [1, 2]
    assert empty.get("L/geometry").sources.x.tolist() == [55, 65]
    assert empty.get("L/raw@1").records.tolist() == [1]
    assert empty.import_traces(second, line="L", append=True).made == []


def test_a_record_number_means_one_shot_in_a_line(empty, tmp_path):
    empty.import_traces(shot_file(tmp_path / "a.sgy", 1, 55), line="L")
    other = shot_file(tmp_path / "b.sgy", 1, 65)

    for options in ({"append": True}, {"name": "sh"}):
        with pytest.raises(NsprocError, match="--first-record 2"):
            empty.import_traces(other, line="L", **options)
    empty.import_traces(other, line="L", name="sh", first_record=2)

    assert empty.get("L/sh").headers.source_x[0] == 65


def test_other_shots_under_the_same_name_bring_their_own_places(empty, tmp_path):
    empty.import_traces(shot_file(tmp_path / "a.sgy", 1, 55), line="L")

    with pytest.warns(NsprocWarning, match="other places"):
        empty.import_traces(shot_file(tmp_path / "b.sgy", 1, 65), line="L")

    assert empty.get("L/raw").headers.source_x[0] == 65


def test_importing_again_does_not_undo_a_corrected_geometry(empty, tmp_path, write):
    file = shot_file(tmp_path / "a.sgy", 1, 55)
    empty.import_traces(file, line="L")
    empty.import_geometry(line="L", sources=write("s.csv", "station,x,y,elevation\n1,57,0,10\n"))

    assert empty.import_traces(file, line="L").made == []
    assert empty.get("L/raw").headers.source_x[0] == 57
