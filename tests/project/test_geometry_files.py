"""Geometry as people bring it: SPS, GPS tables, or a few numbers; and back out."""

import numpy as np
import pytest
import segyio

from nsproc import formats, geometry
from nsproc.core.errors import DataError, FormatError, NsprocWarning, UsageError
from nsproc.geometry import Spread

ROLES = ("sources", "receivers", "relations")


def poland(data):
    return {role: data / f"field/poland/Line_001.{letter}PS" for role, letter in zip(ROLES, "SRX", strict=True)}


def patch(data):
    return {role: data / f"formats/sps/l2{letter}all.txt" for role, letter in zip(ROLES, "srx", strict=True)}


def table(heading, rows):
    return "\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.mark.parametrize("traces_first", [True, False])
def test_a_field_record_gets_its_offsets_and_the_contractors_statics(empty, data, tmp_path, traces_first):
    files = poland(data)
    steps = [
        lambda: empty.import_traces(data / "field/poland/ffid_231.sgy", line="P"),
        lambda: empty.import_geometry(line="P", **files),
    ]
    for step in steps[:: 1 if traces_first else -1]:
        step()
    line = empty.get("P/geometry")
    assert (len(line.sources), len(line.receivers)) == (251, 782)
    empty.export_segy("P/raw", tmp_path / "out.sgy", statics="P/sps-statics")
    records = [row for row in files["receivers"].read_text().splitlines() if row[0] == "R"][:282]
    distance = [np.hypot(float(row[46:55]) - 688081.8, float(row[55:65]) - 3838302.1) for row in records]
    with segyio.open(tmp_path / "out.sgy", ignore_geometry=True) as file:
        seismic = file.attributes(29)[:] == 1
        assert seismic.sum() == 282
        assert np.abs(file.attributes(37)[:][seismic]) == pytest.approx(distance, abs=0.51)
        assert (file.attributes(99)[:][seismic] == -50).all()
        assert file.attributes(101)[:][seismic].tolist() == [int(row[28:32]) for row in records]
        energy = np.square(file.trace.raw[:][seismic, :100].astype(float)).sum(axis=1)
    assert abs(energy.argmax() - np.argmin(distance)) <= 1  # the loudest trace is beside the shot


def test_the_field_records_first_breaks_grow_with_its_offsets(empty, data):
    empty.import_traces(data / "field/poland/ffid_231.sgy", line="P")
    empty.import_geometry(line="P", **poland(data))
    empty.run("first-breaks", line="P")
    line, times = empty.get("P/geometry"), empty.get("P/picks").times
    located = line.locate(times)
    offset = line.offset(located.source, located.receiver)
    assert len(times) > 0.7 * 282
    assert np.corrcoef(np.abs(offset), times.time)[0, 1] > 0.99


@pytest.mark.parametrize("survey", [poland, patch])
@pytest.mark.parametrize("form", ["0", "2.1", "csv"])
def test_an_exported_geometry_imports_as_the_same(empty, data, tmp_path, survey, form):
    empty.import_geometry(line="A", **survey(data))
    if form == "csv":
        empty.export_geometry("A", tmp_path / "a.csv")
        files = {role: tmp_path / f"a-{role}.csv" for role in ROLES}
    else:
        statics = "sps-statics" if survey is poland else None
        empty.export_geometry("A", tmp_path / "a.sps", revision=form, statics=statics)
        files = {role: tmp_path / f"a.{letter}ps" for role, letter in zip(ROLES, "srx", strict=True)}
        assert {len(row) for file in files.values() for row in file.read_text().splitlines()} == {80}
    empty.import_geometry(line="B", **files)
    for name in ["geometry"] + ["sps-statics"] * (survey is poland and form != "csv"):
        before, after = empty.get(f"A/{name}"), empty.get(f"B/{name}")
        for part in ROLES[: 3 if name == "geometry" else 2]:
            for column, values in getattr(before, part).columns().items():
                same = np.testing.assert_array_equal if values.dtype.kind == "U" else np.testing.assert_allclose
                same(getattr(after, part)[column], values, **({} if values.dtype.kind == "U" else {"atol": 1e-5}))


def test_a_patch_keeps_its_lines_and_is_refused_by_2d_methods(empty, data):
    empty.import_geometry(line="Q", **patch(data))
    line = empty.get("Q/geometry")
    assert (len(line.sources), len(line.receivers), len(line.relations)) == (140, 550, 140 * 48)
    assert line.receivers.line[line.relations.receiver[:48:12]].tolist() == ["100", "200", "300", "400"]
    with pytest.raises(DataError, match="3D patch"):
        geometry.require_2d(line, "This")


def test_sps_statics_import_one_end_after_the_other(empty, data):
    for role in ROLES[:2]:
        empty.import_statics(poland(data)[role], line="P", name="theirs")
    statics = empty.get("P/theirs")
    assert (len(statics.sources), len(statics.receivers), statics.datum) == (251, 782, 0)


def test_statics_imported_before_the_geometry_find_their_stations_by_place(empty, write):
    rows = [("receiver", 3 - n, 10 * n, 0, -n) for n in range(3)] + [("source", 9, 5, 0, -7)]
    empty.import_statics(write("s.csv", table("kind,station,x,y,static_ms", rows)), line="L", name="theirs")
    empty.import_geometry(line="L", spread=Spread(spacing=10, source_positions=[5], channels=3, records=1))
    statics, line = empty.get("L/theirs"), empty.get("L/geometry")
    assert statics.receivers.static[statics.receivers.find(line.receivers)] == pytest.approx([0, -0.001, -0.002])
    assert statics.sources.find(line.sources).tolist() == [0]


def test_a_rolling_spread_keeps_its_offsets(empty, cli):
    numbers = "--spacing 2 --source-positions -5 --roll 4 --repeats 2 --channels 12 --records 6"
    cli(empty, "import", "geometry", "--line", "L", *numbers.split())
    line = empty.get("L/geometry")
    assert line.sources.position.tolist() == [-5, -1, 3]
    assert line.receivers.position.tolist() == list(range(0, 32, 2))
    offset = line.offset(line.relations.source, line.relations.receiver).reshape(6, 12)
    assert (offset == 5 + 2 * np.arange(12)).all()


def test_a_spread_replaces_the_positions_in_the_headers(empty, data):
    empty.import_traces(sorted((data / "field/wghs").glob("*.dat")), line="W")
    with pytest.raises(UsageError, match="--repeats 5"):
        empty.import_geometry(line="W", spread=Spread(spacing=3, source_positions=[-6, -12, -24]))
    empty.import_geometry(line="W", spread=Spread(spacing=3, source_positions=[-6, -12, -24], repeats=5))
    line = empty.get("W/geometry")
    offset = line.offset(line.relations.source, line.relations.receiver).reshape(15, 24)
    assert (offset == np.repeat([6, 12, 24], 5)[:, None] + 3 * np.arange(24)).all()


def test_utm_has_its_defining_origin_and_scale():
    x, y, crs = geometry.project_lonlat([15, 15.001], [0, 0])
    assert (crs, x[0], y[0]) == ("EPSG:32633", 500_000, 0)
    assert x[1] - x[0] == pytest.approx(0.9996 * 6378137 * np.radians(0.001), abs=1e-3)
    assert geometry.project_lonlat([179.999, -179.999, 179.998], -17)[2] == "EPSG:32760"


def test_a_map_in_feet_gives_metres_and_one_that_distorts_is_refused():
    y = geometry.project_lonlat(-74, [40.7, 40.701], "EPSG:2263")[1]
    assert y[1] - y[0] == pytest.approx(111.05, abs=0.02)
    with pytest.raises(DataError, match="distorts"):
        geometry.project_lonlat(19, 52, "EPSG:3857")


def test_later_gps_tables_of_a_survey_stay_in_its_first_zone(empty, write):
    for name, start in (("A", 17.99), ("B", 18.01)):
        rows = [(f"G{n + 1}", 52, start + n * 1e-4, 100) for n in range(5)]
        empty.import_geometry(line=name, receivers=write("r.csv", table("Name,Lat,Lon,Elev", rows)))
    empty.import_geometry(line="B", sources=write("s.csv", "name;lat;lon;z\nS-3;52°00'00\"N;18°00'36,0\"E;100\n"))
    line = empty.get("B/geometry")
    assert line.crs == "EPSG:32633"
    assert (line.receivers.station.tolist(), line.sources.station.tolist()) == ([1, 2, 3, 4, 5], [3])
    assert np.diff(line.receivers.position) == pytest.approx(6.868, abs=0.005)  # 0.0001° along the 52nd parallel
    assert (line.sources.x[0], line.sources.y[0]) == pytest.approx((line.receivers.x[0], line.receivers.y[0]), abs=1e-3)
    with pytest.raises(UsageError, match="is in EPSG:32633"):
        empty.import_geometry(line="B", sources=write("s.csv", "name,lat,lon\n1,52,18.01\n"), crs="EPSG:2180")


def test_relations_name_stations_as_their_tables_do(empty, write):
    receivers = [(f"{name}{n + 1}", 5 * n + start, 0, 1) for name, start in (("A", 0), ("B", 10)) for n in range(2)]
    heading = "record,source,first_channel,last_channel,first_receiver"
    empty.import_geometry(
        line="L",
        sources=write("s.csv", "station,x,y,z\nS-3,-5,0,1\n"),
        receivers=write("r.csv", table("station,x,y,z", receivers)),
        relations=write("x.csv", table(heading, [(1, "S-3", 1, 2, "A1"), (1, "S-3", 3, 4, "B1")])),
    )
    line = empty.get("L/geometry")
    assert line.offset(line.relations.source, line.relations.receiver).tolist() == [5, 10, 15, 20]


def test_faults_of_a_station_table_are_named(empty, write):
    rows = [[n, 500_000 + 5 * n, 4_000_000, 100] for n in range(1, 11)]
    rows[3][1], rows[7][3] = rows[2][1], -9999
    with pytest.warns(NsprocWarning) as caught:
        empty.import_geometry(line="L", receivers=write("r.csv", table("station,x,y,z", rows)))
    text = " ".join(str(warning.message) for warning in caught)
    assert "receivers 3, 4 share their places" in text
    assert "(-9999 m) stand out" in text
    with pytest.raises(DataError, match="x and y swapped"):
        empty.import_geometry(line="L", sources=write("s.csv", "station,x,y,z\n1,4000000,500010,100\n"))
    with pytest.raises(FormatError, match='line 3: station "l02" is not a number'):
        empty.import_geometry(line="L", sources=write("s.csv", "station,x,y\n101,1,1\nl02,2,2\n"))


def test_traces_that_the_relations_miss_are_named(empty, data, write):
    empty.import_traces(data / "field/poland/ffid_231.sgy", line="P")
    relations = write("x.csv", "record,source,first_channel,last_channel,first_receiver\n231,701,1,280,561\n")
    with pytest.warns(NsprocWarning, match=r"2 traces \(records 231; channels 281, 282\) have no stations"):
        empty.import_geometry(line="P", **poland(data) | {"relations": relations})


@pytest.mark.parametrize("angle", ["-21.5", "-2.15E+01", "21.5S", "S 21 30", "21°30'00\"S", "-21:30:0", "21° 30.0′ S"])
def test_an_angle_means_the_same_however_it_is_written(write, angle):
    rows = formats.read_stations(write("r.csv", f"name,lat,lon\nG1,{angle},44W\n")).rows
    assert (rows.x[0], rows.y[0]) == (-44, -21.5)


def test_a_corrected_uphole_time_is_a_new_geometry_and_is_exported_in_milliseconds(empty, write, tmp_path):
    receivers = write("receivers.csv", "station,x,y,elevation\n1,0,0,300\n2,20,0,300\n")
    for uphole in (21, 12):
        sources = write("shots.csv", f"station,x,y,elevation,depth,uphole_ms\n1,10,0,300,6,{uphole}\n")
        empty.import_geometry(line="L", sources=sources, receivers=receivers)
    assert empty.show("L/geometry@1").hash != empty.show("L/geometry@2").hash
    empty.export_geometry("L/geometry", tmp_path / "L.csv")
    assert np.genfromtxt(tmp_path / "L-sources.csv", delimiter=",", names=True)["uphole_ms"] == 12
