import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsproc import formats
from nsproc.core import LayeredModel, Statics, StationStatics
from nsproc.core.errors import FormatError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "station,x,y,elevation\n1,1200.5,0,30.48\n2,1210,0,-3.048\n",
        "Relevé 3, station x list\r\n\r\nZ;Northing;Easting;Station no.\r\n30,48;0;1.200,5;1\r\n;;;\r\n-3,048;0;1210;2",
        "# station x (m) y (m) elev [ft]\r1  1200.5 0 100 # peg\r2\t1210 0 -10\r",
        'Point,X,Y,Height,Note\n,m,m,ft,\n1,"1,200.5",0,100,"a, b"\n2,1210,0,-10,\n',
        "1 1200,5 0 30,48\n2 1210 0 -3,048\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "t.txt").write_bytes(text.encode(encoding))
    rows = formats.read_stations(tmp_path / "t.txt").rows
    np.testing.assert_allclose([rows.station, rows.x, rows.elevation], [[1, 2], [1200.5, 1210], [30.48, -3.048]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"station,x,z\n1,0,5\n\n2,5,n/a\n", 'line 4: elevation "n/a" is not a number'),
        (b"station,x,z\n1,0,5,5\n", "line 2: 4 values"),
        (b"x,y,z\n1,0,5\n", "no `station` column"),
        (b"station,x (yd)\n1,0\n", 'unit "yd"'),
        (b"a,b,c,d\n1,2,3,4\n", "not known"),
        (b"station,lat,lon\n1,150.1,8.2\n", "not swapped"),
        (b"station,x\n", "no rows"),
        (b"", "empty"),
        (b"station;x;z\n1;1.200;606,457\n", "decimal comma or a thousands mark"),
        (bytes(range(256)), "binary"),
    ],
)
def test_a_bad_table_is_refused_with_the_place_and_the_cause(tmp_path, content, message):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(FormatError, match=message):
        formats.read_stations(tmp_path / "t.csv")


WORDS = "station x y z record channel time_ms vp top_depth kind source static_ms first_channel first_receiver s g t"
PIECES = [*WORDS.split(), *',,,;\t \n\n\n"#.-0123', "1e999", "nan", "1,2,3\n", "2\n0 0\n1 0\n1\n"]


@given(st.lists(st.sampled_from(PIECES), max_size=40))
def test_any_text_gives_a_table_or_a_clear_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("".join(pieces))
    for kind in ("stations", "relations", "topography", "picks", "model", "statics"):
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(FormatError):
            assert getattr(formats, f"read_{kind}")(path) is not None


def test_sgt_gives_errors_and_validity_and_a_cut_file_is_refused(tmp_path):
    text = "2 # sensors\n# x y z\n0 0 7\n5 0 8\n2\n# g s valid t err\n2 1 1 0.01 0.001\n1 2 0 0.02 0.001\n"
    (tmp_path / "p.data").write_text(text + "0\n")
    rows = formats.read_picks(tmp_path / "p.data").rows
    np.testing.assert_equal([rows.time, rows.receiver_elevation], [[0.01, np.nan], [8, 7]])
    assert rows.uncertainty[0] == 0.001
    (tmp_path / "p.sgt").write_text(text[: text.rindex("1 2 0")])
    with pytest.raises(FormatError, match="cut off"):
        formats.read_picks(tmp_path / "p.sgt")


def test_a_model_with_a_pinched_layer_imports_as_it_was_exported(tmp_path):
    position, thickness = np.array([0.0, 10]), np.array([[2.5, 7], [3, 0]])
    vs = np.array([[150, 300.25, 900], [160, 310, 950]])
    model = LayeredModel(
        position=position, x=position + 4e5, y=position, elevation=position, thickness=thickness, vs=vs
    )
    formats.write_model(tmp_path / "m.csv", model)
    np.testing.assert_equal(vars(formats.read_model(tmp_path / "m.csv")), vars(model))


def test_statics_import_as_they_were_exported_and_text_is_no_formula(tmp_path):
    stations = StationStatics(
        station=[1, 1.5], line='=A1,"b"', elevation=900, static=[-0.0123456, 0.002], elevation_static=0.004, depth=2
    )
    formats.write_statics(tmp_path / "s.csv", Statics(stations, stations, "s", 930, 1400))
    assert "\"'=A1" in (tmp_path / "s.csv").read_text()
    again = formats.read_statics(tmp_path / "s.csv")
    assert (again.wave, again.datum, again.replacement_velocity) == ("s", 930, 1400)
    for name, values in stations.columns().items():
        assert again.receivers[name].tolist() == pytest.approx(values.tolist(), abs=1e-9, nan_ok=True)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(FormatError, match="No space"), formats.replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]


def test_a_line_break_in_a_quoted_remark_makes_no_row_and_moves_no_line_number(write):
    text = 'station,x,y,remark\n1,0,5,"moved from\n7,8,9,""old"" peg"\n2,10,5,"\n3,20,5,"\n'
    rows = formats.read_stations(write("s.csv", text)).rows
    assert rows.station.tolist() == [1, 2, 3]
    assert rows.row.tolist() == [2, 4, 5]


def test_dashes_under_the_names_are_no_row(write):
    surface = formats.read_topography(write("t.csv", "position,elevation (ft)\n---,---\n0,100\n5,200\n"))
    assert surface.elevation == pytest.approx([30.48, 60.96])


def test_every_time_in_a_table_of_statics_is_in_milliseconds(tmp_path):
    times = {"static": -0.012, "weathering_static": -0.02, "elevation_static": 0.008, "residual_static": 0.003}
    times |= {"sigma": 0.0005, "uphole_time": 0.011}
    stations = StationStatics(station=[1], **times)
    formats.write_statics(tmp_path / "s.csv", Statics(stations, stations))
    row = np.genfromtxt(tmp_path / "s.csv", delimiter=",", names=True)[0]
    names = ("static", "weathering", "elevation", "residual", "sigma", "uphole")
    assert [row[f"{name}_ms"] for name in names] == pytest.approx([-12, -20, 8, 3, 0.5, 11])
    again = formats.read_statics(tmp_path / "s.csv").sources
    assert {name: again[name][0] for name in times} == pytest.approx(times)


@pytest.mark.parametrize(("heading", "cell"), [("uphole_ms", "12"), ("uphole", "12"), ("uphole", "0.012")])
def test_an_uphole_time_from_six_metres_down_is_twelve_milliseconds_and_never_twelve_seconds(write, heading, cell):
    path = write("shots.csv", f"station,x,y,elevation,depth,{heading}\n1,10,20,300,6,{cell}\n")
    assert formats.read_stations(path).rows.uphole_time == pytest.approx([0.012])
