from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nsproc import formats, statics
from nsproc.core import Geometry, LayeredModel, Relations, Stations
from nsproc.core.errors import NsprocWarning, UsageError

PLACES = np.arange(0.0, 201.0, 10.0)
STATIONS = Stations(station=np.arange(len(PLACES)), position=PLACES, x=PLACES, y=0.0, elevation=100.0)
LINE = Geometry(STATIONS.take(slice(0, 1)), STATIONS, Relations.empty())


def section(position=PLACES, reach=40.0):
    """Vs of 200, 400 and 800 m/s. The first layer thickens from 4 m by 2 cm a metre; the second is 10 ± 2 m."""
    count = len(position)

    def model(second):
        return LayeredModel(
            position=position,
            x=position,
            y=np.zeros(count),
            elevation=np.full(count, 100.0),
            vs=np.tile([200.0, 400.0, 800.0], (count, 1)),
            thickness=np.column_stack([4 + 0.02 * position, np.full(count, second)]),
            investigation_depth=np.broadcast_to(reach, count),
        )

    return replace(model(10.0), alternatives=(model(8.0), model(12.0)))


def solve(model, **options):
    return statics.datum_statics(model, LINE, "s", datum=80, **options)


def test_a_base_at_an_interface_strips_only_the_layers_above_it():
    solution = solve(section(), base_layer=2)
    assert_allclose(solution.receivers.weathering_static, -(4 + 0.02 * PLACES) / 200)
    assert solution.replacement_velocity == 400
    assert_allclose(solution.receivers.sigma, 0, atol=1e-12)


def test_a_layer_that_the_model_lacks_cannot_be_the_base():
    with pytest.raises(UsageError, match="has 3 layers"):
        solve(section(), base_layer=4)


def test_the_default_base_is_the_half_space_if_the_waves_reach_it():
    assert solve(section()).replacement_velocity == 800


def test_the_default_base_stays_within_the_depth_of_investigation():
    solution = solve(section(reach=12.0))
    assert solution.receivers.weathering_static[0] == pytest.approx(-4 / 200 - 8 / 400)
    assert not solution.receivers.below_investigation.any()


def test_sigma_grows_beyond_the_profiles_by_as_much_as_the_ground_changes():
    with pytest.warns(NsprocWarning, match="extrapolated"):
        receivers = solve(section(PLACES[3:-3])).receivers
    beyond = np.maximum(np.abs(PLACES - 100) - 70, 0)
    assert (receivers.extrapolated == (beyond > 0)).all()
    assert_allclose(receivers.sigma, np.hypot(2 / 400 - 2 / 800, 0.02 * beyond * (1 / 200 - 1 / 800)), rtol=1e-3)


def test_stations_in_a_gap_between_soundings_are_flagged():
    gap = (PLACES > 60) & (PLACES < 140)
    receivers = solve(section(PLACES[~gap])).receivers
    assert (receivers.extrapolated == gap).all()
    assert receivers.sigma.argmax() == 10


def test_flags_are_stored_exported_and_passed_on_to_sums(empty, tmp_path):
    with pytest.warns(NsprocWarning, match="below the depth of investigation"):
        solution = solve(section(PLACES[:-1], np.where(PLACES[:-1] > 150, 20.0, 40.0)), base_depth=30)
    empty.save("L1/s", solution)
    empty.export_statics("L1/s", tmp_path / "s.csv")
    assert (tmp_path / "s.csv").read_text().splitlines()[-1].endswith(",extrapolated below_investigation")
    mean = statics.add_statics(solve(section()), formats.read_statics(tmp_path / "s.csv"), (0.5, 0.5))
    assert (mean.receivers.below_investigation == (PLACES > 150)).all()
    assert (mean.receivers.extrapolated == (PLACES == 200)).all()
    assert "Extrapolated" in empty.figure("L1/s").axes[0].get_legend_handles_labels()[1]
