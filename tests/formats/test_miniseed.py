import sys

import numpy as np
import pymseed
import pytest

from nsproc.core import Component
from nsproc.core.errors import FormatError, NsprocError, NsprocWarning
from nsproc.formats import read_traces

SHOT = 1_700_000_000 * 10**9
VALUES = np.random.default_rng(1).integers(-50_000, 50_000, 900).astype(np.int32)


def miniseed(channels, version=2):
    """`channels` holds (station, orientation, delay in ms, rate); each is the same series times its place."""
    data = b""
    for place, (station, orientation, delay, rate) in enumerate(channels, 1):
        with pymseed.MS3TraceList() as traces:
            name = f"FDSN:XX_{station}__G_P_{orientation}"
            traces.add_data(name, VALUES * place, "i", rate, starttime=SHOT + round(delay * 1e6))
            data += b"".join(traces.generate(max_record_length=512, format_version=version))
    return data


@pytest.fixture
def read(tmp_path):
    def call(data, **options):
        (tmp_path / "shot").write_bytes(data)
        return read_traces(tmp_path / "shot", **options)

    return call


@pytest.mark.parametrize("version", [2, 3])
def test_event_file_is_a_record_with_its_stations_in_natural_order(read, version):
    with pytest.warns(NsprocWarning, match="no shot time.*--start-time"):
        gather = read(miniseed([("G10", "Z", 0, 1000), ("G2", "Z", 0, 1000)], version))
    np.testing.assert_array_equal(gather.samples, [2 * VALUES, VALUES])
    assert (gather.interval, gather.start_time) == (0.001, 0)
    assert gather.headers.receiver_station.tolist() == [2, 10]
    assert gather.headers.component.tolist() == [Component.VERTICAL] * 2


def test_channel_that_starts_later_keeps_its_time_under_a_given_start(read):
    gather = read(miniseed([("1", "Z", 0, 500), ("2", "Z", 6, 500)]), start_time=-0.1)
    np.testing.assert_array_equal(gather.samples[1], [0, 0, 0, *(2 * VALUES)])
    assert gather.start_time == -0.1


def test_rounding_to_common_instants_is_said(read):
    with pytest.warns(NsprocWarning, match="moved by up to 0.4 ms"):
        read(miniseed([("1", "Z", 0, 1000), ("2", "Z", 0.4, 1000)]))


@pytest.mark.parametrize(
    ("second", "message"),
    [(("1", "Z", 5000, 1000), "2 pieces"), (("2", "Z", 5000, 1000), "same time"), (("2", "Z", 0, 250), "250, 1000 Hz")],
)
def test_file_that_is_not_one_record_is_refused(read, second, message):
    with pytest.raises(FormatError, match=message):
        read(miniseed([("1", "Z", 0, 1000), second]))


@pytest.mark.parametrize("version", [2, 3])
def test_cut_off_or_damaged_file_gives_a_clear_error(read, version):
    whole, random = miniseed([("1", "Z", 0, 1000)], version), np.random.default_rng(0)
    for lost in (1, 100):
        with pytest.raises(FormatError, match=r"cut.off"):
            read(whole[:-lost])
    for place in range(64):
        damaged = bytearray(whole)
        damaged[place] = random.integers(256)
        try:
            assert len(read(bytes(damaged))) >= 1
        except NsprocError as error:
            assert "shot" in str(error)


def test_steim_samples_that_fail_their_own_check_are_refused(read):
    damaged = bytearray(miniseed([("1", "Z", 0, 1000)]))
    damaged[202] ^= 0x10
    with pytest.raises(FormatError, match="damaged"):
        read(bytes(damaged))


def test_without_the_library_the_message_names_the_extra(read, monkeypatch):
    data = miniseed([("1", "Z", 0, 1000)])
    monkeypatch.setitem(sys.modules, "pymseed", None)
    with pytest.raises(FormatError, match=r"nsproc\[miniseed\]"):
        read(data)


def test_folder_of_shots_goes_through_a_project_to_segy(cli, empty, tmp_path):
    (folder := tmp_path / "shots").mkdir()
    for name in "ab":
        (folder / name).write_bytes(miniseed([("1", "Z", 0, 1000), ("2", "Z", 0, 1000)]))
    cli(empty, "import", "traces", folder, "--line", "L")
    cli(empty, "export", "segy", "L/raw", "out.sgy")
    gather = read_traces(tmp_path / "out.sgy")
    assert gather.headers.record.tolist() == [1, 1, 2, 2]
    np.testing.assert_array_equal(gather.samples, [VALUES, 2 * VALUES] * 2)
