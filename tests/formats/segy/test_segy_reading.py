import struct

import numpy as np
import pytest
import segyio

from nsproc.core import Component
from nsproc.core.errors import FormatError, NsprocWarning
from nsproc.core.traces import UNNUMBERED
from nsproc.formats import open_traces, read_traces
from nsproc.formats.segy.samples import from_ibm, to_ibm

LONG_WORDS = {9, 13, 41, 45, 49, 73, 77, 81, 85}


def packed(size, words, mark, first=1):
    header = bytearray(size)
    for position, value in words.items():
        wide = position in LONG_WORDS
        struct.pack_into(mark + ("i" if wide else "H"), header, position - first, value if wide else value & 0xFFFF)
    return bytes(header)


def segy(tmp_path, traces, words=(), binary=(), kind=">f4"):
    """A file assembled byte by byte; `words` go in every trace header."""
    mark = kind[0]
    content = b"C 1".ljust(3200) + packed(400, {3217: 2000, 3221: len(traces[0]), 3225: 5} | dict(binary), mark, 3201)
    for trace in traces:
        content += packed(240, {115: len(trace), 117: 2000} | dict(words), mark) + np.array(trace, kind).tobytes()
    (tmp_path / "line").write_bytes(content)
    return tmp_path / "line"


@pytest.mark.parametrize("mark", "<>")
@pytest.mark.parametrize(
    ("code", "kind"),
    [(2, "i4"), (3, "i2"), (5, "f4"), (6, "f8"), (8, "i1"), (9, "i8"), (10, "u4"), (11, "u2"), (12, "u8"), (16, "u1")],
)
def test_samples_keep_their_type_and_value(tmp_path, mark, code, kind):
    limits = np.finfo(kind) if kind[0] == "f" else np.iinfo(kind)
    values = [limits.min, 1, limits.max]
    (block,) = open_traces(segy(tmp_path, [values], binary={3225: code}, kind=mark + kind)).blocks()
    assert block.samples.dtype == kind
    assert block.samples.tolist() == [values]


def test_ibm_words_have_their_textbook_values():
    words = np.array([0xC276A000, 0x41100000, 0x40280000, 0], np.uint32)
    values = np.array([-118.625, 1, 0.15625, 0], np.float32)
    assert from_ibm(words)[0].tolist() == values.tolist()
    assert to_ibm(values).tolist() == words.tolist()
    unnormalized, exact = from_ibm(np.array([0x42010000], np.uint32))
    assert (unnormalized[0], exact) == (1, False)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    "Format1lsb Format1msb Format2msb Format3msb Format5lsb Format6msb Format8msb delay-scalar long multi-text "  # noqa: SIM905
    "real_gather shot-gather small small-lsb text-embed-null".split(),
)
def test_other_programs_files_read_as_segyio_reads_them(data, name):
    path = data / f"formats/segy/{name}.sgy"
    gather = read_traces(path)
    with segyio.open(path, ignore_geometry=True, endian="little" if "lsb" in name else "big") as file:
        np.testing.assert_array_equal(gather.samples, file.trace.raw[:].reshape(len(gather), -1))
        np.testing.assert_allclose(gather.times * 1000, file.samples)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["00001034.sgy", "example.y", "ld0042_file_00018.sgy"])
def test_single_traces_give_their_published_samples(data, name):
    path = data / f"formats/segy/{name}_first_trace"
    np.testing.assert_array_equal(read_traces(path).samples[0], np.load(f"{path}.npy").ravel())


@pytest.mark.parametrize("name", ["small.su", "small-lsb.su"])
def test_missing_interval_is_asked_for_and_never_assumed(data, name):
    with pytest.raises(FormatError, match="no sample interval"):
        open_traces(data / "formats/segy" / name)
    gather = read_traces(data / "formats/segy" / name, interval=0.004)
    np.testing.assert_allclose(gather.samples, read_traces(data / "formats/segy/small.sgy").samples, rtol=1e-6)


def test_extended_text_and_trace_headers_are_not_taken_for_samples(data):
    folder = data / "formats/segy"
    stanzas, extension = (
        read_traces(folder / f"{n}.sgy") for n in ("stanzas-unknown-count", "trace-header-extension1")
    )
    assert stanzas.samples.shape == extension.samples.shape == (6, 4)
    assert read_traces(folder / "rotated-small-rev2.sgy").samples.shape == (25, 50)


def test_negative_interval_yields_to_the_positive_one(data):
    assert read_traces(data / "formats/segy/interval-neg-bin-pos-trace.sgy").interval == 0.004
    assert read_traces(data / "formats/segy/interval-pos-bin-neg-trace.sgy").interval == 0.002


def test_junk_in_the_time_scalar_leaves_the_delay_alone(data, tmp_path):
    assert read_traces(data / "formats/segy/ozdata.16").start_time == 0.004
    assert read_traces(segy(tmp_path, [[1]], {109: 4, 215: 100})).start_time == 0.004
    assert read_traces(segy(tmp_path, [[1]], {109: 4, 215: 100}, {3501: 256})).start_time == 0.4


def test_vibroseis_record_has_two_auxiliary_traces_and_no_coordinates(data):
    (block,) = open_traces(data / "field/poland/ffid_231.sgy").blocks()
    assert np.flatnonzero(block.headers.component == Component.AUXILIARY).tolist() == [0, 1]
    assert block.headers.channel[2:].tolist() == list(range(1, 283))
    assert np.isnan([block.headers.source_x, block.headers.receiver_y, block.headers.receiver_elevation]).all()


def test_geometry_is_scaled_and_converted_from_feet(tmp_path):
    words = {29: 14, 41: 1000, 45: 2000, 49: 100, 69: -10, 71: 10, 73: 0, 81: 10, 95: 12}
    headers = read_traces(segy(tmp_path, [[1]], words, {3255: 2})).headers
    found = [headers[name][0] for name in ("source_x", "receiver_x", "source_elevation", "source_depth", "uphole_time")]
    assert found == pytest.approx([0, 30.48, 60.96, 3.048, 0.012])
    assert headers.component[0] == Component.INLINE


def test_blank_numbers_are_left_to_the_importer(tmp_path):
    path = segy(tmp_path, [[1], [2]])
    (block,) = open_traces(path).blocks()
    assert block.headers.record.tolist() == block.headers.channel.tolist() == [UNNUMBERED] * 2
    assert read_traces(path).headers.channel.tolist() == [1, 2]


def test_traces_of_different_lengths_are_followed_even_if_one_length_divides_the_file(tmp_path):
    blocks = open_traces(segy(tmp_path, [[1] * 3, [2] * 2, [3] * 4])).blocks()
    assert [block.samples.tolist() for block in blocks] == [[[1] * 3], [[2] * 2], [[3] * 4]]


def test_wrong_sample_count_in_the_binary_header_yields_to_the_traces(tmp_path):
    with pytest.warns(NsprocWarning, match="gives 7 samples"):
        assert read_traces(segy(tmp_path, [[1, 2]] * 3, binary={3221: 7})).samples.tolist() == [[1, 2]] * 3


def test_field_trace_labelled_ibm_shows_its_high_cut_filter_only_as_ieee(data):
    """Its text header gives IEEE samples and a high cut of 123 Hz."""
    path = data / "formats/segy/00001034.sgy_first_trace"
    with pytest.warns(NsprocWarning, match="Give --sample-format ieee"):
        labelled = read_traces(path)

    def leak(gather):
        spectrum = np.abs(np.fft.rfft(gather.samples[0] * np.hanning(len(gather.times))))
        return spectrum[np.fft.rfftfreq(len(gather.times), gather.interval) > 180].max() / spectrum.max()

    assert leak(read_traces(path, sample_format="ieee")) < 1e-6 < 1e-2 < leak(labelled)


@pytest.mark.parametrize(
    ("keep", "message"),
    [(0, "is empty"), (2000, "cut off"), (3600, "no traces"), (-4, "cut off: after 2 whole traces")],
)
def test_incomplete_file_is_refused_on_opening(tmp_path, keep, message):
    path = segy(tmp_path, [[1, 2]] * 3)
    path.write_bytes((b"C 1".ljust(80) * 40 + path.read_bytes()[3200:])[:keep])
    with pytest.raises(FormatError, match=message):
        open_traces(path)


def test_missing_and_foreign_files_are_named(tmp_path):
    with pytest.raises(FormatError, match=r"none\.sgy does not exist"):
        open_traces(tmp_path / "none.sgy")
    (tmp_path / "notes.sgy").write_text("station,x,y\n" * 20_000)
    with pytest.raises(FormatError, match="not a SEG-Y, SU or SEG-2 file"):
        open_traces(tmp_path / "notes.sgy")
