import warnings
from dataclasses import replace

import numpy as np
import pytest

from nsproc import statics
from nsproc.core import Geometry, LayeredModel, Relations, Stations
from nsproc.core.errors import DataError, NsprocWarning, UsageError
from nsproc.core.statics import Statics, StationStatics

X = np.arange(0.0, 2001, 10)


def solution(static=0.0, *, elevation=100.0, x=X, y=0.0, sigma=0.001, datum=120.0):
    stations = StationStatics(
        station=X, position=X, x=x, y=y, elevation=elevation, static=static, sigma=sigma, elevation_static=0.02
    )
    stations = stations.replace(weathering_static=stations.static - 0.02)
    return Statics(stations.take(slice(None, None, 5)), stations, "p", datum, 2000.0)


def drilled(depth, uphole_time):
    receivers = Stations(station=X, position=X, elevation=100 + X / 100)
    sources = receivers.take(slice(None, None, 10)).replace(depth=depth, uphole_time=uphole_time)
    return Geometry(sources, receivers, Relations.empty())


def test_elevation_statics_start_at_the_shot():
    found = statics.elevation_statics(drilled(10, np.nan), datum=120, replacement_velocity=2000)
    assert found.receivers.static[[0, -1]] == pytest.approx([0.01, 0])
    assert found.sources.static[[0, -1]] == pytest.approx([0.015, 0.005])


def test_uphole_statics_are_exact_for_shots_below_the_weathering():
    depth = np.resize([12.0, 18.0, 15.0], 21)
    found = statics.uphole_statics(drilled(depth, 8 / 500 + (depth - 8) / 2000), datum=120, replacement_velocity=2000)
    assert found.receivers.static == pytest.approx(-8 / 500 + (28 - X / 100) / 2000)
    assert found.sources.static == pytest.approx((20 - X[::10] / 100 + depth) / 2000)


def test_upholes_that_are_shallow_or_missing_are_told():
    depth = np.resize([3.0, 6.0, 5.0], 21)
    with pytest.warns(NsprocWarning, match="within the weathering"):
        assert statics.uphole_statics(drilled(depth, depth / 500), replacement_velocity=2000).sources.sigma[0] > 0.005
    with pytest.raises(DataError, match="uphole time"):
        statics.uphole_statics(drilled(5, np.nan), replacement_velocity=2000)


def test_pseudo_datum_keeps_the_replacement_velocity_out_of_the_relief():
    thickness, velocity = np.c_[5 + X / 100], np.tile([500.0, 2000.0], (201, 1))
    model = LayeredModel(position=X, x=X, y=0 * X, elevation=100 + 0 * X, thickness=thickness, vp=velocity)
    stations = Stations(station=X, position=X, elevation=100)
    line = Geometry(stations, stations, Relations.empty())
    found = statics.datum_statics(model, line, "p", datum=100, replacement_velocity=2500, pseudo_datum=True)
    assert found.receivers.static == pytest.approx(-thickness[:, 0] / 500 - (25 - thickness[:, 0]) / 2000 + 25 / 2500)


def test_floating_datum_follows_the_slope_but_not_the_bumps_and_can_be_undone():
    flat = solution(elevation=100 + X / 100 + np.sin(X / 8))
    floating = statics.to_floating_datum(flat, 500)
    assert floating.receivers.floating_datum == pytest.approx(100 + X / 100, abs=0.2)
    assert floating.receivers.static == pytest.approx((X / 100 - 20) / 2000, abs=1e-4)
    assert statics.to_flat_datum(floating, 130).sources.static == pytest.approx(0.005)
    assert statics.to_floating_datum(flat, 500, "base").sources.floating_datum == pytest.approx(80)
    with pytest.raises(DataError, match="floating datums"):
        statics.add_statics(flat, floating, (0.5, 0.5))


def test_split_halves_its_own_wavelength_and_adds_up_again():
    wave = 0.004 * np.sin(2 * np.pi * X / 400)
    long, short = statics.split_statics(solution(wave + X / 1e5), 400)
    assert short.receivers.static[40:-40] == pytest.approx(wave[40:-40] / 2, abs=1e-4)
    assert np.isnan(short.datum)
    whole = statics.add_statics(short, long)
    assert whole.datum == 120
    assert whole.receivers.static == pytest.approx(wave + X / 1e5)
    assert whole.receivers.static == pytest.approx(whole.receivers.weathering_static + whole.receivers.elevation_static)


def test_unlike_solutions_are_never_added():
    one = solution(0.01)
    with pytest.raises(DataError, match="different datums"):
        statics.add_statics(one, solution(datum=130), (0.5, 0.5))
    with pytest.raises(DataError, match="different waves"):
        statics.add_statics(one, replace(one, wave="s", datum=np.nan))
    with pytest.raises(UsageError, match="datum 2 times"):
        statics.add_statics(one, one)
    assert np.isnan(statics.add_statics(one, one, (1, -1)).datum)


def test_scaling_to_s_slows_the_replacement_velocity_and_widens_sigma():
    with pytest.warns(NsprocWarning, match="scaled P statics"):
        found = statics.scale_statics(solution(-0.01), 2.5, "s")
    assert (found.wave, found.datum, found.replacement_velocity) == ("s", 120, 800)
    assert found.receivers.static == pytest.approx(-0.025)
    assert found.receivers.sigma == pytest.approx(2.5 * np.hypot(0.001, 0.15 * 0.03))


def test_a_loop_of_lines_ties_everywhere_and_the_surest_moves_least():
    lines = {
        "A": solution(0.0, sigma=0.0005),
        "B": solution(0.002, x=500, y=X - 300),
        "C": solution(0.001 - X / 1e6, x=1600 - 0.8 * X, y=0.6 * X - 100),
    }

    def rest(of, name):
        return {other: value for other, value in of.items() if other != name}

    before = statics.find_misties(lines["A"], rest(lines, "A"))
    assert before.position == pytest.approx([500, 1600 - 400 / 3])
    assert before.mistie[0] == pytest.approx(-0.002)
    tied = {name: statics.tie_statics(line, rest(lines, name)) for name, line in lines.items()}
    assert tied["A"].receivers.static[50] == pytest.approx(0.002 / 5)
    for name, line in tied.items():
        assert statics.find_misties(line, rest(tied, name)).mistie == pytest.approx([0, 0], abs=1e-5)
    with pytest.raises(DataError, match="different datums"):
        statics.find_misties(lines["A"], {"B": replace(lines["B"], datum=0.0)})


@pytest.mark.parametrize("factor", [1.0, 0.5])
def test_residual_part_that_statics_hold_already_is_told_even_if_scaled(factor):
    random = np.random.default_rng(0)
    part, unrelated = (solution(0.002 * random.standard_normal(len(X)), datum=np.nan) for _ in range(2))
    part, unrelated = (
        replace(each, receivers=each.receivers.replace(residual_static=each.receivers.static))
        for each in (part, unrelated)
    )
    total = statics.add_statics(solution(-0.01), part)
    with warnings.catch_warnings(action="error"):
        statics.add_statics(total, unrelated)
        statics.add_statics(total, part, (1.0, -1.0))
    with pytest.warns(NsprocWarning, match="count twice"):
        statics.add_statics(total, statics.scale_statics(part, factor))
