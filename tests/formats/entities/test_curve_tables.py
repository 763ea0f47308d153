import numpy as np
import pytest

from nsproc import formats
from nsproc.core.curves import UNLABELLED
from nsproc.core.errors import FormatError


@pytest.mark.parametrize(
    "text",
    [
        "frequency,velocity,sigma\n10,200,8\n",
        "Wavelength [m];c_mean [m/s];c_low [m/s];c_up [m/s]\n20;200,0;192;208\n",
        "period (ms),Phase velocity (km/s),std (km/s)\n100,0.2,0.008\n",
        "f slowness stddev\n10 0.005 0.0002\n",
        "Frequency (Hz)\tslowness (s/km)\tlow\thigh\n10\t5\t4.8\t5.2\n",
        "frequency,slowness,sigma (m/s)\n10,0.005,8\n",
    ],
)
def test_usual_forms_give_the_same_point(write, text):
    points = formats.read_curves(write("curve.csv", text)).points
    np.testing.assert_allclose([points.frequency, points.velocity, points.sigma], [[10], [200], [8]])
    assert (points.mode[0], points.love[0], points.group[0]) == (0, False, False)


def test_empty_mode_is_unlabelled(write):
    path = write("curve.csv", "position,wave,kind,mode,frequency,velocity,sigma\n5,Love,group,,10,200,\n")
    points = formats.read_curves(path).points
    assert (points.position[0], points.mode[0], points.love[0], points.group[0]) == (5, UNLABELLED, True, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("10 0.005\n20 0.006\n", "--columns frequency,slowness"),
        ("frequency,velocity\n10,0.005\n", "line 2: velocity .* `slowness`"),
        ("frequency,slowness\n10,5\n", "s/km"),
        ("frequency,velocity\n0,200\n", "frequency is not above zero"),
        ("frequency,velocity,low,high\n10,200,210,220\n", "not between"),
        ("wavelength,velocity,kind\n10,200,group\n", "frequency of a group velocity"),
        ("frequency,velocity,wave\n10,200,p\n", '"p" is not known'),
        ("frequency,sigma\n10,2\n", "no `velocity`"),
    ],
)
def test_doubtful_table_is_refused_with_the_cause(write, text, message):
    with pytest.raises(FormatError, match=message):
        formats.read_curves(write("curve.csv", text))


def test_published_curves_import_as_they_are(data):
    wavelength, mean, low, high = np.loadtxt(path := data / "field/oysand/Oysand_dc.txt", skiprows=1)[::-1].T
    points = formats.read_curves(path).points
    np.testing.assert_allclose([points.frequency, points.sigma], [mean / wavelength, (high - low) / 2])

    _, slowness, factor = np.loadtxt(path := data / "field/wghs/published_curve.txt").T
    with formats.table_options(columns="frequency,slowness,factor"):
        points = formats.read_curves(path).points
    np.testing.assert_allclose(points.velocity, 1 / slowness)
    np.testing.assert_allclose(points.sigma / points.velocity, factor - 1, rtol=0.15)


def test_geopsy_comments_give_wave_and_mode(write):
    text = "# 2 Rayleigh dispersion mode(s)\n# Mode 0\n5 0.005\n# Mode 1\n5 0.004\n"
    text += "# 1 Love dispersion mode(s)\n# Mode 0\n5 0.008\n"
    points = formats.read_curves(write("curve.txt", text)).points
    assert points.names.tolist() == ["Rayleigh mode 0", "Rayleigh mode 1", "Love mode 0"]
    assert points.velocity.tolist() == [200, 250, 125]
