import numpy as np
import pytest

from nsproc.core import Geometry, LayeredModel, Relations, Stations
from nsproc.core.errors import NsprocWarning
from nsproc.statics import datum_statics

ENDS = np.array([0.0, 100.0])
MODEL = LayeredModel(
    position=ENDS,
    x=ENDS,
    y=0 * ENDS,
    elevation=np.full(2, 99.5),
    thickness=np.tile([10.0, 20.0], (2, 1)),
    vp=np.tile([500.0, 1000.0, 2030.0], (2, 1)),
)


def line(position=50.0, depth=0.0):
    stations = Stations(station=[1], position=position, elevation=99.5)
    return Geometry(stations.replace(depth=depth), stations, Relations.empty())


def test_al_dulaijans_table_is_reproduced(data):
    table = np.genfromtxt(data / "reference/datum_statics.csv", delimiter=",", names=True).reshape(53, 9)
    position, elevation = table["station"][:, 0], table["elevation"][:, 0]
    velocity = np.column_stack([table["vs"], np.full(53, 1966.8)])
    model = LayeredModel(
        position=position, x=position, y=0 * position, elevation=elevation, thickness=table["thickness"], vs=velocity
    )
    stations = Stations(station=position, position=position, elevation=elevation)
    geometry = Geometry(stations, stations, Relations.empty())
    found = datum_statics(model, geometry, "s", datum=1200, replacement_velocity=1966.8).receivers
    assert 1000 * found.weathering_static == pytest.approx(table["weathering_ms"][:, 0], abs=0.02)
    assert 1000 * found.elevation_static == pytest.approx(table["elevation_ms"][:, 0], abs=0.02)
    assert 1000 * found.static == pytest.approx(table["static_ms"][:, 0], abs=0.02)


@pytest.mark.parametrize(("depth", "weathering", "elevation"), [(0, -40, 15), (4, -32, 15), (15, -15, 15), (40, 0, 20)])
def test_buried_shot_skips_the_rock_above_it(depth, weathering, elevation):
    source = datum_statics(MODEL, line(depth=depth), "p", datum=99.5, replacement_velocity=2000).sources
    assert 1000 * source.weathering_static == pytest.approx([weathering])
    assert 1000 * source.elevation_static == pytest.approx([elevation])


def test_defaults_are_round_values_from_the_line():
    statics = datum_statics(MODEL, line(), "p")
    assert (statics.datum, statics.replacement_velocity) == (100, 2000)


@pytest.mark.parametrize(
    ("position", "given", "words"),
    [(50, {"datum": 930}, "far from the ground"), (50, {"replacement_velocity": 2}, "its unit"), (120, {}, "misses")],
)
def test_doubtful_statics_come_with_a_warning(position, given, words):
    with pytest.warns(NsprocWarning, match=words):
        datum_statics(MODEL, line(position), "p", **given)
