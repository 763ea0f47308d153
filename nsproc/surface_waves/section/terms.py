"""How data other than dispersion curves enter a section's inversion."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nsproc.core.columns import Array
from nsproc.core.layered import LayeredModel
from nsproc.surface_waves.inversion.matching import cauchy_loss


@dataclass(frozen=True, eq=False)
class Rows:
    """`residual` is observed minus modelled, in standard deviations; it is put under a Cauchy loss.

    `jacobian` is of the modelled values, also in standard deviations, by the properties in `columns`, in SI units.
    `worth` is the share of an independent datum that a row counts as: less than one where rows share their errors.
    """

    residual: Array
    jacobian: sparse.csr_array
    worth: Array | float = 1.0

    @property
    def cost(self) -> float:
        return float((self.worth * cauchy_loss(self.residual)).sum())


# Is called with each trial section, whose profiles and number of layers may differ from one stage to the next.
Term = Callable[[LayeredModel], Rows]


@dataclass(frozen=True, eq=False)
class Columns:
    """Where a Jacobian has each interface's depth, (profile, layer − 1), and each velocity, (profile, layer)."""

    depth: Array
    vp: Array
    vs: Array
    count: int


def columns(model: LayeredModel) -> Columns:
    layers = model.layers
    index = np.arange(len(model.position) * (3 * layers - 1)).reshape(len(model.position), -1)
    return Columns(index[:, : layers - 1], index[:, layers - 1 : -layers], index[:, -layers:], index.size)
