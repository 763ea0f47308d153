"""The two-station, group-velocity and S-transform flows on public records."""

import numpy as np
import pytest

from nsproc import surface_waves


def mean_error(points, frequency, velocity, low, high):
    points = points.take(points.mode == 0)
    assert points.frequency.min() <= low and points.frequency.max() >= high
    points = points.take((points.frequency >= low) & (points.frequency <= high))
    assert (points.sigma > 0).all()
    return np.abs(points.velocity / np.interp(points.frequency, frequency, velocity) - 1).mean()


@pytest.mark.parametrize(("flow", "name"), [("sasw", "sasw-curves"), ("s-transform", "st-curves")])
def test_wghs_matches_its_published_curve(empty, data, flow, name):
    empty.import_traces(sorted((data / "field/wghs").glob("*.dat")), line="L")
    empty.run(flow, line="L")
    curves, published = empty.get(f"L/{name}"), np.loadtxt(data / "field/wghs/published_curve.txt")
    assert curves.positions.tolist() == [23]
    assert mean_error(curves.points.take(~curves.points.group), published[:, 0], 1 / published[:, 1], 14, 35) < 0.03


@pytest.mark.parametrize("method", ["narrow-band", "moving-window", "slant-stack"])
def test_benchmark_gives_its_group_velocity(empty, data, method):
    empty.import_traces(data / "synthetic/benchmarks/model_1/46m_2m_-10m.su", line="L")
    empty.run("group-velocity", line="L", method=method)
    f = np.geomspace(5, 60, 200)
    truth = surface_waves.group_velocity([2, 4, 8], [360, 1000, 1400, 1400], [80, 120, 180, 360], [1800] * 4, f)
    assert mean_error(empty.get("L/group-curves").points, f, truth, 8, 35) < 0.02


def test_airy_phase_of_the_one_layer_benchmark_gives_its_thickness(empty, data):
    empty.import_traces(data / "synthetic/benchmarks/model_0/46m_2m_-10m.su", line="L")
    empty.run("sasw", line="L")
    empty.run("airy-thickness", line="L", curves="sasw-curves")
    model = empty.get("L/airy-model")
    assert model.thickness[0, 0] == pytest.approx(1, rel=0.1)
    assert model.vs[0] == pytest.approx([100, 200], rel=0.1)


def test_the_air_wave_is_pointed_out(empty, data, cli):
    empty.import_traces(data / "field/wghs/6.dat", line="L")
    assert "air wave" in cli(empty, "run", "sasw", "--line", "L", "--set", "min_frequency=200").err


def test_a_band_without_waves_fails_and_stores_nothing(empty, data, cli):
    empty.import_traces(data / "field/wghs/6.dat", line="L")
    printed = cli(empty, "run", "sasw", "--line", "L", "--set", "max_frequency=6", status=1)
    assert "No usable surface wave" in printed.err
    assert "sasw-curves" not in cli(empty, "ls").out
