"""What a user may decide about a section."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from nsproc.core.errors import UsageError
from nsproc.surface_waves.inversion.settings import MOST_POISSON, InversionSettings

_SMOOTH_LAYERS = 12


@dataclass(frozen=True, kw_only=True)
class SectionSettings:
    """The choices of `invert_section`, as its module has them. Whatever is None follows from the curves.

    `blocky` has a few layers of free thickness, and `smooth` many of fixed thickness. `layers` counts the half-space.
    `lateral_smoothing` multiplies the resistance to change along the line, and `vertical_smoothing` that to contrasts
    between layers. `spacing` is that of the profiles. The rest are as in `InversionSettings`.
    """

    layering: Literal["blocky", "smooth"] = "blocky"
    layers: int | None = None
    spacing: float | None = None
    lateral_smoothing: float = 1.0
    vertical_smoothing: float = 1.0
    vs_range: Sequence[float] | None = None
    poisson: Sequence[float] = (0.15, MOST_POISSON)
    density: float | Literal["gardner"] = 1900.0
    reversals: bool = True
    relabel: bool = True
    effort: float = 1.0
    ensemble: int = 32

    def __post_init__(self) -> None:
        if not (self.lateral_smoothing > 0 and (self.spacing is None or self.spacing > 0)):
            raise UsageError("The lateral smoothing and the spacing of the profiles must be positive.")
        self.of_profile(self.layering, self.layers)

    def of_profile(self, layering: Literal["blocky", "smooth"], layers: int | None) -> InversionSettings:
        """The same choices for one profile."""
        return InversionSettings(
            layering=layering,
            layers=_SMOOTH_LAYERS if layers is None and layering == "smooth" else layers,
            vs_range=self.vs_range,
            poisson=self.poisson,
            density=self.density,
            reversals=self.reversals,
            relabel=self.relabel,
            vertical_smoothing=self.vertical_smoothing,
            effort=self.effort,
            ensemble=self.ensemble,
        )
