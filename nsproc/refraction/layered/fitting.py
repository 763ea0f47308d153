"""Gauss-Newton iterations that fit a given number of layers to the observations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nsproc.core.columns import Array, values_at
from nsproc.core.least_squares import LeastSquares, robust_loss, robust_scale, robust_weights
from nsproc.refraction.layered.forward import FirstArrivals
from nsproc.refraction.layered.mesh import Mesh
from nsproc.refraction.layered.observations import Observations
from nsproc.refraction.layered.section import Section, averaging

LEAST_NOISE = 0.002  # of the median time: about the error of the forward model
_USUAL_NOISE = 0.02  # of the median time: assumed where the picks are so few that the model could fit them all
# The assumed noise falls by at most this factor an iteration. So the broad features are fitted first, and picks
# that a poor start misses are not taken for outliers.
_COOLING = 0.6
_CONVERGED = 2e-3  # fall of the objective in an iteration, as a fraction
HELD = 1e6  # damping that holds an unknown still


@dataclass(frozen=True, eq=False)
class Fit:
    """`residual` is observed minus modelled time, less `timing_error`, which has a value for each record."""

    section: Section
    residual: Array
    layer: Array  # that carries each arrival
    timing_error: Array
    noise: float


def fit_layers(
    observed: Observations,
    mesh: Mesh,
    unknowns: Array,
    timing_error: Array,
    fixed: Sequence[float | None],
    smoothing: float,
    iterations: int,
    noise: float | None = None,
) -> Fit:
    """Minimize the robust misfit plus the roughness. Records found to be mistimed get a free time shift."""
    paths = observed.paths
    means = averaging(mesh.velocity_nodes, paths.position[paths.start], paths.position[paths.end])
    # Residuals understate the noise, because the model has absorbed some of it.
    absorbed = min(len(mesh.thickness_nodes) / len(observed.time), 0.5)
    least_noise = max(LEAST_NOISE, _USUAL_NOISE * 2 * absorbed) * float(np.median(np.abs(observed.time)))
    unknowns = mesh.feasible(unknowns, fixed)
    arrivals = FirstArrivals(mesh.section(unknowns), paths)

    def residual_of(arrivals: FirstArrivals, timing_error: Array) -> Array:
        return observed.time - arrivals.time - values_at(timing_error, observed.record, 0.0)

    noise = noise or 3 * robust_scale(residual_of(arrivals, timing_error))
    damping = 1.0
    for _ in range(iterations):
        scatter = robust_scale(observed.weight * residual_of(arrivals, timing_error)) / np.sqrt(1 - absorbed)
        cooled = max(scatter, least_noise) >= 0.95 * noise
        noise = max(scatter, least_noise, _COOLING * noise)
        found = observed.timing_errors(observed.time - arrivals.time, noise)
        if cooled:
            timing_error = np.where(found == 0, 0.0, timing_error)
        timing_error = np.where(timing_error == 0, found, timing_error)
        mistimed = np.flatnonzero(timing_error)

        weight = observed.weight / noise
        roughness, target = (smoothing * part for part in mesh.roughness(unknowns))
        residual, rough = residual_of(arrivals, timing_error), roughness @ unknowns - target
        before = robust_loss(weight * residual) + (rough**2).sum()
        design, basis = time_derivatives(observed, mesh, unknowns, arrivals, means, mistimed)
        problem = LeastSquares(
            design,
            weight * robust_weights(weight * residual),
            sparse.hstack([roughness, sparse.csr_array((len(target), len(mistimed)))], format="csr"),
            damping=np.append(_step_weights(mesh, unknowns, fixed) * damping, np.full(len(mistimed), 0.1 / noise)),
            basis=basis,
            few_steps=True,
        )
        step, shift = np.split(problem.solve(residual, -rough, tolerance=1e-2, iterations=150), [len(unknowns)])
        del problem, design

        after = before
        for length in (1.0, 0.4, 0.1):
            trial, trial_error = mesh.feasible(unknowns + length * step, fixed), timing_error.copy()
            trial_error[mistimed] += length * shift
            modelled = FirstArrivals(mesh.section(trial), paths)
            value = robust_loss(weight * residual_of(modelled, trial_error)) + ((roughness @ trial - target) ** 2).sum()
            if value < before:
                unknowns, timing_error, arrivals, after = trial, trial_error, modelled, value
                break
        if cooled and before - after < _CONVERGED * before and (length == 1 or damping > 20):
            break
        damping = max(damping / 2, 0.3) if length == 1 else damping * 3
    return Fit(mesh.section(unknowns), residual_of(arrivals, timing_error), arrivals.layer, timing_error, noise)


def time_derivatives(
    observed: Observations,
    mesh: Mesh,
    unknowns: Array,
    arrivals: FirstArrivals,
    means: sparse.csr_array,
    mistimed: Array,
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The two factors of the times' derivatives by the unknowns and by the shifts of the mistimed records."""
    design, by_section = arrivals.derivatives(means)
    section, node_slowness = mesh.derivatives(unknowns)
    basis = sparse.vstack([by_section @ section, node_slowness], format="csr")
    if len(mistimed):
        rows = np.flatnonzero(np.isin(observed.record, mistimed))
        columns = np.searchsorted(mistimed, observed.record[rows])
        shifts = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(observed.time), len(mistimed)))
        design = sparse.hstack([design, shifts], format="csr")
        basis = sparse.block_diag([basis, sparse.eye_array(len(mistimed))], format="csr")
    return design, basis


def _step_weights(mesh: Mesh, unknowns: Array, fixed: Sequence[float | None]) -> Array:
    """The inverse of a large step in each unknown: half of a layer's typical thickness, or a fifth of a velocity."""
    thickness, slowness = mesh.split(unknowns)
    typical = np.maximum(thickness.mean(axis=1), mesh.spacing / 5)
    velocity = [5.0 if value is None else HELD for value in fixed]
    return np.append(np.repeat(2 / typical, thickness.shape[1]), np.repeat(velocity, slowness.shape[1]))
