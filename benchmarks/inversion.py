"""The global inversion of one curve against evodcinv, and tomography against pyGIMLi. Compilation is left out."""

import logging
import time
import warnings
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pygimli
from disba import PhaseDispersion
from evodcinv import Curve, EarthModel, Layer
from pygimli.physics import traveltime
from timing import DATA, on_one_thread, print_table, seconds

from nsproc import formats, refraction, surface_waves, synthetic
from nsproc.core import Arrivals, Geometry, Picks, PickTimes, Relations, Stations
from nsproc.core.curves import CurvePoints
from nsproc.geometry import match_picks

T = TypeVar("T")

np.Inf = np.inf  # noqa: NPY201  # evodcinv still uses this name, which NumPy 2 dropped

FREQUENCY = np.geomspace(60, 5, 30)
DENSITY = 1900.0
VS_RANGE, THICKNESS_RANGE, POISSON = (100.0, 1000.0), (1.0, 15.0), (0.2, 0.45)
SEEDS = range(3)


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def row(work: str, ours: float, single: float, peer: float, our_fit: str, their_fit: str) -> tuple[str, ...]:
    return work, f"{ours:.3g} s", f"{peer:.3g} s", f"{peer / ours:.1f}", f"{peer / single:.1f}", our_fit, their_fit


def curve_of(thickness: np.ndarray, vp: np.ndarray, vs: np.ndarray) -> np.ndarray:
    """By disba, which thus judges both sides."""
    model = np.array([np.append(thickness, 1), vp, vs, np.full(len(vs), DENSITY)]) / 1e3
    return 1e3 * PhaseDispersion(*model, dc=1e-4)(1 / FREQUENCY).velocity


def one_curve() -> list[tuple[str, ...]]:
    """Four layers within the same bounds on both sides, from a curve with 1 % of noise. Medians over the seeds."""
    vs = np.array([160.0, 250.0, 380.0, 620.0])
    true = curve_of(np.array([2.5, 5.0, 9.0]), 2 * vs, vs)
    observed = true * (1 + 0.01 * np.random.default_rng(0).standard_normal(len(true)))
    points = CurvePoints(
        position=0 * true, frequency=FREQUENCY, velocity=observed, sigma=0.01 * observed, mode=np.zeros(len(true))
    )

    def ours(seed: int, **choices: float) -> np.ndarray:
        settings = surface_waves.InversionSettings(
            layers=len(vs), vs_range=VS_RANGE, thickness_range=THICKNESS_RANGE, poisson=POISSON, **choices
        )
        model = surface_waves.invert_dispersion(points, settings, seed=seed)
        return np.array([np.append(model.thickness[0], 0), model.vp[0], model.vs[0]])

    def theirs(seed: int, generations: int = 300) -> np.ndarray:
        earth = EarthModel()
        for _ in vs:
            earth.add(Layer(np.array(THICKNESS_RANGE) / 1e3, np.array(VS_RANGE) / 1e3, POISSON))
        options = {"popsize": 30, "maxiter": generations, "seed": seed, "workers": 1}
        earth.configure(density=lambda vp: DENSITY / 1e3, dc=0.005, optimizer_args=options)
        curve = Curve(1 / FREQUENCY, observed / 1e3, uncertainties=0.01 * observed / 1e3)
        return 1e3 * earth.invert([curve]).model.T[:3]

    def measured(invert: Callable[[int], np.ndarray]) -> tuple[float, float]:
        times, models = zip(*(timed(lambda seed=seed: invert(seed)) for seed in SEEDS), strict=True)
        errors = [curve_of(thickness[:-1], vp, vs) / observed - 1 for thickness, vp, vs in models]
        return float(np.median(times)), 100 * float(np.median(np.sqrt(np.mean(np.square(errors), axis=1))))

    ours(0), theirs(0, 2)
    (peer, their_misfit), rows = measured(theirs), []
    for name, choices in (("ensemble=0", {"ensemble": 0}), ("with its default ensemble", {})):
        time, misfit = measured(lambda seed, choices=choices: ours(seed, **choices))
        assert misfit <= their_misfit
        work = f"global inversion of one curve, {name} (evodcinv, 9,000 models)"
        single = on_one_thread(lambda choices=choices: ours(0, **choices))
        rows.append(row(work, time, single, peer, f"{misfit:.3f} %", f"{their_misfit:.3f} %"))
    return rows


def for_pygimli(arrivals: Arrivals, geometry: Geometry, error: float) -> pygimli.DataContainer:
    ends = (geometry.sources.take(arrivals.source), geometry.receivers.take(arrivals.receiver))
    places = np.vstack([np.column_stack([end.position, end.elevation]) for end in ends])
    sensors, index = np.unique(places.round(3), axis=0, return_inverse=True)
    data = traveltime.DataContainerTT()
    for sensor in sensors:
        data.createSensor(sensor)
    data.resize(len(arrivals))
    data["s"], data["g"] = index.reshape(2, -1).astype(float)
    data["t"], data["err"], data["valid"] = arrivals.time, np.full(len(arrivals), error), np.ones(len(arrivals))
    return data


def tomography(name: str, arrivals: Arrivals, geometry: Geometry, error: float, **peer: float) -> tuple[str, ...]:
    """Ours has its defaults, and so includes twelve alternative models, which pyGIMLi does not compute."""

    def rms(modelled: np.ndarray) -> float:
        return 1e3 * float(np.sqrt(np.mean((modelled - arrivals.time) ** 2)))

    model = refraction.invert_tomography(arrivals, geometry)
    our_fit = rms(refraction.first_arrival_times(model, geometry, arrivals.source, arrivals.receiver, "p"))
    ours = seconds(lambda: refraction.invert_tomography(arrivals, geometry))
    single = on_one_thread(lambda: refraction.invert_tomography(arrivals, geometry))
    manager = traveltime.TravelTimeManager(for_pygimli(arrivals, geometry, error))
    theirs, _ = timed(lambda: manager.invert(verbose=False, **peer))
    their_fit = rms(np.array(manager.inv.response))
    assert our_fit <= their_fit
    work = f"tomography of {name}, {len(arrivals):,} picks (pyGIMLi)"
    return row(work, ours, single, theirs, f"{our_fit:.3f} ms", f"{their_fit:.3f} ms")


def koenigsee() -> tuple[str, ...]:
    table = formats.read_picks(DATA / "field" / "koenigsee" / "koenigsee.sgt")
    picks, geometry = match_picks(table, None, has_traces=False, wave="p")
    mesh = {"secNodes": 2, "paraMaxCellSize": 15.0, "zWeight": 0.2, "vTop": 500, "vBottom": 5000}
    return tomography("`koenigsee`", picks.arrivals(geometry), geometry, 6e-4, **mesh)


def long_line() -> tuple[str, ...]:
    """Every tenth of 200 sensors is a source for 48 to either side, over three layers, with 0.5 ms of noise.

    pyGIMLi is stopped after six iterations, short of our fit, so the ratio is a lower bound.
    """
    model = synthetic.refraction_line(shots=2, receivers=200, spacing=5.0).model
    along = model.position
    sensors = Stations(station=np.arange(200), position=along, x=along, y=0 * along, elevation=model.elevation)
    apart = np.abs(np.arange(0, 200, 10)[:, None] - np.arange(200))
    source, receiver = np.nonzero((apart > 0) & (apart <= 48))
    traces = {"record": source + 1, "channel": receiver + 1}
    geometry = Geometry(sensors.take(slice(0, 200, 10)), sensors, Relations(**traces, source=source, receiver=receiver))
    time = refraction.first_arrival_times(model, geometry, source, receiver, "p")
    picks = Picks(PickTimes(**traces, time=time + np.random.default_rng(0).normal(0, 5e-4, len(time))))
    mesh = {"secNodes": 2, "paraDX": 1.0, "paraDepth": 60, "zWeight": 0.2, "vTop": 600, "vBottom": 3500}
    return tomography("a line of 200 sensors", picks.arrivals(geometry), geometry, 5.5e-4, maxIter=6, **mesh)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pygimli.setLogLevel(logging.ERROR)
    heading = ("work", "nsproc", "peer", "peer / nsproc", "on one thread", "our RMS misfit", "the peer's")
    print_table(heading, *one_curve(), koenigsee(), long_line())
