import numpy as np
import pytest

from nsproc.core import LayeredModel
from nsproc.core.errors import UsageError
from nsproc.synthetic import refraction_line
from nsproc.synthetic.fermat import FermatPaths

POSITION = np.arange(0.0, 601, 10)
SMALL = {"shots": 6, "receivers": 36, "channels": 36}


def earth(thickness, velocity):
    vp = np.tile(velocity, (len(POSITION), 1))
    return LayeredModel(
        position=POSITION, x=POSITION, y=0 * POSITION, elevation=0 * POSITION, thickness=thickness, vp=vp
    )


def test_flat_layers_give_the_intercept_time_formula():
    paths = FermatPaths(earth(np.tile([12.0, 24.0], (61, 1)), [650.0, 1600.0, 2900.0]), 1.0)
    offset, depth = np.abs(POSITION - 205), 3.0
    direct = np.hypot(offset, depth) / 650
    second = offset / 1600 + (24 - depth) * np.sqrt(650.0**-2 - 1600.0**-2)
    third = offset / 2900 + (24 - depth) * np.sqrt(650.0**-2 - 2900.0**-2) + 48 * np.sqrt(1600.0**-2 - 2900.0**-2)
    np.testing.assert_allclose(paths.times(205, depth, POSITION), np.min([direct, second, third], axis=0), atol=4e-5)


def test_dipping_refractor_is_slower_down_dip():
    dip, critical = np.radians(3), np.arcsin(600 / 2000)
    paths = FermatPaths(earth(10 + np.tan(dip) * POSITION[:, None], [600.0, 2000.0]), 1.0)
    offset = POSITION - 300
    normal_depth = (10 + np.tan(dip) * 300) * np.cos(dip)
    head = np.abs(offset) * np.sin(critical + np.sign(offset) * dip) + 2 * normal_depth * np.cos(critical)
    np.testing.assert_allclose(paths.times(300, 0, POSITION), np.minimum(head, np.abs(offset)) / 600, atol=4e-5)


def test_times_are_reciprocal_under_topography():
    paths = FermatPaths(refraction_line(**SMALL).model, 1.0)
    stations = np.arange(0.0, 351, 50)
    times = np.array([paths.times(station, 0, stations) for station in stations])
    np.testing.assert_allclose(times, times.T, atol=1e-6)


@pytest.mark.parametrize("spacing", [1.0, 10.0])
def test_traces_are_quiet_until_the_pick_and_show_the_faulty_receivers(spacing):
    line = refraction_line(**SMALL, spacing=spacing)
    gather = line.traces.read(3)
    lag = (gather.times - line.picks.times.time[line.picks.times.record == 3, None]) / gather.interval
    swing = np.where((lag > 2) & (lag < 8), gather.samples, 0).sum(axis=1) / 6
    expected = np.full(36, -1)
    expected[[line.dead_receiver, line.reversed_receiver]] = 0, 1
    np.testing.assert_array_equal(np.sign(swing), expected)
    assert (np.abs(np.where(lag < 0, gather.samples, 0)).max(axis=1) <= 0.15 * np.abs(swing)).all()


def test_spread_rolls_with_the_shot_and_headers_hold_the_geometry():
    line = refraction_line()
    headers = line.traces.read(21).headers
    np.testing.assert_allclose(headers.offset, np.arange(-475, 476, 10), atol=1e-6)
    np.testing.assert_allclose(headers.source_depth / headers.uphole_time, 650, atol=35)
    assert len(line.picks) == len(line.traces.headers) == 41 * 96


def test_a_seed_gives_the_same_record_in_any_order():
    first, second, other = (refraction_line(**SMALL, seed=seed).traces for seed in (1, 1, 2))
    np.testing.assert_array_equal(list(first)[3].samples, second.read(4).samples)
    assert not np.array_equal(first.read(4).samples, other.read(4).samples)


def test_more_channels_than_receivers_are_refused():
    with pytest.raises(UsageError, match="96 channels"):
        refraction_line(shots=6, receivers=36)
