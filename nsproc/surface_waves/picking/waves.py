"""The waves that cross a spread at each frequency.

The strongest is the peak of the image. Weaker ones cannot be read off the image: there they look like side lobes, and
phase-shift weighting mirrors each of them about the strongest. They are found by taking the known waves out of the
spectra and imaging what is left.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import gammainccinv

from nsproc.core.columns import Array, Columns, column
from nsproc.surface_waves.imaging.spectra import Shot, SpreadSpectra
from nsproc.surface_waves.imaging.stacking import SpreadImage, steering

CLEAN = 0.02  # the share of the power that a full explanation leaves
_MOST_WAVES = 3
_FALSE_ALARMS = 0.2  # the share of frequencies at which noise gives a peak; ridges weed these out
_RESOLVED = 0.75  # the least distance of two waves, in lobes of 1 / aperture
_CROSSTALK = 0.12  # lobes, between equal waves up to a lobe apart
_FAINTEST = 0.02  # of the power; below it lie the echoes of an imperfect subtraction


@dataclass(frozen=True, eq=False, kw_only=True)
class Waves(Columns):
    """A row for each wave at each frequency, by rising frequency."""

    frequency: Array = column()
    wavenumber: Array = column()  # cycles/m
    sigma: Array = column()  # of the wavenumber, from noise and from the scatter between shots
    share: Array = column()  # of the power at its frequency
    unexplained: Array = column()  # the share that no wave at its frequency accounts for
    surprise: Array = column()  # its power over that which noise reaches by chance
    lead: Array = column()  # the wavenumber of the strongest wave at its frequency
    peak: Array = column()  # the wavenumber at which the image shows it, if it is the image's peak; else NaN

    @property
    def velocity(self) -> Array:
        return self.frequency / self.wavenumber

    @property
    def strongest(self) -> Array:
        return self.wavenumber == self.lead


def find_waves(spread: SpreadSpectra, image: SpreadImage, slowest: float, fastest: float) -> Waves:
    """The waves between two velocities (m/s) that stand above the noise."""
    grid, frequency = image.wavenumber, spread.frequency
    allowed = (grid[:, None] >= frequency / fastest) & (grid[:, None] * slowest <= frequency)
    fit = _Fit([replace(shot, spectra=_levelled(shot)) for shot in spread.shots], grid)
    traces = fit.traces / len(spread.shots)
    chance = _chance_level(len(spread.shots), traces)

    # The strongest is taken out even if it is too slow or too fast, or its side lobes would pass for waves.
    first, height = _peak(image.power, grid, np.ones_like(allowed))
    found, surprise = [first], [height / chance]
    for _ in range(1, _MOST_WAVES):
        apart = np.all([np.abs(grid[:, None] - k) > _RESOLVED * spread.lobe(k) for k in found], axis=0)
        rest = fit.without(found)
        wavenumber, height = _peak(fit.power(rest) / fit.energy(rest), grid, allowed & apart)
        found.append(wavenumber)
        surprise.append(height / chance)

    real = np.array(surprise) > 1
    wavenumbers = np.where(real, found, np.nan)
    wavenumbers = fit.relaxed(wavenumbers, spread.aperture)
    unexplained = fit.energy(fit.without(list(wavenumbers)))
    share, sigma = fit.shares(wavenumbers), fit.sigmas(wavenumbers, unexplained)
    sigma = np.hypot(sigma, _crosstalk(wavenumbers * spread.aperture, share) / spread.aperture)
    real &= share > _FAINTEST
    real &= (wavenumbers >= frequency / fastest) & (wavenumbers * slowest <= frequency) & (wavenumbers > 0)
    at, which = np.nonzero(real.T)
    return Waves(
        frequency=frequency[at],
        wavenumber=wavenumbers[which, at],
        sigma=sigma[which, at],
        share=share[which, at],
        unexplained=unexplained[at],
        surprise=np.array(surprise)[which, at],
        lead=wavenumbers[np.where(real, share, 0).argmax(axis=0)[at], at],
        peak=np.where(which == 0, first[at], np.nan),
    )


def _crosstalk(lobes: Array, share: Array) -> Array:
    """The error, in lobes, of waves that are barely resolved: a slight difference in their decay moves them."""
    closeness = np.nan_to_num(2 - np.abs(lobes[:, None] - lobes)).clip(0, 1) * (1 - np.eye(len(lobes)))[..., None]
    return _CROSSTALK * (closeness * np.sqrt((share / (share[:, None] + 1e-12)).clip(0, 2))).max(axis=1)


def _chance_level(shots: int, traces: float) -> float:
    """The stacked power of random phases has a gamma distribution, and an image holds about 2 trials per trace."""
    level = gammainccinv(shots, _FALSE_ALARMS / (2 * traces)) / shots
    # Shots into one spread share its scatterers, so that the level does not fall without end as they are added.
    return float(1 - np.exp(-max(level, 2.5) / traces))


def _peak(power: Array, grid: Array, allowed: Array) -> tuple[Array, Array]:
    """The wavenumber and the height of each frequency's highest allowed peak; the height is 0 if it has none."""
    padded = np.pad(power, ((1, 1), (0, 0)), "reflect")
    peaks = np.where((power >= padded[:-2]) & (power > padded[2:]) & allowed, power, 0)
    row, at = peaks.argmax(axis=0), np.arange(power.shape[1])
    below, top, above = (np.sqrt(padded[row + step, at]) for step in range(3))
    shift = (0.5 * (above - below) / np.maximum(2 * top - below - above, 1e-12)).clip(-0.5, 0.5)
    return grid[row] + shift * grid[1], peaks.max(axis=0)


def _levelled(shot: Shot) -> Array:
    """Spectra rid of spreading, absorption and each receiver's gain, but not of the beats between modes."""
    spread_out = shot.spectra * np.sqrt(shot.distance)[:, None]
    power = np.abs(spread_out).astype(float) ** 2
    power /= power.mean(axis=0) + 1e-300
    level = 0.5 * np.log(uniform_filter1d(power, 9, axis=1).clip(1e-12))
    along = (shot.distance - shot.distance.mean()) / shot.distance.std()
    decay = np.outer(along, uniform_filter1d(along @ level / len(along), 15))
    gain = np.median(level - level.mean(axis=0) - decay, axis=1, keepdims=True)
    spectra = spread_out * np.exp(-decay - gain)
    size = np.abs(spectra)
    spectra *= np.minimum(1, 2.5 * np.median(size, axis=0) / (size + 1e-300))  # a burst of noise on one trace
    return (spectra / np.sqrt((np.abs(spectra) ** 2).mean(axis=0) + 1e-300)).astype(np.complex64)


class _Fit:
    """Least-squares fits of cylindrical waves, with wavenumbers common to the shots and amplitudes of their own.

    Wavenumbers are (wave, frequency), NaN for a wave that is absent.
    """

    def __init__(self, shots: list[Shot], grid: Array) -> None:
        self.shots, self.grid = shots, grid
        self.traces = sum(len(shot.distance) for shot in shots)

    def energy(self, spectra: list[Array]) -> Array:
        return np.sum([(np.abs(part) ** 2).sum(axis=0) for part in spectra], axis=0) / self.traces + 1e-12

    def power(self, spectra: list[Array]) -> Array:
        images = (
            np.abs(steering(self.grid, shot.distance, True) @ part) ** 2 / len(part)
            for shot, part in zip(self.shots, spectra, strict=True)
        )
        return np.asarray(sum(images)) / self.traces

    def without(self, wavenumbers: list[Array]) -> list[Array]:
        return [self._solve(shot, np.array(wavenumbers))[2].T for shot in self.shots]

    def relaxed(self, wavenumbers: Array, aperture: float) -> Array:
        """Moved together to the best fit, by Gauss-Newton steps: each wave's lobes pull on the others' peaks."""
        for _ in range(4):
            normals, gradients = self._equations(wavenumbers)
            moved = wavenumbers + _solved(normals.sum(axis=0), gradients.sum(axis=0)).T.clip(
                -0.15 / aperture, 0.15 / aperture
            )
            gaps = np.abs(moved[:, None] - moved) * aperture + np.eye(len(moved))[..., None]
            wavenumbers = np.where((gaps < 0.8 * _RESOLVED).any(axis=(0, 1)) | (moved <= 0), wavenumbers, moved)
        return wavenumbers

    def shares(self, wavenumbers: Array) -> Array:
        powers = [len(shot.distance) * np.abs(self._solve(shot, wavenumbers)[1].T) ** 2 for shot in self.shots]
        return np.sum(powers, axis=0) / self.traces

    def sigmas(self, wavenumbers: Array, noise: Array) -> Array:
        normals, gradients = self._equations(wavenumbers)
        weight = np.einsum("sfww->sfw", normals) + 1e-12
        # The ground's own errors are the same for every shot, and alike for neighbouring receivers: so the shots
        # count as one, and the traces as half their number.
        variance = noise[:, None] / weight.mean(axis=0)
        scatter = (gradients**2 / weight).sum(axis=0) / weight.sum(axis=0)
        return np.sqrt(variance + scatter / max(len(self.shots) - 1, 1)).T

    @staticmethod
    def _solve(shot: Shot, wavenumbers: Array) -> tuple[Array, Array, Array]:
        """The waves as (frequency, wave, trace), their amplitudes, and what they leave as (frequency, trace)."""
        present = np.isfinite(wavenumbers.T)
        basis = steering(np.nan_to_num(wavenumbers.T).ravel(), shot.distance, True).reshape(*present.shape, -1)
        basis *= present[..., None]
        waves = basis.conj()
        amplitude = _solved(basis @ waves.swapaxes(1, 2), (basis @ shot.spectra.T[..., None])[..., 0]).astype(
            np.complex64
        )
        return waves, amplitude, shot.spectra.T - (amplitude[:, None] @ waves)[:, 0]

    def _equations(self, wavenumbers: Array) -> tuple[Array, Array]:
        """Each shot's normal equations for a change of the wavenumbers: (shot, frequency, wave[, wave])."""
        normals, gradients = [], []
        for shot in self.shots:
            waves, amplitude, rest = self._solve(shot, wavenumbers)
            along = (2 * np.pi * (shot.distance - shot.distance.mean())).astype(np.float32)
            slopes = -1j * along * amplitude[..., None] * waves
            normals.append((slopes.conj() @ slopes.swapaxes(1, 2)).real)
            gradients.append((slopes.conj() @ rest[..., None])[..., 0].real)
        return np.array(normals), np.array(gradients)


def _solved(matrix: Array, right: Array) -> Array:
    damping = 1e-4 * np.einsum("fww->f", matrix).real + 1e-12
    return np.linalg.solve(matrix + damping[:, None, None] * np.eye(right.shape[1]), right[..., None])[..., 0]
