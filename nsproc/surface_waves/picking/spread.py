"""The dispersion curves of one spread."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.curves import UNLABELLED, CurvePoints
from nsproc.core.errors import DataError
from nsproc.core.traces import Gather
from nsproc.surface_waves.imaging.spectra import SpreadSpectra, spread_spectra
from nsproc.surface_waves.imaging.spreads import FEWEST_RECEIVERS
from nsproc.surface_waves.imaging.stacking import SpreadImage, aligned, stacked_image
from nsproc.surface_waves.imaging.transforms import ImageMethod
from nsproc.surface_waves.picking.branches import sort_ridges
from nsproc.surface_waves.picking.ridges import find_ridges
from nsproc.surface_waves.picking.waves import Waves, find_waves

_POINTS_PER_OCTAVE = 16
_SHORTEST_CURVE = 1.3  # as a ratio of frequencies
_UNDISPERSED = 0.06  # the range of velocity, as a share, within which a wave shows no dispersion
_SLOWEST_BODY_WAVE = 320.0  # m/s: sound in air, which P waves in the ground seldom fall below

# What a fit's own error leaves out. They add to it in quadrature.
_BLUR = 0.04  # of a lobe: the pull of modes that are not resolved
_NEAR_FIELD = 0.03  # of the velocity, at a wavelength of the mean offset; it grows as the square of the wavelength
_LAYOUT = 0.005  # of the velocity: positions, coupling and ground that is not flat


@dataclass(frozen=True)
class DispersionSettings:
    """The parameters of module `pick_dispersion`, in SI units. A limit that is None comes from the data."""

    wave: Literal["rayleigh", "love"] = "rayleigh"
    method: ImageMethod = "phase-shift"
    min_frequency: float | None = None
    max_frequency: float | None = None
    min_velocity: float | None = None
    max_velocity: float | None = None
    min_offset: float | None = None
    max_offset: float | None = None
    max_time: float | None = None


@dataclass(frozen=True, eq=False)
class PickedSpread:
    """Points of mode 0 and unlabelled ones, their image, and the end of the time window (s)."""

    points: CurvePoints
    image: SpreadImage
    duration: float


def pick_spread(sides: Sequence[Gather], settings: DispersionSettings) -> PickedSpread:
    """Pick gathers from `one_sided` together. A DataError says why they hold no usable surface wave."""
    if not sides:
        raise DataError(f"no side of a shot has {FEWEST_RECEIVERS} live traces within the offsets")
    spread = aligned(spread_spectra(sides, settings.min_frequency, settings.max_frequency, settings.max_time))
    image = stacked_image(spread, settings.method)
    waves = find_waves(spread, image, settings.min_velocity or 0, settings.max_velocity or np.inf)
    fundamental, others = sort_ridges(find_ridges(waves, spread), spread)
    if not len(fundamental) or fundamental.frequency[-1] < _SHORTEST_CURVE * fundamental.frequency[0]:
        raise DataError("no ridge stands above the noise at wavelengths between the spacing and the spread's length")
    points = _points(fundamental, spread, 0)
    low, high = np.quantile(points.velocity, [0.1, 0.9])
    if low > _SLOWEST_BODY_WAVE and high < (1 + _UNDISPERSED) * low and settings.max_velocity is None:
        raise DataError(
            "the only wave has no dispersion, like a P wave or sound in air (if it is a surface wave, set max_velocity)"
        )
    points = CurvePoints.concatenate([points, *(_points(ridge, spread, UNLABELLED) for ridge in others)])
    receivers = np.concatenate([side.headers.receiver_position for side in sides])
    middle = round(float(receivers.min() + receivers.max()) / 2, 3)
    return PickedSpread(points.replace(position=middle, love=settings.wave == "love"), image, spread.duration)


def _points(ridge: Waves, spread: SpreadSpectra, mode: int) -> CurvePoints:
    """The ridge averaged in bands of equal width in log frequency, so that every depth has a like say."""
    _, band = np.unique(np.rint(np.log2(ridge.frequency) * _POINTS_PER_OCTAVE), return_inverse=True)

    def mean(values: Array) -> Array:
        return np.bincount(band, values) / np.bincount(band)

    frequency, wavenumber = mean(ridge.frequency), mean(ridge.wavenumber)
    pull = mean(np.nan_to_num(ridge.peak - ridge.wavenumber)) / 2
    offset = np.mean([shot.distance.mean() for shot in spread.shots])
    measured = (mean(ridge.sigma) ** 2 + pull**2 + (_BLUR / spread.aperture) ** 2) / wavenumber**2
    error = np.sqrt(measured + (_NEAR_FIELD / (wavenumber * offset) ** 2) ** 2 + _LAYOUT**2 + spread.unevenness**2)
    velocity = frequency / wavenumber
    return CurvePoints(
        frequency=frequency, velocity=velocity, sigma=velocity * error, mode=mode, aperture=spread.aperture
    )
