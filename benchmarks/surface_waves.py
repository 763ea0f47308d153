"""Modal velocities against disba, and the phase-shift image against swprocess. Compilation is left out."""

import numpy as np
import swprocess
from disba import PhaseDispersion
from swprocess.wavefieldtransforms import PhaseShift
from timing import print_table, seconds

from nsproc.surface_waves import phase_shift, phase_velocity
from nsproc.surface_waves.modes import velocities

MODELS = 300


def row(work: str, ours: float, peer: float) -> tuple[str, ...]:
    return work, f"{ours * 1e3:.3g} ms", f"{peer * 1e3:.3g} ms", f"{peer / ours:.0f}"


def fundamental_curves() -> list[tuple[str, ...]]:
    random = np.random.default_rng(0)
    vs = np.sort(random.uniform(120, 800, (MODELS, 10)))
    thickness, vp, density = random.uniform(1, 6, (MODELS, 9)), vs * random.uniform(1.8, 3, vs.shape), 1700 + vs / 2
    frequency = np.geomspace(80, 5, 50)
    in_km = np.stack([np.pad(thickness, ((0, 0), (0, 1)), constant_values=1), vp, vs, density], axis=1) / 1e3

    def ours() -> np.ndarray:
        return phase_velocity(thickness, vp, vs, density, frequency)

    def disba() -> np.ndarray:
        return 1e3 * np.array([PhaseDispersion(*model)(1 / frequency).velocity for model in in_km])

    assert np.isclose(ours(), disba(), rtol=1e-3).all(axis=1).mean() > 0.95
    peer, rows = seconds(disba) / MODELS, []
    for threads in (velocities.THREADS, 1):
        velocities.THREADS = threads
        work = f"a fundamental curve of 10 layers and 50 frequencies, threads: {threads} (disba)"
        rows.append(row(work, seconds(ours, 10) / MODELS, peer))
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
        "a phase-shift image of 24 channels, 400 velocities, 98 frequencies (swprocess)",
        seconds(ours, 20),
        seconds(theirs),
    )


if __name__ == "__main__":
    print_table(("work", "nsproc", "peer", "peer / nsproc"), *fundamental_curves(), image())
