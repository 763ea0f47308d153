"""The phase and group velocity of one CMP gather, from the pairs that suit each wavelength."""

from dataclasses import dataclass

import numpy as np

from nsproc.core.columns import Array
from nsproc.surface_waves.ccsw.gathers import CmpGather
from nsproc.surface_waves.imaging.stacking import steering
from nsproc.surface_waves.stations.envelopes import vertex

FEWEST_SPACINGS = 4  # in an aperture: with fewer separations, noise lines up as well as a wave does
SHORTEST_WAVE = 1.2  # receiver spacings; a wave of one spacing looks like one of infinite length
_FEWEST_CYCLES = 0.8  # wavelengths in the greatest separation, for a wave to be measured
_TAPER = 1 / 3  # of the aperture: the length over which a pair's weight falls to zero, centred on the aperture's end
_GROUP_BAND = 0.1  # of the frequency: the standard deviation of the window, which is 1.6 periods in time
_GROUP_RATIOS = np.linspace(0.7, 4.0, 67)  # the trial ratios of phase to group velocity
_LEAST_GROUP_SIGMA = 0.03  # for a wave without dispersion


@dataclass(frozen=True)
class Aperture:
    """The greatest separation that counts: so many `wavelengths`, or `fixed`, within what the spread allows."""

    wavelengths: float
    fixed: float | None
    spacing: float
    longest: float

    def at(self, wavelength: Array) -> Array:
        wanted = self.fixed or np.maximum(self.wavelengths * wavelength, FEWEST_SPACINGS * self.spacing)
        return np.asarray(np.minimum(wanted, self.longest) + 0 * wavelength)

    def weights(self, gather: CmpGather, wavenumber: Array) -> Array:
        """(wavenumber, separation). A row sums to 1, or to 0 where the gather cannot measure that wave."""
        reach = self.at(1 / wavenumber)[:, None]
        window = np.clip(0.5 + (1 - gather.separation / reach) / _TAPER, 0, 1)
        measured = np.minimum(reach[:, 0], gather.separation[-1]) * wavenumber >= _FEWEST_CYCLES
        measured &= (window.sum(axis=1) >= FEWEST_SPACINGS - 1.5) & (wavenumber * self.spacing * SHORTEST_WAVE <= 1)
        weight = window * np.sqrt(gather.fold) * measured[:, None]
        return np.asarray(weight / np.maximum(weight.sum(axis=1, keepdims=True), 1e-30))


def phase_image(gather: CmpGather, wavenumber: Array, weights: Array) -> Array:
    """(wavenumber, frequency): Re Σ w(d) C(d, f) exp(2πi k d), which is 1 for a single clean mode.

    A correlation has no phase at zero separation. So the real part can be taken, whose peak is half as wide as that
    of the amplitude which a shot record needs.
    """
    return np.asarray((_beam(gather, wavenumber, weights) @ gather.spectra).real)


def group_velocities(
    gather: CmpGather, axis: Array, frequency: Array, velocity: Array, aperture: Aperture
) -> tuple[Array, Array]:
    """The group velocity and its sigma at points of a phase-velocity curve; NaN where the stack has no peak.

    This is a slant stack of the gather's S transform along t = d / U. It is steered with the point's own wavenumber,
    which keeps it on that mode. Sigma grows with the change that half the window's band makes. `axis` holds the
    gather's frequencies.
    """
    wavenumber = frequency / velocity
    beam = _beam(gather, wavenumber, aperture.weights(gather, wavenumber))
    ratio, narrow = np.full((2, len(frequency)), np.nan)
    for point, (f, c) in enumerate(zip(frequency, velocity, strict=True)):
        band = _GROUP_BAND * f
        near, pairs = np.flatnonzero(np.abs(axis - f) < 2.5 * band), np.flatnonzero(beam[point])
        shift = axis[near] - f
        if not len(pairs) or min(-shift[0], shift[-1]) < band:
            continue
        moveout = steering(np.outer(_GROUP_RATIOS / c, shift).ravel(), gather.separation[pairs], cylindrical=False)
        steered = beam[point, pairs] * gather.spectra[np.ix_(pairs, near)].T * axis[near, None]
        stack = (moveout.reshape(len(_GROUP_RATIOS), *steered.shape) * steered).real.sum(axis=2)
        for found, width in ((ratio, band), (narrow, band / 2)):
            found[point] = _peak((stack * np.exp(-0.5 * (shift / width) ** 2)).sum(axis=1))
    group = velocity / ratio
    return group, group * np.hypot(narrow / ratio - 1, _LEAST_GROUP_SIGMA * ratio)


def _peak(stack: Array) -> float:
    best = int(stack.argmax())
    if not 0 < best < len(stack) - 1:
        return np.nan
    return float(np.interp(best + vertex(*stack[best - 1 : best + 2]), np.arange(len(stack)), _GROUP_RATIOS))


def _beam(gather: CmpGather, wavenumber: Array, weights: Array) -> Array:
    return np.asarray(steering(wavenumber, gather.separation, cylindrical=False) * weights.astype(np.float32))
