"""What the user can set for CMP cross-correlation."""

from dataclasses import dataclass
from typing import Literal

from nsproc.surface_waves.rolling.settings import LineDispersionSettings


@dataclass(frozen=True, kw_only=True)
class CcswSettings(LineDispersionSettings):
    """The parameters of module `ccsw_dispersion`, in SI units. One that is None comes from the data."""

    wavelengths: float = 1.5
    max_shots: int = 48
    pairs: Literal["all", "reference"] = "all"
    kind: Literal["phase", "group", "both"] = "phase"
    bin_size: float | None = None
    reference_offset: float | None = None
