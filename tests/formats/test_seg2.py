import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsproc.core import Component
from nsproc.core.errors import FormatError, NsprocError, NsprocWarning
from nsproc.formats import open_traces, read_traces


def strings(mark, values):
    texts = [f"{keyword} {value}\0".encode() for keyword, value in values.items()]
    data = b"".join(struct.pack(mark + "H", len(text) + 2) + text for text in texts) + b"\0\0"
    return data + bytes(-len(data) % 4)


def seg2(traces, mark="<", code=4, units="METERS"):
    """`traces` holds (number of samples, their bytes, keywords)."""
    blocks = []
    for count, data, keywords in traces:
        text = strings(mark, {"SAMPLE_INTERVAL": 0.00025} | keywords)
        fixed = struct.pack(mark + "HHIIB", 0x4422, 32 + len(text), len(data), count, code)
        blocks.append(fixed.ljust(32, b"\0") + text + data)
    text = strings(mark, {"UNITS": units})
    pointers = 32 + 4 * len(blocks) + len(text) + np.cumsum([0, *map(len, blocks[:-1])])
    fixed = struct.pack(mark + "HHHH", 0x3A55, 1, 4 * len(blocks), len(blocks)) + b"\1\0\0\1\n\0"
    return fixed.ljust(32, b"\0") + pointers.astype(mark + "u4").tobytes() + text + b"".join(blocks)


def record(tmp_path, keywords, **options):
    path = tmp_path / "record"
    path.write_bytes(seg2([(2, bytes(8), words) for words in keywords], **options))
    return read_traces(path)


@pytest.mark.parametrize("mark", "<>")
@pytest.mark.parametrize(("code", "kind"), [(1, "i2"), (2, "i4"), (3, "packed"), (4, "f4"), (5, "f8")])
def test_every_sample_format_is_read_and_descaled_in_either_byte_order(tmp_path, mark, code, kind):
    values = [5, -6, 28, -8 * 1024]
    packed = struct.pack(mark + "5H", 0xA210, 5, 0xFFFF - 3, 7, 0xFFFF - 8)
    data = packed if code == 3 else np.array(values, mark + kind).tobytes()
    (tmp_path / "a").write_bytes(seg2([(4, data, {"DESCALING_FACTOR": "0,5", "DELAY": -0.01})], mark, code))
    gather = read_traces(tmp_path / "a")
    assert gather.samples.tolist() == [[value / 2 for value in values]]
    assert (gather.interval, gather.start_time) == (0.00025, -0.01)


def test_real_records_give_the_samples_their_own_programs_wrote(data):
    folder = data / "formats/seg2"
    packed = read_traces(folder / "20180307_031245000.0.seg2")
    np.testing.assert_allclose(packed.samples[0], np.loadtxt(folder / "20180307_031245000.0.DAT"), rtol=1e-6)
    three = read_traces(folder / "20130107_103041000.CET.3c.cont.0.seg2")
    micrometres = np.loadtxt(folder / "20130107_103041000.CET.3c.cont.0.DAT").T
    np.testing.assert_allclose(three.samples * 1000, micrometres, rtol=1e-5, atol=1e-7)
    assert three.headers.component.tolist() == [Component.INLINE, Component.CROSSLINE, Component.VERTICAL]


def test_masw_record_has_its_published_spread(data):
    gather = read_traces(data / "field/wghs/6.dat")
    assert (gather.start_time, gather.headers.record[0]) == (-0.5, 6)
    assert gather.headers.offset.tolist() == list(range(5, 52, 2))
    assert np.isnan(gather.headers.receiver_elevation).all()


def test_positive_delay_is_questioned_unless_the_start_time_is_given(data, recwarn):
    path = data / "field/fontaines/Rec_00003.seg2"
    assert read_traces(path, start_time=-0.2).start_time == -0.2
    assert not recwarn
    with pytest.warns(NsprocWarning, match="--start-time -0.2"):
        assert read_traces(path).start_time == 0.2


def test_one_number_is_a_chainage_and_feet_become_metres(tmp_path):
    headers = record(tmp_path, [{"SOURCE_LOCATION": 0, "RECEIVER_LOCATION": 10}], units="FEET").headers
    assert (headers.source_position[0], headers.receiver_position[0], headers.receiver_y[0]) == (0, 3.048, 0)


def test_map_coordinates_give_no_chainage(tmp_path):
    headers = record(tmp_path, [{"SOURCE_LOCATION": "1 2 90", "RECEIVER_LOCATION": "4 6 91"}]).headers
    assert np.isnan(headers.receiver_position[0])
    assert (headers.offset[0], headers.receiver_elevation[0]) == (5, 91)


def test_locations_that_are_all_zero_are_unknown(tmp_path):
    headers = record(tmp_path, [{"SOURCE_LOCATION": 0, "RECEIVER_LOCATION": "0 0 0"}] * 2).headers
    assert np.isnan([headers.source_x, headers.receiver_x, headers.receiver_elevation]).all()
    assert headers.channel.tolist() == [1, 2]


def test_cut_off_record_is_refused_on_opening(tmp_path):
    (tmp_path / "a").write_bytes(seg2([(2, bytes(8), {})] * 3)[:-1])
    with pytest.raises(FormatError, match=r"cut off.*2 whole traces"):
        open_traces(tmp_path / "a")


@pytest.mark.filterwarnings("ignore")
@given(st.lists(st.tuples(st.integers(0, 10_000), st.integers(0, 255)), min_size=1, max_size=4))
def test_damaged_record_gives_traces_or_a_clear_error(tmp_path_factory, damage):
    content = bytearray(seg2([(2, bytes(8), {"RECEIVER_LOCATION": 1.5, "CHANNEL_NUMBER": 1})] * 2))
    for place, value in damage:
        content[place % len(content)] = value
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content)
    try:
        file = open_traces(path)
        assert sum(map(len, file.blocks())) == file.count
    except NsprocError as error:
        assert "damaged" in str(error)
