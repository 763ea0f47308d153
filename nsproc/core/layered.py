"""Layers under a line."""

from dataclasses import dataclass

import numpy as np

from nsproc.core.columns import Array, Wave
from nsproc.core.errors import DataError


@dataclass(frozen=True, eq=False, kw_only=True)
class LayeredModel:
    """Vertical profiles at increasing positions; properties vary linearly between them.

    `position`, `x`, `y` and `elevation` are (profile,). `thickness` is (profile, layer − 1), for the last layer is
    a half-space. `vp`, `vs` and `density` are (profile, layer), or None where the model does not have them.
    """

    position: Array
    x: Array
    y: Array
    elevation: Array
    thickness: Array
    vp: Array | None = None
    vs: Array | None = None
    density: Array | None = None

    @property
    def layers(self) -> int:
        return self.thickness.shape[1] + 1

    @property
    def wave(self) -> str:
        """'p', 's' or 'ps', for the velocities that the model has."""
        return "p" * (self.vp is not None) + "s" * (self.vs is not None)

    @property
    def top_depth(self) -> Array:
        """(profile, layer)."""
        return np.pad(np.cumsum(self.thickness, axis=1), ((0, 0), (1, 0)))

    def velocity(self, wave: Wave) -> Array:
        velocity = self.vp if wave == "p" else self.vs
        if velocity is None:
            raise DataError(f"The model has no {wave.upper()} velocities. Use one made from {wave.upper()} waves.")
        return velocity
