"""How well a local phase velocity is known."""

import numpy as np
from scipy.ndimage import uniform_filter

from nsproc.core.columns import Array
from nsproc.core.curves import DispersionImages
from nsproc.surface_waves.rolling.layout import Layout
from nsproc.surface_waves.rolling.stacking import LineStack
from nsproc.surface_waves.rolling.tracking import Ridge

# They add in quadrature, as shares of the velocity.
_LAYOUT = 0.005  # positions, coupling and ground that is not flat
_PULL = 0.03  # lobes, when other waves and noise have as much power as this one
_NEAR_FIELD = 0.04  # at a wavelength of the mean offset; it grows as the square of the wavelength
_SAMPLING = 0.015  # at a wavelength of one receiver spacing; it falls as the square of the wavelength
_STEEP = 0.01  # for each unit of |d ln c / d ln f|: a steep curve changes fast along the line, and nears another mode


def relative_sigma(ridge: Ridge, images: DispersionImages, stack: LineStack, layout: Layout) -> Array:
    """(position, frequency). A lobe, the width of a ridge, is the wavelength over the aperture."""
    wavelength = np.nan_to_num(ridge.velocity / images.frequency, nan=1.0)
    offset = stack.offset[np.arange(len(wavelength))[:, None], stack.column(wavelength)]
    lobe = wavelength / layout.aperture(layout.position[:, None], wavelength)
    power = ridge.power.clip(0.05, 1)
    slope = local_rms(np.gradient(np.log(ridge.velocity), np.log(images.frequency), axis=1))
    parts = (
        _PULL * lobe * np.sqrt((1 - power) / power),
        _NEAR_FIELD * (wavelength / offset) ** 2,
        _SAMPLING * (layout.spacing / wavelength) ** 2,
        _STEEP * slope,
    )
    return np.sqrt(_LAYOUT**2 + sum(part**2 for part in parts))


def local_rms(values: Array) -> Array:
    """Over 3 positions and 5 frequencies, of the values that are not NaN; 0 where there are none."""
    squares, count = (uniform_filter(part, (3, 5)) for part in (np.nan_to_num(values**2), 1.0 * np.isfinite(values)))
    return np.sqrt(squares.clip(0) / np.maximum(count, 0.01))
