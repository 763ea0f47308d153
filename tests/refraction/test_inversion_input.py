"""What a caller from Python gives the refraction methods is checked as it is in a flow."""

from dataclasses import replace

import numpy as np
import pytest

from nsproc import refraction, synthetic
from nsproc.core.errors import DataError, NsprocWarning, UsageError

METHODS = [refraction.invert_layers, refraction.plus_minus, refraction.invert_tomography]
pytestmark = pytest.mark.filterwarnings("ignore::nsproc.core.errors.NsprocWarning")


@pytest.fixture(scope="module")
def line():
    return synthetic.refraction_line(shots=7, receivers=36, channels=36)


@pytest.fixture(scope="module")
def arrivals(line):
    return line.picks.arrivals(line.geometry)


def without_elevation(geometry, row):
    elevation = geometry.receivers.elevation.copy()
    elevation[row] = np.nan
    return replace(geometry, receivers=geometry.receivers.replace(elevation=elevation))


@pytest.mark.parametrize("method", METHODS)
def test_an_unknown_wave_is_not_taken_for_s(line, arrivals, method):
    with pytest.raises(UsageError, match="wave is 'P'"):
        method(arrivals, line.geometry, "P")


@pytest.mark.parametrize("method", METHODS)
def test_a_3d_patch_is_refused(line, arrivals, method):
    receivers = line.geometry.receivers.replace(line=np.tile(["1", "2"], 18))
    with pytest.raises(DataError, match="3D patch"):
        method(arrivals, replace(line.geometry, receivers=receivers))


def test_a_missing_elevation_is_interpolated_with_a_warning(line, arrivals):
    receivers = line.geometry.receivers
    with pytest.warns(NsprocWarning, match="No elevation for 1 receiver"):
        model = refraction.invert_layers(arrivals, without_elevation(line.geometry, 3), layers=2)
    found = np.interp(receivers.position[3], model.position, model.elevation)
    assert found == pytest.approx(receivers.elevation[[2, 4]].mean(), abs=0.5)


def test_velocities_and_crossovers_may_be_arrays_and_xy_a_number(line, arrivals):
    velocities = np.array([500.0, 1500.0, 2500.0])
    solution = refraction.plus_minus(
        arrivals, line.geometry, layer_velocities=velocities, crossovers=np.array([30.0, 120.0]), xy=10.0
    )
    assert np.median(solution.model.vp, axis=0) == pytest.approx(velocities)
    assert set(np.abs(solution.crossovers.offset)) == {30, 120}


@pytest.mark.parametrize("receiver", [-1, 36])
def test_a_row_that_is_no_station_gets_no_time(line, receiver):
    with pytest.raises(UsageError, match="not station numbers"):
        refraction.first_arrival_times(line.model, line.geometry, np.array([0]), np.array([receiver]), "p")


def test_the_time_to_a_station_without_elevation_is_unknown(line):
    times = refraction.first_arrival_times(line.model, without_elevation(line.geometry, 5), [0, 0], [5, 9], "p")
    assert np.isnan(times).tolist() == [True, False]


def test_a_refractor_above_the_ground_is_refused():
    with pytest.raises(UsageError, match="intercepts"):
        refraction.dipping_refractor(500, (1500, 2500), (-0.01, 0.02))
