import csv

import numpy as np
import pytest

from nsproc import refraction
from nsproc.core import Geometry, Picks, PickTimes, Relations, Stations
from nsproc.core.errors import DataError, NsprocWarning


@pytest.fixture(scope="module")
def hill():
    """S arrivals under a hill in which velocity is 300 m/s at 10 m elevation and grows by 12 m/s a metre down."""

    def stations(along):
        return Stations(station=along, position=along, x=along, y=0 * along, elevation=5 + 5 * np.sin(along / 40))

    sources, receivers = stations(np.arange(2.5, 200, 15)), stations(np.arange(0, 201, 5.0))
    shot, channel = np.nonzero(np.abs(sources.position[:, None] - receivers.position) < 110)
    line = Geometry(sources, receivers, Relations(record=shot + 1, channel=channel + 1, source=shot, receiver=channel))
    first, second = sources.take(shot), receivers.take(channel)
    square = (first.x - second.x) ** 2 + (first.elevation - second.elevation) ** 2
    time = np.arccosh(1 + 144 * square / (2 * (420 - 12 * first.elevation) * (420 - 12 * second.elevation))) / 12
    noisy = time + np.random.default_rng(0).normal(0, 5e-4, len(time))
    return Picks(PickTimes(record=shot + 1, channel=channel + 1, time=noisy), "s").arrivals(line), line, time


def velocity_error(model):
    true = 420 - 12 * (model.elevation[:, None] - model.depth)
    return np.median(np.abs(model.vs / true - 1)[(model.coverage > 0) & (model.depth < 25)])


def test_a_gradient_under_a_hill_is_recovered_and_predicts_shots_left_out(hill):
    arrivals, line, time = hill
    out = arrivals.source % 4 == 2
    model = refraction.invert_tomography(arrivals.take(~out), line, "s")
    assert model.vp is None
    assert velocity_error(model) < 0.02
    predicted = refraction.first_arrival_times(model, line, arrivals.source[out], arrivals.receiver[out], "s")
    assert np.sqrt(np.mean((predicted - time[out]) ** 2)) < 1e-3


def test_cycle_skips_and_a_mistimed_record_leave_the_tomogram_alone(hill):
    arrivals, line, _ = hill
    spoilt = arrivals.time + 0.03 * (np.arange(len(arrivals)) % 37 == 0) + 0.04 * (arrivals.record == 6)
    with pytest.warns(NsprocWarning, match=r"1 record .* 6 \(\+(39|40|41)\."):
        model = refraction.invert_tomography(arrivals.replace(time=spoilt), line, "s")
    assert velocity_error(model) < 0.02


def test_too_few_picks_are_refused(hill):
    with pytest.raises(DataError, match="Too few picks"):
        refraction.invert_tomography(hill[0].take(np.arange(5)), hill[1], "s")


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def misfit_ms(cli, project, tmp_path):
    cli(project, "run", "tomography", "--line", "L")
    cli(project, "export", "picks", "L/picks", "fit.csv", "--model", "tomogram")
    return np.sqrt(np.mean([(float(r["time_ms"]) - float(r["modelled_ms"])) ** 2 for r in rows(tmp_path / "fit.csv")]))


@pytest.mark.parametrize(("file", "most"), [("koenigsee/koenigsee.sgt", 0.64), ("hillside/picks.sgt", 0.80)])
def test_field_picks_are_fitted_as_well_as_by_pygimli(cli, empty, data, tmp_path, file, most):
    empty.import_picks(data / "field" / file, line="L")
    assert misfit_ms(cli, empty, tmp_path) <= most


def test_the_fontaines_picks_are_fitted_as_well_as_by_pygimli(cli, empty, data, tmp_path, write):
    shots, receivers, picks = (
        np.loadtxt(data / "field/fontaines" / n) for n in ("shots.geo", "receivers.geo", "picks.dat")
    )
    sensors = np.unique(np.vstack([shots, receivers])[:, [1, 3]], axis=0)
    ends = [
        np.searchsorted(sensors[:, 0], table[np.searchsorted(table[:, 0], station), 1]) + 1
        for table, station in ((shots, picks[:, 0]), (receivers, picks[:, 1]))
    ]
    lines = [len(sensors), "#x y", *(f"{x} {z}" for x, z in sensors), len(picks), "#s g t err"]
    lines += [f"{s} {g} {p[2]} {(p[4] - p[3]) / 2}" for s, g, p in zip(*ends, picks, strict=True)]
    empty.import_picks(write("picks.sgt", "\n".join(map(str, lines))), line="L")
    assert misfit_ms(cli, empty, tmp_path) <= 0.58


def test_ridge_statics_from_automatic_picks_are_right_and_know_their_error(empty, data):
    empty.import_traces(data / "synthetic/ridge/ridge.sgy", line="L")
    empty.run("first-breaks", "refraction-statics", line="L", method="tomography", datum=930, replacement_velocity=3000)
    found = empty.get("L/statics")
    true = [float(row["p_static_ms"]) for row in rows(data / "synthetic/ridge/truth.csv")]
    error = 1000 * np.append(found.sources.static, found.receivers.static) - true
    sigma = 1000 * np.append(found.sources.sigma, found.receivers.sigma)
    print(f"mean {error.mean():.2f}, deviation {error.std():.2f}, sigma {np.median(sigma):.2f} ms")
    assert error.std() <= 1.2
    assert np.mean(np.abs(error) <= 2 * sigma) >= 0.85
    assert np.median(sigma) < 1.5


def test_a_tomogram_is_drawn_exported_imported_and_compared(cli, project, tmp_path):
    cli(project, "run", "tomography", "--line", "L1", "--set", "start_model=model")
    cli(project, "plot", "L1/tomogram", "section.png")
    cli(project, "export", "model", "L1/tomogram", "grid.csv")
    cli(project, "import", "model", "grid.csv", "--line", "L1", "--as", "again")
    made, again = project.get("L1/tomogram"), project.get("L1/again")
    for name in ("position", "elevation", "depth", "vp", "coverage"):
        assert getattr(again, name) == pytest.approx(getattr(made, name), abs=1e-5)
    assert "Vp, where both have rays" in cli(project, "diff", "L1/model", "L1/tomogram", "--plot", "diff.png").out
    assert (tmp_path / "section.png").stat().st_size > 10_000
    assert (tmp_path / "diff.png").stat().st_size > 10_000
