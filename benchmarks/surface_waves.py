"""Modal velocities against disba and pysurf96, and the phase-shift image against swprocess. Compilation is left out."""

import warnings
from contextlib import suppress
from functools import partial

import numpy as np
import swprocess
from disba import DispersionError, PhaseDispersion
from pysurf96 import surf96
from swprocess.wavefieldtransforms import PhaseShift
from timing import on_one_thread, print_table, seconds

from nsproc.surface_waves import phase_shift, phase_velocity

MODELS = 300
FREQUENCY = np.geomspace(80, 5, 50)
ROOT_STEPS = (5.0, 2.0, 1.0, 0.5, 0.2)  # m/s; the first is disba's default
REFERENCE_STEP = 0.05
WRONG = 1e-3  # of the velocity

random = np.random.default_rng(0)
VS = np.sort(random.uniform(120, 800, (MODELS, 10)))
THICKNESS, VP, DENSITY = random.uniform(1, 6, (MODELS, 9)), VS * random.uniform(1.8, 3, VS.shape), 1700 + VS / 2
IN_KM = np.stack([np.pad(THICKNESS, ((0, 0), (0, 1)), constant_values=1), VP, VS, DENSITY], axis=1) / 1e3


def row(work: str, ours: float, peer: float, wrong: str = "") -> tuple[str, ...]:
    return work, f"{ours * 1e3:.3g} ms", f"{peer * 1e3:.3g} ms", f"{peer / ours:.0f}", wrong


def by_nsproc(modes: int) -> np.ndarray:
    """(model, mode, frequency), and NaN where a mode does not exist."""
    waves = np.tile(FREQUENCY, modes), np.repeat(np.arange(modes), len(FREQUENCY))
    return phase_velocity(THICKNESS, VP, VS, DENSITY, *waves).reshape(MODELS, modes, -1)


def by_disba(modes: int, step: float, models: np.ndarray = IN_KM) -> np.ndarray:
    velocity = np.full((len(models), modes, len(FREQUENCY)), np.nan)
    for curves, model in zip(velocity, models, strict=True):
        solve = PhaseDispersion(*model, dc=step / 1e3)
        for mode, curve in enumerate(curves):
            with suppress(DispersionError):
                found = solve(1 / FREQUENCY, mode)
                curve[np.searchsorted(1 / FREQUENCY, found.period)] = 1e3 * found.velocity
    return velocity


def by_pysurf96() -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):
        curves = [surf96(*model, 1 / FREQUENCY, wave="rayleigh", mode=1, velocity="phase") for model in IN_KM]
    return 1e3 * np.array(curves)[:, None]


def is_wrong(velocity: np.ndarray, right: np.ndarray) -> np.ndarray:
    """(model, mode). A mode that is absent counts as the half-space's Vs, which is its value at the cut-off."""
    velocity, right = (np.fmin(each, VS[:, -1, None, None]) for each in (velocity, right))
    return (np.abs(velocity / right - 1) > WRONG).any(axis=2)


def curves(name: str, modes: int) -> list[tuple[str, ...]]:
    """disba gets its coarsest root step that has no more wrong curves than nsproc, or else the finest.

    A model's curves are right where the two programs agree. Where they do not, disba decides at a very fine step.
    """
    ours, right = by_nsproc(modes), by_disba(modes, ROOT_STEPS[0])
    disputed = is_wrong(ours, right).any(axis=1)
    right[disputed] = by_disba(modes, REFERENCE_STEP, IN_KM[disputed])
    our_wrong = is_wrong(ours, right).sum()
    as_right = (step for step in ROOT_STEPS[:-1] if is_wrong(by_disba(modes, step), right).sum() <= our_wrong)
    peers = {
        f"disba, root step {step:g} m/s": partial(by_disba, modes, step)
        for step in (ROOT_STEPS[0], next(as_right, ROOT_STEPS[-1]))
    }
    if modes == 1:
        peers["pysurf96"] = by_pysurf96
    clocks, rows = {"all": seconds, "1": on_one_thread}, []
    times = {count: clock(lambda: by_nsproc(modes), 10) / MODELS for count, clock in clocks.items()}
    for peer, solve in peers.items():
        theirs, their_wrong = seconds(solve, 2) / MODELS, is_wrong(solve(), right).sum()
        assert our_wrong <= their_wrong < MODELS * modes / 2
        wrong = f"{our_wrong} and {their_wrong} of {MODELS * modes}"
        rows += [row(f"{name}, threads: {count} ({peer})", time, theirs, wrong) for count, time in times.items()]
    return rows


def image() -> tuple[str, ...]:
    samples, offsets = np.random.default_rng(0).normal(size=(24, 1500)), 10.0 + 2 * np.arange(24)
    velocity = np.linspace(80, 500, 400)
    sensors = [swprocess.Sensor1C(trace, 0.001, x, 0, 0) for trace, x in zip(samples, offsets, strict=True)]
    array = swprocess.Array1D(sensors, swprocess.Source(0, 0, 0))

    def ours() -> np.ndarray:
        return phase_shift(samples, 0.001, offsets, velocity, fmin=5.3, fmax=70.05)[1]

    def theirs() -> np.ndarray:
        return np.abs(PhaseShift.transform(array, velocity, {"fmin": 5.3, "fmax": 70.05})[1])

    assert ours().shape == (400, 98)
    # swprocess integrates over offset, which gives the end traces half their weight.
    assert np.corrcoef(ours().ravel(), theirs().ravel())[0, 1] > 0.95
    return row(
        "a phase-shift image of 24 channels, 400 velocities, 98 frequencies, threads: 1 (swprocess)",
        seconds(ours, 20),
        seconds(theirs),
    )


if __name__ == "__main__":
    print_table(
        ("work", "nsproc", "peer", "peer / nsproc", "wrong curves, ours and the peer's"),
        *curves("the fundamental of 10 layers at 50 frequencies", 1),
        *curves("modes 0–2 of the same", 3),
        image(),
    )
