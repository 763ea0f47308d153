import numpy as np
import pytest

from nsproc import formats
from nsproc.core import Component, TraceHeaders
from nsproc.core.errors import DataError, NsprocWarning
from nsproc.geometry import from_headers, misplaced, require_2d, require_elevations, without_traces
from nsproc.geometry.axis import point_at

pytestmark = pytest.mark.filterwarnings("error")
ORIGIN = 500_000 + 6_000_000j


def shots(sources, receivers, first=1, **columns):
    """Every source into every receiver; places are x + iy."""
    source, receiver = np.repeat(sources, len(receivers)) + 0j, np.tile(receivers, len(sources)) + 0j
    return TraceHeaders(
        record=np.repeat(first + np.arange(len(sources)), len(receivers)),
        channel=np.tile(1 + np.arange(len(receivers)), len(sources)),
        source_x=source.real,
        source_y=source.imag,
        receiver_x=receiver.real,
        receiver_y=receiver.imag,
        **columns,
    )


@pytest.mark.parametrize("azimuth", [10, 90, 180, 265])
def test_position_grows_with_channel_at_any_azimuth_and_shots_project_on_the_line(azimuth):
    heading = np.exp(1j * np.radians(azimuth))
    headers = shots(ORIGIN + heading * np.array([-30, 42 + 15j, 300]), ORIGIN + heading * 5 * np.arange(24))
    geometry = from_headers(headers, None)
    assert geometry.receivers.position == pytest.approx(5 * np.arange(24), abs=1e-4)
    assert geometry.sources.position == pytest.approx([-30, 42, 300], abs=1e-4)
    x, y = point_at(geometry.axis, np.array([-30.0]))
    assert abs(x[0] + 1j * y[0] - (ORIGIN - 30 * heading)) < 1e-3


def bend(distance):
    return ORIGIN + 300 * np.exp(1j * distance / 300)


def test_position_is_arc_length_on_a_line_that_turns_back():
    distance = 10.0 * np.arange(120)
    scatter = np.random.default_rng(1).normal(0, 0.5, 120) * np.exp(1j * distance / 300)
    geometry = from_headers(shots(bend(np.array([105.0, 1005])), bend(distance) + scatter), None)
    assert geometry.receivers.position == pytest.approx(distance, abs=1)
    require_2d(geometry, "inversion")


def test_a_later_import_follows_the_bend_and_moves_nothing():
    first = from_headers(shots([bend(5)], bend(10.0 * np.arange(40))), None)
    both = from_headers(shots([bend(905)], bend(10.0 * np.arange(30, 110)), first=2), first)
    assert both.receivers.position[:40].tolist() == first.receivers.position.tolist()
    assert both.receivers.position == pytest.approx(10.0 * np.arange(110), abs=1)


def test_one_mistyped_receiver_does_not_lengthen_the_line():
    receivers = ORIGIN + 10.0 * np.arange(40)
    receivers[20] += 900j
    geometry = from_headers(shots([ORIGIN], receivers), None)
    assert geometry.receivers.position.max() == pytest.approx(390, abs=0.01)


def test_blows_share_a_source_and_depths_get_an_index():
    headers = shots([-5, -5.01, -5], 2.0 * np.arange(4), source_depth=np.repeat([0, 0, 6], 4))
    geometry = from_headers(headers, None)
    assert geometry.relations.source.tolist() == [0] * 8 + [1] * 4
    assert (geometry.sources.station.tolist(), geometry.sources.index.tolist()) == ([1, 1], [1, 2])
    assert geometry.sources.depth.tolist() == [0, 6]
    assert from_headers(headers, geometry) is geometry


def test_components_share_a_station_and_auxiliary_traces_have_none():
    geometry = from_headers(shots([-5], [0, 0, 0, 2, 2, 2, 99], component=[1, 2, 3] * 2 + [Component.AUXILIARY]), None)
    assert geometry.relations.receiver.tolist() == [0, 0, 0, 1, 1, 1]


def test_headers_without_coordinates_give_no_geometry():
    assert from_headers(TraceHeaders(record=[1, 1], channel=[1, 2]), None) is None


def test_a_reused_record_number_is_seen_and_can_be_replaced():
    geometry, other = from_headers(shots([-5, 20], [0, 2, 4]), None), shots([-9], [0, 2, 4])
    assert misplaced(geometry, other).all()
    with pytest.warns(NsprocWarning, match="differ"):
        assert from_headers(other, geometry) is geometry
    assert sorted(from_headers(other, without_traces(geometry, other)).sources.position) == [-9, 20]


@pytest.mark.parametrize("lines", [2, 3, 12])
def test_a_patch_is_not_taken_for_a_line(lines):
    patch = (10.0 * np.arange(30) + 50j * np.arange(lines)[:, None]).ravel()
    with pytest.raises(DataError, match="3D patch"):
        require_2d(from_headers(shots([ORIGIN], ORIGIN + patch), None), "inversion")


def test_missing_elevations_are_interpolated_with_a_warning():
    geometry = from_headers(shots([5], [0, 10, 20], receiver_elevation=[100, np.nan, 104]), None)
    with pytest.warns(NsprocWarning, match="interpolated"):
        filled = require_elevations(geometry)
    assert (filled.sources.elevation[0], filled.receivers.elevation[1]) == (101, 102)


def test_positions_on_ridge_are_its_true_distances(data):
    truth = np.genfromtxt(data / "synthetic/ridge/truth.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    geometry = from_headers(formats.read_traces(data / "synthetic/ridge/ridge.sgy").headers, None)
    for kind, stations in (("source", geometry.sources), ("receiver", geometry.receivers)):
        # The headers hold decimetres, which alone moves a point by up to 0.071 m.
        assert stations.position == pytest.approx(truth["distance"][truth["kind"] == kind], abs=0.071)
        assert stations.depth == pytest.approx(truth["depth"][truth["kind"] == kind], abs=0.01)
