import numpy as np
import pytest
from numpy.testing import assert_allclose

from nsproc import formats
from nsproc.core.errors import FormatError, NsprocWarning

LAS = """
    ~Version
    VERS. 2.0 :
    WRAP. NO :
    ~Well
    STRT.F 40 :
    STOP.F 10 :
    STEP.F -10 :
    NULL. -111 :
    X.M 250.5 :
    Y.M 3 :
    ~Parameter
    EKB.F 1010 :
    EGL.F 1000 :
    LMF. KB :
    ~Curve
    DEPT.F :
    DT.US/F :
    DTS.US/M :
    RHOB.G/C3 :
    GR.GAPI :
    ~ASCII
    40 100 1000 2.2 80
    30 200 -111 2.1 70
    20 400 4000 -111 60
    10 500 5000 1.8 -999.25
"""


def test_las_in_feet_from_the_kelly_bushing_becomes_si_below_the_ground(write):
    well = formats.read_well(write("a.las", LAS))
    assert_allclose(well.depth, [0, 3.048, 6.096, 9.144], atol=1e-9)
    assert_allclose(well.log("vp").values, [609.6, 762, 1524, 3048])
    assert_allclose(well.log("vs").values, [200, 250, np.nan, 1000])
    assert_allclose(well.log("density").values, [1800, np.nan, 2100, 2200])
    assert_allclose(well.log("GR").values, [np.nan, 60, 70, 80])
    assert (well.log("GR").unit, well.x, well.y, well.elevation) == ("GAPI", 250.5, 3, pytest.approx(304.8))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DT.US/F", "DT.", "DT has no unit"),
        ("DEPT.F", "TIME.MS", "not a length"),
        ("RHOB.G/C3", "RHOB.KG/M3", "which no ground has"),
        ("    GR.GAPI :\n", "", "not the curves"),
        (" 1.8 -999.25", "", "cannot be read as LAS"),
        (LAS, "depth,vp\n1,2\n", "cannot be read as LAS"),
    ],
)
def test_a_faulty_las_file_is_refused_with_its_fault(write, old, new, message):
    with pytest.raises(FormatError, match=message):
        formats.read_well(write("a.las", LAS.replace(old, new)))


def test_a_las_file_that_stops_short_is_warned_of(write):
    with pytest.warns(NsprocWarning, match="Is the file complete"):
        formats.read_well(write("a.las", LAS[: LAS.index("    20 400")]))


def test_a_drillers_table_in_feet_gives_beds_and_blocked_logs(write):
    text = 'From (ft),To (ft),Soil,Vs (ft/s),N,Remarks\n0,10,"sand, dry",500,7,loose\n20,30,clay,1000,12,stiff\n'
    well = formats.read_well(write("a.csv", text))
    assert well.intervals.lithology.tolist() == ["sand, dry", "clay"]
    assert_allclose(well.intervals.bottom_depth, [3.048, 9.144])
    assert_allclose(well.depth, [0, 3.048, 4.572, 6.096, 9.144])
    assert_allclose(well.log("vs").values, [152.4, 152.4, np.nan, 304.8, 304.8])
    assert_allclose(well.log("N").values, [7, 7, np.nan, 12, 12])


@pytest.mark.parametrize("text", ["bottom,lithology\n2,till\n5,shale\n", "thickness,lithology\n2,till\n3,shale\n"])
def test_beds_follow_on_from_one_another(write, text):
    beds = formats.read_well(write("a.csv", text)).intervals
    assert (beds.top_depth.tolist(), beds.bottom_depth.tolist()) == ([0, 2], [2, 5])


def test_a_log_of_any_name_keeps_its_unit_and_loses_its_nulls(write):
    well = formats.read_well(write("a.csv", "Depth (m);Cone resistance (MPa)\n2;-999,25\n1;3,5\n"))
    assert (well.logs[0].name, well.logs[0].unit) == ("Cone resistance", "MPa")
    assert_allclose(well.logs[0].values, [3.5, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("top,bottom,lithology\n0,5,a\n4,8,b\n", "line 3: the interval overlaps"),
        ("top,bottom,lithology\n5,0,a\n", "line 2: the interval does not end below"),
        ("depth,vs\n-1,200\n", "line 2: depth is negative"),
        ("depth,dt\n1,140\n", "Give the log's unit"),
        ("depth,lithology\n1,sand\n", "above or below"),
        ("well,depth,vs\nA,1,200\nB,1,300\n", "several wells"),
        ("top,bottom\n0,1\n", "nothing else"),
    ],
)
def test_a_faulty_table_is_refused_with_its_fault(write, text, message):
    with pytest.raises(FormatError, match=message):
        formats.read_well(write("a.csv", text))


def test_las_is_known_by_its_content(write):
    text = "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n~C\nDEPT.M :\nVP.M/S :\n~A\n1 500\n2 600\n"
    assert formats.read_well(write("log.txt", text)).log("vp").values.tolist() == [500, 600]
