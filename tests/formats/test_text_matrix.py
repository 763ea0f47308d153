import numpy as np
import pytest

from nsproc import formats
from nsproc.core.errors import FormatError, UsageError

SAMPLES = np.random.default_rng(5).integers(-999, 999, (4, 30)) / 8
SPREAD = {"spacing": 2, "first_offset": 10, "sample_rate": 500}


def matrix(columns=SAMPLES, delimiter="\t"):
    return "".join(delimiter.join(f"{value:g}" for value in row) + "\n" for row in columns.T)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (matrix(), "utf-8"),
        ("Øysand\n4 30\n\nChannel 1\tChannel 2\tChannel 3\tChannel 4\n" + matrix(), "cp1252"),
        ("1,2,3,4\n" + matrix(delimiter=","), "utf-8-sig"),
        (matrix(delimiter=";").replace(".", ","), "utf-16"),
        ("t a b c d\n" + matrix(np.vstack([0.002 * np.arange(30), SAMPLES]), "  "), "utf-8"),
    ],
)
def test_each_column_is_a_channel_however_the_text_is_written(tmp_path, text, encoding):
    (tmp_path / "shot.dat").write_text(text, encoding=encoding)
    record = formats.read_traces(tmp_path / "shot.dat", **SPREAD)
    np.testing.assert_array_equal(record.samples, SAMPLES)
    assert record.interval == 0.002
    assert record.headers.offset.tolist() == [10, 12, 14, 16]


@pytest.mark.parametrize(("spacing", "first_offset"), [(-2, 16), (2, -16)])
def test_reverse_shot_shares_the_receivers_of_the_forward_one(write, spacing, first_offset):
    path = write("shot.dat", matrix())
    headers = formats.read_traces(path, spacing=spacing, first_offset=first_offset, sample_rate=500).headers
    assert headers.receiver_position.tolist() == [0, 2, 4, 6]
    assert headers.offset.tolist() == [-16, -14, -12, -10]


def test_missing_options_are_named_with_what_the_header_says(write):
    path = write("shot.dat", "Load: hammer | Receiver spacing: dx = 2 m\n" + matrix())
    with pytest.raises(UsageError, match=r"give --spacing M, --first-offset M\. .*dx = 2 m"):
        formats.read_traces(path, sample_rate=500)


@pytest.mark.parametrize("line", [1, 7])
@pytest.mark.parametrize("row", ["1\t2\toops\t4", "1\t2\t\t4", "5\t6\t7", "#DIV/0!\t6\t7\t8"])
def test_damaged_row_is_reported_and_never_skipped(write, line, row):
    rows = matrix().splitlines()
    rows[line - 1] = row
    with pytest.raises(FormatError, match=f"line {line}:"):
        formats.read_traces(write("shot.dat", "\n".join(rows)), **SPREAD)


def test_time_column_that_contradicts_the_sample_rate_is_refused(write):
    with pytest.raises(FormatError, match="Correct --sample-rate"):
        formats.read_traces(write("shot.dat", matrix(np.vstack([0.004 * np.arange(30), SAMPLES]))), **SPREAD)


def test_spread_is_refused_for_files_with_headers(small_segy):
    with pytest.raises(UsageError, match="not a text matrix"):
        formats.open_traces(small_segy, spacing=2)


def test_field_record_keeps_its_samples_and_offsets_through_segy(cli, empty, data, tmp_path):
    path = data / "field/oysand/Oysand_dx_2m_x1_10m_forward.dat"
    cli(empty, "import", "traces", path, "--line", "L", "--spacing", 2, "--first-offset", 10, "--sample-rate", 1000)
    cli(empty, "export", "segy", "L/raw", "out.sgy")
    record = formats.read_traces(tmp_path / "out.sgy")
    np.testing.assert_allclose(record.samples, np.loadtxt(path, skiprows=5).T, rtol=1e-6)
    np.testing.assert_allclose(record.headers.offset, 10 + 2 * np.arange(24))
    assert record.interval == 0.001
