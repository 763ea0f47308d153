"""What the user can set for rolling MASW."""

from dataclasses import dataclass

from nsproc.surface_waves.imaging.limits import DispersionLimits


@dataclass(frozen=True, kw_only=True)
class LineDispersionSettings(DispersionLimits):
    """The parameters of module `pick_line_dispersion`, in SI units. One that is None comes from the data."""

    spacing: float | None = None
    aperture: float | None = None
    wavelengths: float = 2.0
    max_shots: int = 24
