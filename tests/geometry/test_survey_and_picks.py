import warnings

import numpy as np
import pytest

from nsproc import formats
from nsproc.core import TraceHeaders, notes
from nsproc.core.errors import DataError, NsprocWarning
from nsproc.geometry import from_headers, match_picks, with_tables

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def table(tmp_path):
    def write(read, heading, rows):
        path = tmp_path / "table.csv"
        path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]))
        return read(path)

    return write


def spread(sources=(-5.0, 55.0), channels=6, **columns):
    return TraceHeaders(
        record=np.repeat(1 + np.arange(len(sources)), channels),
        channel=np.tile(1 + np.arange(channels), len(sources)),
        source_x=np.repeat(sources, channels),
        source_y=0,
        receiver_y=0,
        **{"receiver_x": np.tile(10.0 * np.arange(channels), len(sources)), **columns},
    )


def assert_unchanged_by(geometry, **tables):
    with warnings.catch_warnings(action="ignore"):
        again = with_tables(geometry, **tables)
    for part in ("sources", "receivers", "relations", "axis"):
        np.testing.assert_equal(getattr(again, part).columns(), getattr(geometry, part).columns())


def field_headers(paths):
    with notes.quietly():
        return TraceHeaders.concatenate([formats.read_traces(path, start_time=0).headers for path in paths])


def test_tables_with_relations_replace_header_stations_and_keep_shot_depths(table):
    tables = {
        "sources": table(formats.read_stations, "station,x,y,z", [(901, 4e5, 6e6 - 5, 10), (902, 4e5, 6e6 + 55, 11)]),
        "receivers": table(
            formats.read_stations, "station,x,y,z", [(101 + n, 4e5, 6e6 + 10 * n, 10) for n in range(6)]
        ),
        "relations": table(
            formats.read_relations,
            "record,source,first_channel,last_channel,first_receiver",
            [(1, 901, 1, 6, 101), (2, 902, 1, 6, 101)],
        ),
    }
    for existing, depth in ((from_headers(spread(source_depth=3), None), 3), (None, 0)):
        geometry = with_tables(existing, **tables)
        assert geometry.receivers.station.tolist() == list(range(101, 107))
        assert geometry.sources.position == pytest.approx([-5, 55])
        assert geometry.sources.depth.tolist() == [depth, depth]
        assert_unchanged_by(geometry, **tables)


@pytest.mark.parametrize("first", [0, 3, 101])
def test_a_table_numbered_differently_does_not_move_the_wrong_stations(table, first):
    receivers = table(formats.read_stations, "station,x,y,z", [(first + n, 10 * n, 0, 100 + n) for n in range(6)])
    with pytest.warns(NsprocWarning) as said:
        geometry = with_tables(from_headers(spread(), None), receivers=receivers)
    assert "numbers the receivers differently" in str(said[0].message)
    filled = geometry.fill(spread())
    assert filled.receiver_x.tolist() == spread().receiver_x.tolist()
    assert filled.receiver_elevation[:6].tolist() == list(range(100, 106))
    assert_unchanged_by(geometry, receivers=receivers)


def test_map_coordinates_for_the_receivers_keep_the_chainage_and_carry_the_shots(table):
    rows = [(1 + n, 4e5 - 9.9 * n, 6e6) for n in range(6)]
    receivers = table(formats.read_stations, "station,easting,northing", rows)
    with pytest.warns(NsprocWarning, match="no elevations"), pytest.warns(NsprocWarning, match="on it by position"):
        geometry = with_tables(from_headers(spread(), None), receivers=receivers)
    assert geometry.receivers.position.tolist() == [0, 10, 20, 30, 40, 50]
    assert geometry.sources.x == pytest.approx([4e5 + 5, 4e5 - 54.5], abs=0.1)
    assert_unchanged_by(geometry, receivers=receivers)


def test_faulty_tables_are_refused_with_their_lines(table):
    geometry = from_headers(spread(), None)
    with pytest.raises(DataError, match="lines 2 and 3: station 1 is listed twice"):
        with_tables(geometry, sources=table(formats.read_stations, "station,x", [(1, 0), (1, 5)]))
    heading = "record,source,first_channel,last_channel,first_receiver"
    with pytest.raises(DataError, match="line 2: there is no receiver station 7"):
        with_tables(geometry, relations=table(formats.read_relations, heading, [(1, 1, 1, 6, 2)]))


def test_topography_continues_its_slope_beyond_its_ends(table):
    topography = table(formats.read_topography, "position,elevation", [(0, 100), (50, 105)])
    with pytest.warns(NsprocWarning, match="extrapolated"):
        geometry = with_tables(from_headers(spread(), None), topography=topography)
    assert geometry.sources.elevation == pytest.approx([99.5, 105.5])


def test_hillside_gets_its_map_coordinates_and_all_published_picks(data):
    folder = data / "field/hillside"
    headers = field_headers(folder.glob("*.dat"))
    topography = formats.read_topography(folder / "coordinates.txt")
    with pytest.warns(NsprocWarning, match="extrapolated"):
        geometry = with_tables(from_headers(headers, None), topography=topography)
    assert (geometry.receivers.position[1], geometry.receivers.x[1]) == (5, pytest.approx(566249.807, abs=1e-4))
    assert_unchanged_by(geometry, topography=topography)
    assert from_headers(headers, geometry) is geometry
    picks, same = match_picks(formats.read_picks(folder / "picks.sgt"), geometry, has_traces=True, wave="p")
    assert same is geometry
    assert (len(picks), set(picks.times.record)) == (207, set(headers.record))
    assert (picks.times.record[0], picks.times.channel[0], picks.times.time[0]) == (1, 1, 0.005067)


def test_fontaines_is_in_metres_and_its_mislabelled_record_is_pointed_out(data, table):
    folder = data / "field/fontaines"
    headers = field_headers(sorted(folder.glob("*.seg2")))
    records, shots = np.unique(headers.record), np.loadtxt(folder / "shots.geo")
    tables = {
        "sources": formats.read_stations(folder / "shots.geo"),
        "receivers": formats.read_stations(folder / "receivers.geo"),
    }
    with pytest.warns(NsprocWarning) as said:
        rough = with_tables(from_headers(headers, None), **tables)
    assert any("sources 21 of" in str(item.message) and "23, 25" in str(item.message) for item in said)
    rows = [(record, n + 1, 1, 60, 1) for n, record in enumerate(records)]
    relations = table(formats.read_relations, "record,source,first_channel,last_channel,first_receiver", rows)
    for existing in (from_headers(headers, None), rough, None):
        geometry = with_tables(existing, **tables, relations=relations)
        filled = geometry.fill(headers)
        assert filled.source_position[::60].tolist() == shots[:, 1].tolist()
        assert filled.receiver_position[:60].tolist() == np.loadtxt(folder / "receivers.geo")[:, 1].tolist()
        assert (len(geometry.sources), len(geometry.receivers)) == (31, 60)
        assert_unchanged_by(geometry, **tables, relations=relations)
    picks, _ = match_picks(formats.read_picks(folder / "picks.dat"), geometry, has_traces=True, wave="p")
    assert len(picks) == 959
    assert (picks.times.time[1], picks.times.uncertainty[1]) == pytest.approx((0.00612, 0.0005))
    with pytest.warns(NsprocWarning, match="by their numbers"):
        late = from_headers(headers, with_tables(None, **tables))
    assert (late.fill(headers).source_position[::60] != shots[:, 1]).sum() == 1


@pytest.mark.parametrize(("wave", "channel"), [("p", 5), ("s", 6)])
def test_picks_by_position_go_to_the_right_component_and_blow(table, wave, channel):
    headers = spread((-5.0, -5.0), receiver_x=np.tile([0, 0, 0, 10, 10, 10], 2), component=[2, 1, 3] * 4)
    rows = table(formats.read_picks, "source_position,receiver_position,t", [(-5, 10, 20), (-5, 10, 21), (-5, 0, "")])
    picks, _ = match_picks(rows, from_headers(headers, None), has_traces=True, wave=wave, traces=headers)
    assert (picks.times.record.tolist(), picks.times.channel.tolist()) == ([1, 2], [channel] * 2)
    assert picks.times.time == pytest.approx([0.020, 0.021])


def test_unmatched_picks_are_reported_and_no_match_is_an_error(table):
    geometry = from_headers(spread(), None)
    rows = table(formats.read_picks, "record,channel,time_ms", [(1, 1, 9), (7, 1, 9)])
    with pytest.warns(NsprocWarning, match=r"no trace for 1 of 2 picks \(lines 3\)"):
        assert len(match_picks(rows, geometry, has_traces=True, wave="p")[0]) == 1
    with pytest.raises(DataError, match="none of its"):
        match_picks(table(formats.read_picks, "ffid,chan,t [s]", [(7, 1, 0.01)]), geometry, has_traces=True, wave="p")


@pytest.mark.parametrize("suffix", [".csv", ".sgt"])
def test_a_line_without_traces_takes_its_geometry_from_picks_and_exports_them_whole(data, tmp_path, suffix):
    koenigsee = formats.read_picks(data / "field/koenigsee/koenigsee.sgt")
    picks, geometry = match_picks(koenigsee, None, has_traces=False, wave="p")
    assert (len(picks), picks.times.record[0], picks.times.channel[0]) == (714, 1, 5)
    assert (geometry.sources.position[0], geometry.sources.elevation[0]) == (-4.5, 0.9)
    assert match_picks(koenigsee, geometry, has_traces=False, wave="p")[1] is geometry
    formats.write_picks(tmp_path / f"picks{suffix}", picks, geometry)
    again, other = match_picks(formats.read_picks(tmp_path / f"picks{suffix}"), None, has_traces=False, wave="p")
    assert again.times.time == pytest.approx(picks.times.time, abs=1e-9)
    assert again.arrivals(other).offset == pytest.approx(picks.arrivals(geometry).offset)
    assert other.receivers.elevation == pytest.approx(geometry.receivers.elevation)
