"""Curves from real and simulated records on the defaults, against published ones."""

import numpy as np
import pytest

from nsproc.core.errors import NsprocError

PICK = """
name: pick
steps:
  - read_traces: {traces: raw, component: vertical}
  - pick_dispersion:
"""
WGHS = {"all": range(6, 21), "5 m": range(6, 11), "10 m": range(11, 16), "20 m": range(16, 21)}
WGHS |= {f"file {number}": [number] for number in (6, 11, 16)}


@pytest.fixture
def pick(empty, write):
    def run(files, **options):
        empty.import_traces(files, line="L", **options)
        empty.run(write("pick.yaml", PICK), line="L")
        return empty.get("L/curves")

    return run


def mean_error(curves, frequency, velocity, low, high):
    """Of the fundamental, which must cover the band; a point stands for the 4 % of frequency around it."""
    assert len(curves.positions) == 1
    points = curves.points.take(curves.points.mode == 0)
    assert points.frequency[0] <= 1.02 * low and points.frequency[-1] >= high / 1.02
    inside = (points.frequency >= low) & (points.frequency <= high)
    assert np.diff(np.log([low, *points.frequency[inside], high])).max() < 0.2
    error = np.abs(points.velocity / np.interp(points.frequency, frequency, velocity) - 1)[inside].mean()
    print(f"mean error {100 * error:.2f} %")
    return error


@pytest.mark.parametrize("blows", WGHS)
def test_wghs_is_within_3_percent_of_its_published_curve(pick, data, blows):
    folder = data / "field" / "wghs"
    frequency, slowness, _ = np.loadtxt(folder / "published_curve.txt").T

    curves = pick([folder / f"{number}.dat" for number in WGHS[blows]])

    assert mean_error(curves, frequency, 1 / slowness, 12, 35) <= 0.03


def test_oysand_is_within_2_percent_of_its_published_curve(cli, empty, write, data):
    folder = data / "field" / "oysand"
    wavelength, velocity = np.loadtxt(folder / "Oysand_dc.txt", skiprows=1)[::-1, :2].T
    layout = ("--spacing", 2, "--first-offset", 10, "--sample-rate", 1000)
    cli(empty, "import", "traces", folder / "Oysand_dx_2m_x1_10m_forward.dat", "--line", "L", *layout)

    cli(empty, "run", write("pick.yaml", PICK), "--line", "L")

    assert mean_error(empty.get("L/curves"), velocity / wavelength, velocity, 9, 40) <= 0.02


@pytest.mark.parametrize("offsets", [[5], [10], [20], [5, 10, 20]], ids=str)
@pytest.mark.parametrize(("model", "top"), [(0, 35), (1, 35), (2, 27)])  # model 2 passes to mode 1 at 27 Hz
def test_a_benchmark_is_within_2_percent_of_its_theoretical_curve(pick, data, model, top, offsets):
    folder = data / "synthetic" / "benchmarks" / f"model_{model}"
    fundamental = (folder / f"mod{model}_dc.txt").read_text().split("# Mode ")[1].splitlines()[1:]
    frequency, slowness = np.loadtxt(fundamental).T

    curves = pick([folder / f"46m_2m_-{offset}m.su" for offset in offsets])

    assert mean_error(curves, frequency, 1 / slowness, 8, top) <= 0.02
    beyond = curves.points.take((curves.points.mode == 0) & (curves.points.frequency > top))
    np.testing.assert_allclose(beyond.velocity, np.interp(beyond.frequency, frequency, 1 / slowness), rtol=0.04)


def test_masw_refuses_an_empty_window_before_it_reads_a_trace(project):
    with pytest.raises(NsprocError, match="min_velocity must be less than max_velocity"):
        project.run(
            "masw", line="L1", settings={"pick_dispersion.min_velocity": 300, "pick_dispersion.max_velocity": 90}
        )
