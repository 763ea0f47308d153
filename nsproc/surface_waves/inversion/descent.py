"""Damped least squares (Levenberg and Marquardt) for many small models side by side."""

from dataclasses import dataclass, replace

import numpy as np

from nsproc.core.columns import Array
from nsproc.surface_waves.inversion.matching import Match, match
from nsproc.surface_waves.inversion.observations import Observations
from nsproc.surface_waves.inversion.space import Space

_FIRST_DAMPING = 10.0  # one over the square of a step that is as costly as one standard deviation of the data
_LONGEST_STEP = 0.6  # in any unknown
_SETTLED = 0.02  # a model whose cost falls by less than this in a step has arrived


@dataclass(frozen=True, eq=False)
class Problem:
    """A curve and the models that may explain it. See `match` for the flags."""

    points: Observations
    space: Space
    relaxed: bool
    binding: bool = False

    def blurred(self, error: float) -> "Problem":
        """With sigmas of at least this share of the velocity, which leaves the cost fewer and wider valleys."""
        sigma = np.maximum(self.points.sigma, error * self.points.velocity)
        return replace(self, points=self.points.replace(sigma=sigma))

    def matched(self, unknowns: Array) -> Match:
        return match(self.points, self.space.earths(unknowns), relaxed=self.relaxed, binding=self.binding)

    def cost(self, unknowns: Array) -> Array:
        return self.matched(unknowns).cost.sum(axis=1) + self.space.prior(unknowns, np.zeros(1))[2]

    def linearized(self, unknowns: Array, observed: Array, shift: Array) -> tuple[Array, Array, Array]:
        """Each model's cost, normal matrix and direction of descent, for its own data and shift of the prior."""
        earths, rows = self.space.earths(unknowns), self.space.prior_rows
        fit = match(self.points, earths, relaxed=self.relaxed, binding=self.binding, observed=observed)
        value, prior_weight, prior_cost = self.space.prior(unknowns, shift)
        design = self.space.jacobian(earths, fit.partials)
        design *= (fit.weight * self.points.velocity / self.points.sigma)[..., None]
        normal = design.transpose(0, 2, 1) @ design + (rows.T * prior_weight[:, None]) @ rows
        downhill = np.einsum("mpu,mp->mu", design, fit.weight * fit.residual)
        downhill -= np.einsum("ru,mr->mu", rows, prior_weight * value)
        return fit.cost.sum(axis=1) + prior_cost, normal, downhill


def descend(
    problem: Problem,
    starts: Array,
    steps: int,
    observed: Array | None = None,
    shift: Array | None = None,
    held: Array | None = None,
) -> tuple[Array, Array]:
    """The models after at most so many steps from each of `starts`, and their costs.

    Each may have its own `observed` velocities and `shift` of the prior's rows. The unknowns `held` do not change.
    """
    space, count = problem.space, len(starts)
    observed = np.tile(problem.points.velocity, (count, 1)) if observed is None else observed
    shift = np.zeros((count, 1)) if shift is None else shift
    unknowns, identity = space.confined(starts), np.eye(starts.shape[1])
    cost, normal, downhill = problem.linearized(unknowns, observed, shift)
    damping, moving = np.full(count, _FIRST_DAMPING), np.arange(count)
    for _ in range(steps):
        here, slope = unknowns[moving], downhill[moving]
        free = np.where(slope > 0, here < space.upper, here > space.floor(here))
        if held is not None:
            free[:, held] = False
        matrix = normal[moving] * (free[:, None] & free[..., None]) + damping[moving, None, None] * identity
        step = np.linalg.solve(matrix, (slope * free)[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trial = space.confined(here + step)
        new_cost, new_normal, new_downhill = problem.linearized(trial, observed[moving], shift[moving])
        gain = cost[moving] - new_cost
        better = gain > 0
        taken = moving[better]
        unknowns[taken], cost[taken] = trial[better], new_cost[better]
        normal[taken], downhill[taken] = new_normal[better], new_downhill[better]
        damping[moving] = np.where(better, damping[moving] / 3, np.maximum(damping[moving] * 8, _FIRST_DAMPING))
        moving = moving[(np.abs(gain) > _SETTLED) & (damping[moving] < 1e6)]
        if len(moving) == 0:
            break
    return unknowns, cost
