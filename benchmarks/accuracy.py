"""The error of statics on the lines whose earth is known, and how often sigma covers it."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from timing import DATA, print_table

import nsproc
from nsproc.core import StationStatics

METHODS = ("gli", "time-term", "plus-minus", "slope-intercept", "tomography")
SEEDS = range(3)


def row(name: str, stations: StationStatics, true: np.ndarray) -> tuple[str, ...]:
    error, sigma = 1e3 * (stations.static - true), 1e3 * stations.sigma
    covered = np.mean(np.abs(error) <= 2 * sigma)
    return name, f"{error.mean():+.2f} ms", f"{error.std():.2f} ms", f"{np.median(sigma):.2f} ms", f"{covered:.1%}"


def ridge(project: nsproc.Project) -> list[tuple[str, ...]]:
    folder = DATA / "synthetic" / "ridge"
    truth = np.genfromtxt(folder / "truth.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    true = np.concatenate([truth["p_static_ms"][truth["kind"] == kind] for kind in ("source", "receiver")]) / 1e3
    project.import_traces(folder / "ridge.sgy", line="ridge", survey="ridge")
    rows = []
    for method in METHODS:
        settings = {"method": method, "datum": 930, "replacement_velocity": 3000}
        project.run("first-breaks", "refraction-statics", line="ridge", settings=settings)
        statics = project.get("ridge/statics")
        rows.append(row(f"`ridge`, `{method}`", StationStatics.concatenate([statics.sources, statics.receivers]), true))
    return rows


def meadow(project: nsproc.Project) -> list[tuple[str, ...]]:
    folder = DATA / "synthetic" / "meadow"
    truth = np.genfromtxt(folder / "truth.csv", delimiter=",", names=True)
    project.import_traces(folder / "meadow.sgy", line="meadow", survey="meadow")
    project.run("first-breaks", "refraction-statics", line="meadow", datum=455)
    rows = []
    for p_model in ("model", None):
        project.run("surface-wave-statics", line="meadow", p_model=p_model, base_depth=45)
        receivers = project.get("meadow/sw-statics").receivers
        inner = receivers.take((receivers.position >= 30) & (receivers.position <= 370))
        true = -np.interp(inner.position, truth["x"], truth["s_time_to_45m_ms"]) / 1e3
        rows.append(row(f"`meadow`, S, {'with' if p_model else 'without'} `p_model`", inner, true))
    return rows


def modelled(project: nsproc.Project, seed: int) -> tuple[str, ...]:
    line = f"line{seed}"
    project.run("model-line", line=line, seed=seed, component_count=1, residual_scale=0)
    true = project.get(f"{line}/true-s-statics")
    project.run("first-breaks", "refraction-statics", line=line, datum=true.datum)
    settings = {"p_model": "model", "datum": true.datum, "replacement_velocity": true.replacement_velocity}
    project.run("surface-wave-statics", line=line, settings=settings)
    return row(f"`model-line`, seed {seed}, S", project.get(f"{line}/sw-statics").receivers, true.receivers.static)


if __name__ == "__main__":
    warnings.simplefilter("ignore", nsproc.NsprocWarning)
    with tempfile.TemporaryDirectory() as scratch, nsproc.Project.create(Path(scratch) / "project") as project:
        rows = [*ridge(project), *meadow(project), *(modelled(project, seed) for seed in SEEDS)]
    print_table(("statics", "mean", "standard deviation", "median sigma", "within two sigma"), *rows)
