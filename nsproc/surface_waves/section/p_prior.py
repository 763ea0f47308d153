"""What a refraction model says of an S section: its Vp roughly, and the shapes of the interfaces that the two share."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from nsproc.core.columns import Array
from nsproc.core.gridded import GriddedModel
from nsproc.core.layered import LayeredModel
from nsproc.surface_waves.inversion.depths import time_to
from nsproc.surface_waves.inversion.line import p_profiles_at
from nsproc.surface_waves.section.constraints import line_worth
from nsproc.surface_waves.section.terms import Rows, columns

# Standard deviations of logarithms. Late picks and hidden layers move a whole refraction model by about so much.
_OF_VP, _OF_DEPTH = 0.15, 0.25
_OF_RELIEF = 0.1  # of the ratio of S to P depth, as a random walk over one length
_NEAR = 0.35  # in log depth: a P interface further from every S interface is a thing of its own, such as a water table
_ALIKE = 0.5  # the least correlation of the two interfaces' relief, unless they differ by no more than `_FLAT`
_FLAT = 0.05
_STEEP = 0.3  # the least rise of a grid's log Vp, from 0.7 to 1.4 times a depth, for an interface to lie there


@dataclass(frozen=True, eq=False)
class PPrior:
    """A term of the inversion. `top` and `vp` are the P model's layers under each profile.

    `shared` gives, for some of the section's interfaces, the depths of the P interface that it follows.
    """

    top: Array
    vp: Array
    length: float
    shared: dict[int, Array]

    @classmethod
    def of(cls, p_model: LayeredModel | GriddedModel, section: LayeredModel, length: float, *, blocky: bool) -> Self:
        """`section` is from the curves alone, so that they decide which interfaces are shared."""
        profiles = p_profiles_at(p_model, section.position)
        top, vp = np.array([each.top for each in profiles]), np.array([each.vp for each in profiles])
        depth = section.top_depth[:, 1:]
        shared: dict[int, Array] = {}
        others = _contours(top, vp, depth) if isinstance(p_model, GriddedModel) else top[:, 1:].T
        for other in (np.maximum(each, 0.1 * depth[:, 0]) for each in others if blocky):
            apart = np.abs(np.median(np.log(depth / other[:, None]), axis=0))
            nearest = int(np.argmin(apart))
            if apart[nearest] < _NEAR and _alike(np.log(depth[:, nearest]), np.log(other)):
                shared.setdefault(nearest, other)
        return cls(top, vp, length, shared)

    def __call__(self, model: LayeredModel) -> Rows:
        where, top, vp, count = columns(model), model.top_depth, model.velocity("p"), len(model.position)
        edges = np.column_stack([top, 2 * top[:, -1]])
        expected = np.diff(edges) / np.diff(time_to(self.top, self.vp, edges))

        def logarithm(values: Array, index: Array) -> sparse.csr_array:
            return sparse.csr_array(
                (1 / values.ravel(), index.ravel(), np.arange(index.size + 1)), (index.size, where.count)
            )

        residual, jacobian = [np.log(expected / vp).ravel() / _OF_VP], [logarithm(vp, where.vp) / _OF_VP]
        worth = [np.full(vp.size, common := line_worth(model.position, self.length))]
        for interface, other in self.shared.items():
            depth = top[:, interface + 1]
            apart, by_depth = np.log(other / depth), logarithm(depth, where.depth[:, interface])
            relief = 1 / (_OF_RELIEF * np.sqrt(np.diff(model.position) / self.length))
            residual += [apart / _OF_DEPTH, np.diff(apart) * relief]
            jacobian += [by_depth / _OF_DEPTH, sparse.diags_array(relief) @ (by_depth[1:] - by_depth[:-1])]
            worth += [np.full(count, common), np.ones(count - 1)]
        return Rows(np.concatenate(residual), sparse.vstack(jacobian, format="csr"), np.concatenate(worth))


def _alike(one: Array, other: Array) -> bool:
    one, other = one - one.mean(), other - other.mean()
    return bool(np.std(one - other) <= _FLAT or np.mean(one * other) > _ALIKE * one.std() * other.std())


def _contours(top: Array, vp: Array, depth: Array) -> list[Array]:
    """For each interface at which the grid's Vp rises steeply, the depths of the Vp that it typically has there."""
    middle, rising = top + np.diff(top, append=top[:, -1:]) / 2, np.log(np.maximum.accumulate(vp, axis=1))
    contours = []
    for interface in depth.T:
        levels = [
            np.interp(z * np.array([0.7, 1, 1.4]), *each) for z, *each in zip(interface, middle, rising, strict=True)
        ]
        above, at, below = np.median(levels, axis=0)
        if below - above > _STEEP:
            contours.append(np.array([np.interp(at, *each) for each in zip(rising, middle, strict=True)]))
    return contours
