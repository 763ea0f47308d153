"""What the user can set for rolling MASW."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class LineDispersionSettings:
    """The parameters of module `pick_line_dispersion`, in SI units. One that is None comes from the data."""

    step: float | None = None
    aperture: float | None = None
    wavelengths: float = 2.0
    side: Literal["both", "forward", "reverse"] = "both"
    components: Literal["both", "vertical", "radial"] = "both"
    max_shots: int = 24
    min_frequency: float | None = None
    max_frequency: float | None = None
    min_velocity: float | None = None
    max_velocity: float | None = None
    min_offset: float | None = None
    max_offset: float | None = None
    max_time: float | None = None
