"""What a user may decide about an inversion."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from nsproc.core.errors import UsageError

MOST_POISSON = 0.499


@dataclass(frozen=True, kw_only=True)
class InversionSettings:
    """The choices of `invert_dispersion`, as its module has them. Whatever is None follows from the curve.

    A `blocky` profile has a few layers of free thickness, and a `smooth` one many of fixed thickness. The `global`
    method searches at random, and `local` descends from one model; by default only blocky layers are searched.
    `layers` counts the half-space. `poisson` is the range of Poisson's ratio, or one value to hold it at; with a P
    model, it only turns that model into a start. `effort` multiplies the number of models that the search tries, and
    `vertical_smoothing` the resistance to contrasts.
    """

    layering: Literal["blocky", "smooth"] = "blocky"
    method: Literal["global", "local"] | None = None
    layers: int | None = None
    start_from: Literal["curve", "p-model"] = "curve"
    vs_range: Sequence[float] | None = None
    thickness_range: Sequence[float] | None = None
    max_depth: float | None = None
    poisson: Sequence[float] = (0.15, MOST_POISSON)
    density: float | Literal["gardner"] = 1900.0
    reversals: bool = True
    relabel: bool = True
    vertical_smoothing: float = 1.0
    effort: float = 1.0
    ensemble: int = 24

    def __post_init__(self) -> None:
        rules = {
            'The layering is "blocky" or "smooth".': self.layering in ("blocky", "smooth"),
            'The method is "global" or "local".': self.method in (None, "global", "local"),
            "Smooth layers are too many for the global method. Set method=local, or layering=blocky.": (
                (self.layering, self.method) != ("smooth", "global")
            ),
            'start_from is "curve" or "p-model".': self.start_from in ("curve", "p-model"),
            "Give 2 layers or more: the half-space counts.": self.layers is None or self.layers >= 2,
            "Give vs_range as the least and the greatest Vs in m/s, such as [80, 900].": _is_range(self.vs_range),
            "Give thickness_range as the least and the greatest thickness in m, such as [1, 10].": _is_range(
                self.thickness_range
            ),
            "Give max_depth in metres below the ground.": self.max_depth is None or self.max_depth > 0,
            "So many layers of the least thickness reach below max_depth. Allow fewer or thinner ones.": (
                not (self.thickness_range and self.max_depth)
                or self.thickness_range[0] * (self.layer_count - 1) <= self.max_depth
            ),
            f"Give poisson as one value, or the least and the greatest, from 0 to {MOST_POISSON}.": (
                len(self.poisson) in (1, 2) and 0 <= self.poisson[0] <= self.poisson[-1] <= MOST_POISSON
            ),
            'Give the density in kg/m³, such as 1900, or as "gardner".': (
                self.density == "gardner" if isinstance(self.density, str) else 100 <= self.density < 1e4
            ),
            "Smoothing and effort must be positive, and the ensemble not negative.": (
                self.vertical_smoothing > 0 and self.effort > 0 and self.ensemble >= 0
            ),
        }
        for rule, holds in rules.items():
            if not holds:
                raise UsageError(rule)

    @property
    def layer_count(self) -> int:
        """Six blocks can hold a crust, a soft layer and a gradient, and are about as many as one curve resolves."""
        return self.layers or (16 if self.layering == "smooth" else 6)

    @property
    def is_global(self) -> bool:
        """Whether models are searched for at random."""
        return self.layering == "blocky" and self.method != "local"


def _is_range(bounds: Sequence[float] | None) -> bool:
    return bounds is None or (len(bounds) == 2 and 0 < bounds[0] < bounds[1] < float("inf"))
