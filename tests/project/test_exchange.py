import numpy as np
import openpyxl
import pytest
import segyio

import nsproc
from nsproc.core import CurvePoints, Curves, LayeredModel

POSITION = np.array([0.0, 50.0, 100.0])
MODEL = LayeredModel(
    position=POSITION,
    x=POSITION,
    y=0 * POSITION,
    elevation=np.full(3, 100.0),
    thickness=np.array([[5.0], [7.0], [9.0]]),
    vp=np.tile([500.0, 1800.0], (3, 1)),
    vs=np.tile([200.0, 700.0], (3, 1)),
    density=np.tile([1700.0, 2100.0], (3, 1)),
)


@pytest.fixture
def picked(project, small_line):
    (line,) = project.lines()
    project.save(f"{line}/given", small_line.picks)
    return project, line


@pytest.mark.parametrize("suffix", [".xlsx", ".sgt", ".vs", ".sgy"])
def test_picks_come_back_on_their_traces(picked, small_line, tmp_path, suffix):
    project, line = picked
    project.export_picks(f"{line}/given", file := tmp_path / f"picks{suffix}")
    project.import_picks(file, line=line, name="back")
    back, true = project.get(f"{line}/back").times, small_line.picks.times
    assert np.array_equal(back.key, true.key)
    assert np.allclose(back.time, true.time, atol=1e-6)


def test_segyio_reads_picks_in_the_chosen_word(picked, small_line, tmp_path, cli):
    project, line = picked
    options = ("--byte", "233", "--word", "int32", "--unit", "us")
    cli("-p", project.folder, "export", "picks", f"{line}/given", tmp_path / "p.sgy", *options)
    with segyio.open(tmp_path / "p.sgy", ignore_geometry=True) as file:
        assert np.allclose(file.attributes(233)[:], small_line.picks.times.time * 1e6, atol=0.5)


def test_pygimli_loads_our_picks(picked, small_line, tmp_path):
    traveltime = pytest.importorskip(
        "pygimli.physics.traveltime", reason="pyGIMLi is a peer, which `make bench` installs"
    )
    project, line = picked
    project.export_picks(f"{line}/given", tmp_path / "p.sgt")
    loaded = traveltime.load(str(tmp_path / "p.sgt"))
    assert np.allclose(np.sort(loaded["t"].array()), np.sort(small_line.picks.times.time), atol=1e-6)


def test_seisimager_file_gives_picks_and_geometry(empty, data):
    file = data / "formats" / "picks" / "pick_comp.vs"
    empty.import_picks(file, line="L")
    lines = file.read_text().splitlines()
    (source, count, _), (receiver, time, _) = (map(float, line.split()) for line in lines[2:4])
    picks = empty.frame("L/picks").query(f"source_position == {source}")
    assert 0.9 * count <= len(picks) <= count
    assert picks.query(f"receiver_position == {receiver}").time_ms.item() == pytest.approx(time)


def test_bare_columns_and_code_pages_are_named_by_options(picked, tmp_path, cli):
    project, line = picked
    (file := tmp_path / "p.txt").write_bytes("# годограф\n12.5 a 3 1\n14.5 b 4 1\n".encode("cp1251"))
    options = ("--columns", "time_ms,-,channel,record", "--encoding", "cp1251")
    cli("-p", project.folder, "import", "picks", file, "--line", line, "--as", "bare", *options)
    picks = project.arrays(f"{line}/bare")
    assert (picks["channel"].tolist(), picks["time_ms"].tolist()) == ([3, 4], [12.5, 14.5])
    assert "cp1251" in str(project.made_by(f"{line}/bare")[1].modules)


def test_workbook_with_two_tables_needs_its_sheet_named(empty, tmp_path):
    book = openpyxl.Workbook()
    for sheet, vs in ((book.active, 200), (book.create_sheet("second"), 250)):
        for row in (["Site 4"], [], ["Thickness (m)", "Vs"], [4, vs], [None, 600]):
            sheet.append(row)
    book.save(file := tmp_path / "model.xlsx")
    with pytest.raises(nsproc.NsprocError, match="--sheet"):
        empty.import_model(file, line="L", name="m")
    empty.import_model(file, line="L", name="m", sheet="second")
    assert empty.get("L/m").vs.tolist() == [[250, 600]]


def test_text_that_starts_with_an_equals_sign_stays_text_in_a_workbook(empty, tmp_path):
    (file := tmp_path / "well.csv").write_text("top,bottom,lithology\n0,4,=1+1\n")
    empty.import_well(file, line="L", name="w", position=0)
    empty.export_well("L/w", tmp_path / "w.xlsx")
    (cell,) = (c for row in openpyxl.load_workbook(tmp_path / "w.xlsx").active for c in row if c.value == "=1+1")
    assert cell.data_type == "s"


@pytest.mark.parametrize("suffix", [".model", ".xlsx"])
def test_model_comes_back(empty, tmp_path, suffix):
    empty.save("L/m", MODEL)
    empty.export_model("L/m", file := tmp_path / f"m{suffix}")
    empty.import_model(file, line="L", name="back")
    assert empty.show("L/back").hash == empty.show("L/m").hash


def test_curves_come_back_from_geopsy_text(empty, tmp_path):
    points = CurvePoints(frequency=[10.0, 20, 20], velocity=[300.0, 200, 350], mode=np.array([0, 0, 1]), position=12.0)
    empty.save("L/c", Curves(points))
    empty.export_curves("L/c", file := tmp_path / "c.disp")
    empty.import_curves(file, line="L", name="back")
    back = empty.get("L/back").points
    assert np.allclose(back.velocity, points.velocity)
    assert (back.mode.tolist(), back.position.tolist()) == ([0, 0, 1], [12] * 3)


def test_sections_have_the_interface_where_the_model_has_it(empty, tmp_path):
    empty.save("L/m", MODEL)
    for suffix in ("xyz", "vtk", "sgy"):
        empty.export_model("L/m", tmp_path / f"m.{suffix}", quantity="vs")
    position, elevation, vs = np.loadtxt(tmp_path / "m.xyz")[:, :3].T
    assert elevation[(position == 50) & (vs == 700)].max() == pytest.approx(93, abs=0.1)
    with segyio.open(tmp_path / "m.sgy", ignore_geometry=True) as file:
        soil = (file.trace[file.tracecount - 1] == 200).sum() * segyio.tools.dt(file) / 1000
    assert soil == pytest.approx(9, abs=0.1)
    body = (tmp_path / "m.vtk").read_bytes().partition(b"POINTS 12 double\n")[2]
    assert np.frombuffer(body, ">f8", 36).reshape(4, 3, 3)[1, :, 2].tolist() == [95, 93, 91]


def test_a_geopsy_model_gives_each_layer_its_thickness_and_not_its_depth(empty, write, tmp_path):
    table = "top_depth,bottom_depth,vp,vs,density\n0,3,400,200,1700\n3,10,900,400,1900\n10,,1800,700,2100\n"
    empty.import_model(write("m.csv", table), line="L", name="m")
    empty.export_model("L/m", tmp_path / "m.model")
    layers = [row.split() for row in (tmp_path / "m.model").read_text().splitlines()[-3:]]
    assert np.array(layers, float).tolist() == [[3, 400, 200, 1700], [7, 900, 400, 1900], [0, 1800, 700, 2100]]
