from dataclasses import replace

import numpy as np
import pytest
import segyio
from segyio import TraceField as Field

from nsproc.core import TraceHeaders
from nsproc.core.errors import DataError, NsprocWarning
from nsproc.core.recorded import TraceBlock
from nsproc.formats import open_traces, read_traces, write_segy


def export(source, target, change=lambda block: block, **options):
    file = open_traces(source, **options)
    write_segy(target, file.layout, ((block, block.headers) for block in map(change, file.blocks())), file.count)
    return target


def changing(**columns):
    return lambda block: replace(block, headers=block.headers.replace(**columns))


def write_new(path, *shapes, start_time=0.0):
    """A trace of ones for each (samples, interval)."""
    headers = TraceHeaders(record=[1], channel=1, start_time=start_time)
    blocks = [TraceBlock(np.ones((1, n), np.float32), dt, headers, np.zeros((1, 0), np.uint8)) for n, dt in shapes]
    write_segy(path, None, [(block, headers) for block in blocks], len(blocks))
    return path


@pytest.mark.filterwarnings("ignore")
def test_every_segy_file_exported_again_is_byte_identical(data, tmp_path):
    paths = [*data.glob("formats/segy/*.sgy"), *data.glob("formats/segy/*_trace"), *data.glob("*/*/[fr]*[1e].sgy")]
    assert len(paths) > 20
    changed = [path.name for path in paths if export(path, tmp_path / "out.sgy").read_bytes() != path.read_bytes()]
    assert changed == []


def test_su_stays_su_or_becomes_segy_that_segyio_reads(data, tmp_path):
    source = data / "formats/segy/ozdata.16"
    assert export(source, tmp_path / "out.su").read_bytes() == source.read_bytes()
    with segyio.open(export(source, tmp_path / "out.sgy"), ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], read_traces(source).samples)
        assert file.samples[:2].tolist() == [4, 8]
    little = export(data / "formats/segy/small-lsb.su", tmp_path / "little.sgy", interval=0.004)
    with segyio.open(little, ignore_geometry=True) as file:
        assert (file.header[0][Field.CDP], file.bin[segyio.BinField.Interval]) == (20, 4000)


@pytest.mark.parametrize(("name", "start"), [("hillside/3.dat", 0), ("fontaines/Rec_00003.seg2", -0.2)])
def test_seg2_record_becomes_segy_with_its_amplitudes_and_geometry(data, tmp_path, name, start):
    gather = read_traces(data / "field" / name, start_time=start)
    with segyio.open(export(data / "field" / name, tmp_path / "a.sgy", start_time=start), ignore_geometry=True) as file:
        np.testing.assert_allclose(file.trace.raw[:], gather.samples, rtol=1e-6)
        np.testing.assert_allclose(file.samples, gather.times * 1000, atol=1e-9)
        divisor = -file.attributes(Field.SourceGroupScalar)[:]
        np.testing.assert_array_equal(file.attributes(Field.GroupX)[:] / divisor, gather.headers.receiver_x)
        np.testing.assert_array_equal(file.attributes(Field.offset)[:], np.rint(gather.headers.offset))
        assert set(file.attributes(Field.FieldRecord)[:]) == {3}


def test_map_coordinates_replace_a_scalar_that_cannot_hold_them(data, tmp_path):
    source = data / "field/poland/ffid_231.sgy"
    survey = changing(
        source_x=688e3, source_y=3838e3, receiver_x=688030.25, receiver_y=3838040, receiver_elevation=41.5
    )
    with segyio.open(export(source, tmp_path / "a.sgy", survey), ignore_geometry=True) as file:
        header = file.header[2]
        assert [header[at] for at in (37, 41, 69, 71, 81, 89)] == [50, 415000, -10000, -100, 68803025, 1]
    auxiliary = slice(3600 + 2 * 6244)
    assert (tmp_path / "a.sgy").read_bytes()[auxiliary] == source.read_bytes()[auxiliary]


@pytest.mark.parametrize("name", ["Format1msb", "Format3msb"])
def test_killed_and_reversed_traces_keep_the_sample_format(data, tmp_path, name):
    source = data / f"formats/segy/{name}.sgy"
    path = export(source, tmp_path / "a.sgy", changing(scale=-1.0, dead=True))
    with segyio.open(path, ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], -read_traces(source).samples)
        assert (int(file.format), file.header[0][Field.TraceIdentificationCode]) == (int(name[6]), 2)


@pytest.mark.parametrize("name", ["Format1msb", "Format3msb"])
def test_processed_samples_are_written_as_ieee(data, tmp_path, name):
    source = data / f"formats/segy/{name}.sgy"
    path = export(source, tmp_path / "a.sgy", lambda block: replace(block, samples=block.samples / np.float32(7)))
    with segyio.open(path, ignore_geometry=True) as file:
        assert int(file.format) == 5
        np.testing.assert_array_equal(file.trace.raw[:], read_traces(source).samples / np.float32(7))


def test_joined_files_without_numbers_are_given_them(data, tmp_path):
    file = open_traces(data / "formats/segy/small.sgy")
    (block,) = file.blocks()
    pairs = [(block, block.headers.replace(record=[n + 1] * 25, channel=np.arange(1, 26), file=n)) for n in range(2)]
    write_segy(tmp_path / "a.sgy", file.layout, pairs, 50)
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as joined:
        assert joined.attributes(Field.FieldRecord)[:].tolist() == [1] * 25 + [2] * 25


def test_fractions_of_a_microsecond_and_of_a_millisecond_survive(tmp_path):
    with pytest.warns(NsprocWarning) as said:
        gather = read_traces(write_new(tmp_path / "a.sgy", (8, 62.5e-6), start_time=-0.01025))
    assert (gather.interval, gather.start_time) == pytest.approx((62.5e-6, -0.01025), rel=1e-12)
    assert any("62.5 µs" in str(warning.message) for warning in said)
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        assert file.samples[0] == pytest.approx(-10.25)


def test_start_time_that_no_scalar_holds_is_rounded_aloud(tmp_path):
    with pytest.warns(NsprocWarning, match=r"-500\.125 ms .* written as -500\.1 ms"):
        write_new(tmp_path / "a.sgy", (8, 0.001), start_time=-0.500125)


def test_records_of_different_sampling_keep_it(tmp_path):
    with pytest.warns(NsprocWarning, match="many programs"):
        path = write_new(tmp_path / "a.sgy", (8, 0.001), (12, 0.0005))
    assert [(block.samples.size, block.interval) for block in open_traces(path).blocks()] == [(8, 0.001), (12, 0.0005)]


def test_very_long_traces_need_revision_2(tmp_path):
    with pytest.warns(NsprocWarning, match="revision 2"):
        assert read_traces(write_new(tmp_path / "a.sgy", (70_000, 0.001))).samples.shape == (1, 70_000)


def test_failed_export_leaves_nothing_behind(data, tmp_path):
    file = open_traces(data / "formats/segy/small.sgy")
    with pytest.raises(DataError, match="26 traces were expected"):
        write_segy(tmp_path / "a.sgy", file.layout, ((block, block.headers) for block in file.blocks()), 26)
    assert list(tmp_path.iterdir()) == []
