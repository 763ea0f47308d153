"""Velocities on a grid that hangs from the ground."""

from dataclasses import dataclass
from typing import Self

from nsproc.core.columns import Array
from nsproc.core.profiles import Profiles


@dataclass(frozen=True, eq=False, kw_only=True)
class GriddedModel(Profiles):
    """Values at nodes: (profile, level), at each `depth` below each profile's surface. Slowness is linear between.

    `coverage` is the length of ray, in metres, that each node accounts for; where it is zero the velocity is a guess.
    `alternatives` are as in `LayeredModel`.
    """

    depth: Array  # (level,), increasing from zero
    coverage: Array | None = None
    alternatives: tuple[Self, ...] | None = None
