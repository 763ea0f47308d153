"""Faults of real SEG-Y files, each rebuilt byte by byte."""

import struct
import tracemalloc
import warnings

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from nsproc import NsprocError, NsprocWarning
from nsproc.core import Component
from nsproc.core.errors import FormatError, UsageError
from nsproc.formats import open_traces, read_traces
from nsproc.formats.segy.samples import to_ibm

NOISE = np.random.default_rng(1).normal(size=(6, 200)).astype(np.float32)
CHANNELS = np.arange(1, 7)


def segy(path, words=(), binary=(), samples=NOISE, mark=">"):
    """`words` maps a byte to a struct code and the value of each trace, or of all."""
    content = bytearray(b"".join(b"C 1".ljust(80) for _ in range(40)).ljust(3600, b"\0"))
    for byte, (kind, value) in (
        {3217: ("H", 1000), 3221: ("H", len(samples[0])), 3225: ("h", 5)} | dict(binary)
    ).items():
        struct.pack_into(mark + kind, content, byte - 1, value)
    for row, trace in enumerate(samples):
        header = bytearray(240)
        for byte, (kind, values) in ({115: ("H", len(trace)), 117: ("H", 1000)} | dict(words)).items():
            struct.pack_into(mark + kind, header, byte - 1, np.broadcast_to(values, len(samples))[row].item())
        content += header + trace.astype(trace.dtype.newbyteorder(mark)).tobytes()
    path.write_bytes(content)
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "line.sgy"


def cut(path, lost, start=0):
    path.write_bytes(path.read_bytes()[start:-lost])
    return path


@pytest.mark.parametrize("lost", [1, 800, 900, 1039])
@pytest.mark.parametrize(("start", "words"), [(0, {}), (0, {115: ("H", 0)}), (3600, {})], ids=["segy", "blank", "su"])
def test_whole_traces_of_a_cut_off_file_are_counted_and_read_on_request(path, lost, start, words):
    cut(segy(path, words), lost, start)
    with pytest.raises(FormatError, match=r"after 5 whole traces.*--whole-traces"):
        open_traces(path)
    with pytest.warns(NsprocWarning, match="left out"):
        np.testing.assert_array_equal(read_traces(path, whole_traces=True).samples, NOISE[:5])


def test_cut_off_file_of_varying_lengths_imports_and_exports_whole(path, empty, cli):
    traces = [NOISE[0], NOISE[1, :50], NOISE[2], NOISE[3]]
    whole = segy(path, samples=traces).read_bytes()
    cli(empty, "import", "traces", cut(path, 10), "--line", "L", "--whole-traces")
    cli(empty, "export", "segy", "L/raw", "out.sgy")
    assert (path.parent / "out.sgy").read_bytes() == whole[:-1040]


def test_wrong_sample_size_is_not_mistaken_for_a_cut(path):
    with pytest.raises(FormatError, match="headers are wrong"):
        open_traces(segy(path, binary={3225: ("h", 3)}), whole_traces=True)


@pytest.mark.parametrize("mark", "<>")
@pytest.mark.parametrize("samples", [NOISE, NOISE * 1e-6, np.rint(NOISE * 3000)], ids=["unit", "volts", "counts"])
def test_ieee_samples_labelled_ibm_are_detected_and_read_on_request(path, mark, samples):
    segy(path, binary={3225: ("h", 1)}, samples=samples, mark=mark)
    with pytest.warns(NsprocWarning, match="bits are those of IEEE.*--sample-format ieee"):
        open_traces(path)
    np.testing.assert_array_equal(read_traces(path, sample_format="ieee").samples, samples)
    assert not np.allclose(read_traces(path, sample_format="ibm").samples, samples, atol=0)


@pytest.mark.parametrize("scale", 2.0 ** np.arange(4))
def test_true_ibm_is_believed_at_any_amplitude(path, scale):
    samples = np.sin(NOISE * 9) * np.float32(scale)
    segy(path, binary={3225: ("h", 1)}, samples=to_ibm(samples))
    np.testing.assert_allclose(read_traces(path).samples, samples, rtol=1e-6)


def test_unnormalized_ibm_is_questioned_but_kept(path):
    counts = np.abs(NOISE * 2**22).astype(np.uint32) & 0xFFFFFF
    with pytest.warns(NsprocWarning, match="not normalized"):
        gather = read_traces(segy(path, binary={3225: ("h", 1)}, samples=counts | np.uint32(0x46000000)))
    np.testing.assert_array_equal(gather.samples, counts)


def test_blank_sample_format_can_be_given(path):
    with pytest.raises(FormatError, match="--sample-format"):
        open_traces(segy(path, binary={3225: ("h", 0)}, mark="<"))
    np.testing.assert_array_equal(read_traces(path, sample_format="ieee").samples, NOISE)


def northward(unit, scalar, longitude, latitude, step):
    words = {9: ("i", 1), 13: ("i", CHANNELS), 71: ("h", scalar), 89: ("h", unit), 73: ("i", longitude)}
    return words | {77: ("i", latitude), 81: ("i", longitude), 85: ("i", latitude + step * (CHANNELS - 3))}


# 21° E is the middle of UTM zone 34. At 52.5° N, 3.6″ of the meridian are 111.277 m, which the map shrinks by 0.9996.
ANGLES = [
    (2, -100, 7_560_000, 18_900_000, 360),
    (3, -10000, 210_000, 525_000, 10),
    (4, -100, 21_000_000, 52_301_080, 360),
]


@pytest.mark.filterwarnings("ignore:.*rounded to about")
@pytest.mark.parametrize("angles", ANGLES, ids=["arc seconds", "degrees", "sexagesimal"])
def test_longitudes_and_latitudes_become_metres(path, angles):
    headers = read_traces(segy(path, northward(*angles))).headers
    assert headers.receiver_x == pytest.approx([500_000] * 6, abs=0.001)
    assert headers.offset == pytest.approx(111.277 * 0.9996 * (CHANNELS - 3), abs=0.01)


def test_coarse_angles_are_warned_of(path):
    with pytest.warns(NsprocWarning, match="rounded to about 31 m"):
        open_traces(segy(path, northward(2, 1, 75_600, 189_000, 1)))


def test_line_remembers_its_map_and_exports_metres(path, empty, cli):
    cli(empty, "import", "traces", segy(path, northward(*ANGLES[0])), "--line", "L", "--crs", "EPSG:2180")
    later = segy(path.with_name("later.sgy"), northward(*ANGLES[0]) | {9: ("i", 2)})
    cli(empty, "import", "traces", later, "--line", "L", "--append")
    line = empty.get("L/geometry")
    assert (line.crs, len(line.receivers)) == ("EPSG:2180", 6)
    assert "replaced by the line's map" in cli(empty, "export", "segy", "L/raw", "out.sgy").err
    assert read_traces(path.with_name("out.sgy")).headers.receiver_y[:6] == pytest.approx(line.receivers.y, abs=0.01)


@pytest.mark.parametrize(
    "words",
    [
        {89: ("h", 2), 73: ("i", 100), 81: ("i", 100 + 5 * CHANNELS)},
        {89: ("h", 3), 73: ("i", 100), 81: ("i", 100 + 5 * CHANNELS), 77: ("i", 50), 85: ("i", 50)},
        {89: ("h", 2), 73: ("i", 50_000), 81: ("i", 50_000 + 5 * CHANNELS), 77: ("i", 90_000), 85: ("i", 90_000)}
        | {37: ("i", 5 * CHANNELS)},
    ],
)
def test_metres_labelled_as_angles_stay_metres(path, words):
    with pytest.warns(NsprocWarning, match="read as lengths"):
        assert read_traces(segy(path, words)).headers.offset.tolist() == (5 * CHANNELS).tolist()


@pytest.mark.parametrize(("east", "north"), [(10, 0), (6, 8), (0, 10)])
def test_offsets_have_the_sign_of_their_side_of_the_shot(path, east, north):
    along = CHANNELS - 3
    words = {73: ("i", 500_000), 77: ("i", 6_000_000), 81: ("i", 500_000 + east * along)}
    offset = read_traces(segy(path, words | {85: ("i", 6_000_000 + north * along)})).headers.offset
    assert offset == pytest.approx(10 * along)


@pytest.mark.parametrize("mark", "<>")
@pytest.mark.parametrize(("kind", "code"), [("i2", "h"), ("i4", "i"), ("f4", "f"), ("f8", "d"), ("ibm", "I")])
def test_header_map_reads_any_type_of_word(path, mark, kind, code):
    x = to_ibm(np.float32(125) * CHANNELS.astype(np.float32)) if kind == "ibm" else 125 * CHANNELS
    segy(path, {183: (code, x), 81: ("i", 999), 233: ("h", 100 + CHANNELS)}, mark=mark)
    mapped = {"receiver_x": f"183:{kind}", "receiver_station": "233:i2", "coordinate_scalar": "fixed:-10"}
    headers = read_traces(path, header_map=mapped).headers
    assert headers.receiver_x.tolist() == (12.5 * CHANNELS).tolist()
    assert headers.receiver_station.tolist() == (100 + CHANNELS).tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("reciever_x=181", 'Did you mean "receiver_x"'),
        ("source_x=239", "within bytes"),
        ("source_x=0", "counted from 1"),
        ("source_x=181,source_y=183", "share bytes"),
        ("record=181:f4", "whole number"),
    ],
)
def test_faulty_header_map_is_explained(path, text, message):
    with pytest.raises(UsageError, match=message):
        open_traces(segy(path), header_map=text)


MAP = "record=197,source_x=181,source_y=185,receiver_x=189,receiver_y=193"


def with_words_moved(source, target):
    """Coordinates to bytes 181–196, and the record to 197–200, leaving junk behind."""
    content = np.frombuffer(source.read_bytes(), np.uint8).copy()
    traces = content[3600:].reshape(open_traces(source).count, -1)
    traces[:, 180:200] = np.hstack([traces[:, 72:88], traces[:, 8:12]])
    traces[:, 72:88] = traces[:, 8:12] = 7
    target.write_bytes(content.tobytes())
    return target


def word(path, byte):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.attributes(byte)[:]


def test_mapped_file_exports_unchanged_and_is_corrected_in_its_own_bytes(path, small_segy, empty, cli, write):
    cli(empty, "import", "traces", with_words_moved(small_segy, path), "--line", "L", "--header-map", MAP)
    out = path.with_name("out.sgy")
    cli(empty, "export", "segy", "L/raw", out)
    assert out.read_bytes() == path.read_bytes()
    receivers = empty.get("L/geometry").receivers
    rows = "".join(
        f"{station},{x + 0.5},{y}\n" for station, x, y in zip(receivers.station, receivers.x, receivers.y, strict=True)
    )
    cli(empty, "import", "geometry", "--line", "L", "--receivers", write("r.csv", "station,x,y\n" + rows))
    cli(empty, "export", "segy", "L/raw", out, "--force")
    moved, before = read_traces(out, header_map=MAP).headers, read_traces(small_segy).headers
    assert moved.receiver_x == pytest.approx(before.receiver_x + 0.5)
    assert moved.source_x == pytest.approx(before.source_x)
    assert (word(out, 81) == word(path, 81)).all()


def test_statics_reach_a_mapped_file_and_are_found_there(path, small_segy, project, cli):
    plain = path.with_name("plain.sgy")
    cli(project, "export", "headers", "L1/statics", small_segy, "--output", plain)
    cli(project, "export", "headers", "L1/statics", with_words_moved(small_segy, path), "--header-map", MAP)
    assert word(plain, 101).any()
    assert (word(path, 101) == word(plain, 101)).all()
    cli(project, "import", "traces", path, "--line", "L2", "--header-map", MAP)
    assert "holds L1/statics@1" in cli(project, "verify", path).out


def test_file_without_statics_is_said_to_hold_none(small_segy, project, cli):
    printed = cli(project, "verify", small_segy, status=1)
    assert "holds no statics" in printed.err
    assert "nearest" not in printed.out + printed.err


def test_repeated_record_numbers_keep_their_shots_apart(path, empty, cli):
    words = {9: ("i", 7), 13: ("i", [1, 2, 3] * 2), 73: ("i", [5] * 3 + [45] * 3), 81: ("i", [10, 20, 30] * 2)}
    assert "same record number" in cli(empty, "import", "traces", segy(path, words), "--line", "L").err
    cli(empty, "export", "segy", "L/raw", "out.sgy")
    headers = read_traces(path.with_name("out.sgy")).headers
    assert headers.record.tolist() == [1, 1, 1, 2, 2, 2]
    assert headers.offset.tolist() == [5, 15, 25, -35, -25, -15]


def test_auxiliary_traces_make_no_stations(path, empty, cli):
    words = {9: ("i", 1), 13: ("i", CHANNELS), 29: ("h", [4, 6, 1, 1, 1, 1]), 73: ("i", 5), 81: ("i", 10 * CHANNELS)}
    assert (read_traces(segy(path, words)).headers.component == Component.AUXILIARY).tolist() == [1, 1, 0, 0, 0, 0]
    cli(empty, "import", "traces", path, "--line", "L")
    assert empty.get("L/geometry").receivers.x.tolist() == [30, 40, 50, 60]


def test_coordinates_without_their_scalar_are_questioned(path):
    with pytest.warns(NsprocWarning, match="some 60 km from their shots"):
        open_traces(segy(path, {73: ("i", 10_000), 81: ("i", 20_000 * CHANNELS)}))


def test_junk_in_unused_words_changes_nothing(path):
    rng = np.random.default_rng(2)
    words = {9: ("i", 3), 13: ("i", CHANNELS), 73: ("i", 5), 81: ("i", 10 * CHANNELS), 109: ("h", -20)}
    junk = {byte: ("h", rng.integers(20, 9000, 6)) for byte in [1, 3, 5, 7, 21, 23, 25, 27, 89, *range(119, 240, 2)]}
    binary = {byte: ("h", int(rng.integers(1000, 9000))) for byte in [*range(3261, 3500, 2), *range(3503, 3600, 2)]}
    gather = read_traces(segy(path, junk | words, binary))
    np.testing.assert_array_equal(gather.samples, NOISE)
    assert (gather.start_time, gather.interval) == (-0.02, 0.001)
    assert gather.headers.offset.tolist() == (10 * CHANNELS - 5).tolist()


def test_count_and_interval_over_32767_are_unsigned(path):
    sampling = {"words": {117: ("H", 40_000)}, "binary": {3217: ("H", 40_000)}}
    gather = read_traces(segy(path, samples=np.ones((2, 40_000), np.float32), **sampling))
    assert (gather.samples.shape, gather.interval) == ((2, 40_000), 0.04)


@pytest.mark.parametrize("claim", [{3269: ("I", 2**32 - 1)}, {3507: ("I", 2**31)}, {3221: ("H", 65_535)}])
def test_header_that_claims_more_than_the_file_holds_is_refused_in_little_memory(path, claim):
    segy(path, {115: ("H", 0)}, {3501: ("B", 2)} | claim)
    tracemalloc.start()
    with pytest.raises(FormatError, match="headers are wrong"):
        open_traces(path, whole_traces=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 20


def test_file_cut_between_traces_is_noticed_by_its_trace_count(path):
    with pytest.warns(NsprocWarning, match="promises 9 traces"):
        open_traces(segy(path, binary={3501: ("B", 2), 3513: ("Q", 9)}))


def test_junk_delays_do_not_exhaust_memory(path):
    segy(path, {109: ("h", [0] * 5 + [30_000]), 215: ("h", 10_000)}, {3501: ("B", 1)})
    with pytest.raises(NsprocError, match="--start-time"):
        read_traces(path)
    assert read_traces(path, start_time=0).samples.shape == NOISE.shape


@given(st.dictionaries(st.integers(3212, 3840), st.integers(0, 255), max_size=40), st.integers(0, 2000))
def test_damaged_headers_give_traces_or_a_clear_error(tmp_path_factory, damage, lost):
    path = segy(tmp_path_factory.mktemp("damaged") / "line.sgy", northward(*ANGLES[0]))
    content = bytearray(path.read_bytes())
    for byte, value in damage.items():
        content[byte] = value
    path.write_bytes(content[: len(content) - lost])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NsprocWarning)
        try:
            outcome = len(read_traces(path, whole_traces=True)) > 0
        except NsprocError as error:
            outcome = str(error).endswith(".")
    assert outcome
