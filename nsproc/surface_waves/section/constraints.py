"""What is expected of a section before any data: little change along the line, and likely profiles."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from nsproc.core.columns import Array
from nsproc.surface_waves.inversion.space import Space

# Standard deviations of the change over one `length`, as a random walk. A layer is one material, so its velocity varies
# less than its thickness. Layers of fixed thickness have the interfaces passing through them.
_OF_VS, _OF_HALF_SPACE, _OF_THICKNESS, _OF_RATIO, _OF_FIXED_LAYER = 0.04, 0.02, 0.35, 0.015, 0.15
_STIFFNESS = 0.5  # in lengths: over shorter distances a gradient tends to go on
_ROUNDING = 2.0  # standard deviations; larger changes are priced by their size, not its square, so that edges survive
_SAME_GROUND = 8.0  # in lengths: how much of the line counts as one draw of a profile from its prior


@dataclass(frozen=True, eq=False)
class Constraints:
    """`rows` act on the profiles' unknowns, one profile after another: first the lateral rows, then each one's own."""

    space: Space
    rows: sparse.csr_array
    lateral: int
    worth: float
    usual_slope: float  # the standard deviation of a slope's row, which the rows of the bends hold below 1

    @classmethod
    def of(cls, space: Space, nodes: Array, length: float, smoothing: float) -> Self:
        """`length` (m) is the scale of the ground that the waves see. The rows' cost does not depend on the spacing."""
        count, smooth = len(nodes), space.settings.layering == "smooth"
        step = (nodes[1] - nodes[0]) / length if count > 1 else 1.0
        spread = np.empty(len(space.start))
        vs, thickness, ratio = space.parts(spread)
        vs[:], thickness[:], ratio[:] = _OF_FIXED_LAYER if smooth else _OF_VS, _OF_THICKNESS, _OF_RATIO
        vs[-1] = _OF_VS if smooth else _OF_HALF_SPACE
        identity = sparse.eye_array(count, format="csr")
        slope = (identity[1:] - identity[:-1]) / np.sqrt(step)
        bend = (slope[1:] - slope[:-1]) * _STIFFNESS / step if count > 2 else slope[:0]
        lateral = sparse.kron(sparse.vstack([slope, bend]), sparse.diags_array(smoothing / spread))
        own = sparse.kron(identity, sparse.csr_array(space.prior_rows), format="csr")
        worth = min(step, 1.0) if smooth else line_worth(nodes, length)
        usual_slope = (1 + 4 * (_STIFFNESS / step) ** 2) ** -0.25 if count > 2 else 1.0
        rows = sparse.vstack([lateral, own], format="csr")
        return cls(space, rows, lateral.shape[0], max(worth, 1 / count), usual_slope)

    def widening(self, unknowns: Array) -> Array:
        """For each row, how many times wider than expected the section shows its spread to be; at least 1.

        The fit hides change in the layers that the curves resolve poorly, so the layer whose Vs changes most along
        the line speaks for the material of all. Thicknesses speak for themselves.
        """
        widening = np.ones(self.rows.shape[0])
        if len(unknowns) > 1:
            rows = (self.rows @ unknowns.ravel())[: self.lateral].reshape(-1, unknowns.shape[1])
            shown = np.sqrt(np.mean(rows[: len(unknowns) - 1] ** 2, axis=0)) / self.usual_slope
            vs, _, ratio = self.space.parts(shown)
            vs[:] = ratio[:] = vs.max()
            widening[: self.lateral] = np.tile(np.maximum(shown, 1), len(rows))
        return widening

    def evaluated(self, unknowns: Array) -> tuple[Array, Array, float]:
        """Each row's value, its weight in a least-squares step, and the whole cost."""
        change = (self.rows @ unknowns.ravel())[: self.lateral]
        size = np.hypot(1, change / _ROUNDING)
        value, weight, cost = self.space.prior(unknowns, np.zeros(1))
        whole = 2 * _ROUNDING**2 * (size - 1).sum() + self.worth * cost.sum()
        return np.append(change, value), np.sqrt(np.append(1 / size, self.worth * weight)), float(whole)


def line_worth(nodes: Array, length: float) -> float:
    """The share of a datum that a profile counts as, for an error that a long stretch of the line has in common."""
    return float(np.clip(np.ptp(nodes) / (_SAME_GROUND * length), 1, len(nodes))) / len(nodes)
