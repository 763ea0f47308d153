"""A spread's image over wavenumber and frequency, stacked over its shots.

Resolution and aliasing are fixed in wavenumber, so the geometry alone gives this grid, and one matrix steers
every frequency. Wavenumbers are in cycles per metre.
"""

from dataclasses import dataclass

import numpy as np

from nsproc.core.columns import Array
from nsproc.surface_waves.imaging.spectra import SpreadSpectra
from nsproc.surface_waves.imaging.transforms import ImageMethod, weighted

_STEPS_PER_LOBE = 6  # wavenumbers in 1 / aperture


@dataclass(frozen=True, eq=False)
class SpreadImage:
    """`power` is (wavenumber, frequency): the mean square of the shots' images, weighted by their traces."""

    wavenumber: Array
    frequency: Array
    power: Array

    def over_velocity(self, velocity: Array, frequency: Array) -> Array:
        """The amplitude as (velocity, frequency), from 0 to 1; 0 outside the band and where it would be aliased."""
        from scipy.ndimage import map_coordinates

        column = (frequency - self.frequency[0]) / (self.frequency[1] - self.frequency[0])
        row = frequency / velocity[:, None] / self.wavenumber[1]
        return np.sqrt(map_coordinates(self.power, np.broadcast_arrays(row, column), order=1).clip(0, 1))


def stacked_image(spread: SpreadSpectra, method: ImageMethod = "phase-shift") -> SpreadImage:
    """From wavenumber 0 to a wavelength of one receiver spacing, beyond which a one-way wave is aliased."""
    count = int(np.ceil(_STEPS_PER_LOBE * spread.aperture / spread.spacing)) + 1
    wavenumber = np.linspace(0, 1 / spread.spacing, count)
    power = np.zeros((count, len(spread.frequency)))
    for shot in spread.shots:
        spectra = weighted(shot.spectra, shot.distance, method).astype(np.complex64)
        steered = steering(wavenumber, shot.distance, cylindrical=method == "beamforming") @ spectra
        power += len(shot.distance) * np.abs(steered) ** 2
    return SpreadImage(wavenumber, spread.frequency, power / sum(len(shot.distance) for shot in spread.shots))


def steering(wavenumber: Array, distance: Array, cylindrical: bool) -> Array:
    """(wavenumber, trace): the unit phasors that undo a wave's travel from the source."""
    phase = (2 * np.pi * np.outer(wavenumber, distance)).astype(np.float32)
    if cylindrical:
        # The phase of the Hankel function H₀, plus π/4: exact at 0, and within 0.01 rad from a twentieth of a wavelength.
        phase -= 1 / (8 * phase + 4 / np.pi)
    phasors = np.empty(phase.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(phase), np.sin(phase)
    return phasors
