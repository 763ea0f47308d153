"""One set of interfaces from those that the curves and the first breaks each show."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nsproc.core.columns import Array, Wave
from nsproc.core.layered import LayeredModel
from nsproc.refraction.layered.section import Section
from nsproc.surface_waves.section.terms import Rows, columns

_NEAR = 0.45  # in log depth: interfaces farther apart are not tried as one
_OF_UNSEEN_STEP = 0.05  # of log Vs, across a water table
DRY_BELOW, _WET = 1300.0, (1000.0, 2500.0)  # m/s: Vp above a water table, and its range below one


@dataclass(frozen=True, eq=False)
class Interface:
    """`depth` is under each profile. `seen_by` names the curves, and the waves whose first breaks show it."""

    depth: Array
    seen_by: frozenset[str]
    water_table: bool = False


@dataclass(frozen=True, eq=False)
class SameVs:
    """A term that expects no change of Vs at these interfaces. Its loss is robust, so the curves can overrule it."""

    interfaces: list[int]

    def __call__(self, model: LayeredModel) -> Rows:
        where, vs, above = columns(model), model.velocity("s"), np.array(self.interfaces)
        index = np.stack([where.vs[:, above], where.vs[:, above + 1]], axis=-1).ravel()
        slope = np.stack([-1 / vs[:, above], 1 / vs[:, above + 1]], axis=-1).ravel() / _OF_UNSEEN_STEP
        residual = np.log(vs[:, above] / vs[:, above + 1]).ravel() / _OF_UNSEEN_STEP
        rows = 2 * np.arange(len(residual) + 1)
        return Rows(residual, sparse.csr_array((slope, index, rows), (len(residual), where.count)), 0.25)


def merged_interfaces(
    curves: LayeredModel, guides: Mapping[Wave, Section], apart: set[tuple[Wave, int]]
) -> tuple[list[Interface], list[tuple[Wave, int]]]:
    """All interfaces from the top down, and those of the first breaks that were merged with another, nearest first."""
    interfaces = [Interface(depth, frozenset({"curves"})) for depth in curves.top_depth[:, 1:].T]
    shared = []
    for wave, guide in guides.items():
        depths = np.maximum(guide.top[0] - guide.top[1:], 0.1 * curves.thickness[:, 0])
        gaps = np.array([[abs(np.median(np.log(own / each.depth))) for each in interfaces] for own in depths])
        merged: dict[int, int] = {}
        for own, other in (
            zip(*np.unravel_index(np.argsort(gaps, axis=None), gaps.shape), strict=True) if len(depths) else ()
        ):
            in_order = all((own - one) * (other - two) > 0 for one, two in merged.items())
            if gaps[own, other] < _NEAR and in_order and (wave, own) not in apart:
                merged[int(own)] = int(other)
        for own, depth in enumerate(depths):
            if own in merged:
                old = interfaces[merged[own]]
                interfaces[merged[own]] = Interface(np.sqrt(old.depth * depth), old.seen_by | {wave})
                shared.append((wave, own))
            else:
                above, below = 1 / np.median(guide.slowness[own : own + 2], axis=1)
                wetted = wave == "p" and above < DRY_BELOW and _WET[0] < below < _WET[1]
                interfaces.append(Interface(depth, frozenset({wave}), bool(wetted)))
        interfaces.sort(key=lambda each: float(np.median(each.depth)))
    return interfaces, shared
