"""Each imaging method finds the velocity of a known wave."""

import numpy as np
import pytest
from scipy.special import hankel2

from nsproc.surface_waves import phase_shift
from nsproc.surface_waves.imaging.transforms import band_spectra, image_of

VELOCITY = np.arange(120, 330, 0.2)
DISTANCE = np.sort(np.random.default_rng(0).uniform(3, 50, 24))


def true_velocity(frequency):
    return 130 + 250 * np.exp(-frequency / 15)


def record(point_source=False):
    frequency = np.fft.rfftfreq(1000, 0.001)[1:]
    phase = 2 * np.pi * frequency * DISTANCE[:, None] / true_velocity(frequency)
    wave = hankel2(0, phase) if point_source else np.exp(-1j * phase) / np.sqrt(DISTANCE)[:, None]
    return np.fft.irfft(np.pad(wave * frequency * np.exp(-frequency / 20), ((0, 0), (1, 0))))


def test_phase_shift_is_its_definition_for_a_reverse_shot_with_a_dead_trace():
    samples = np.random.default_rng(1).normal(size=(24, 1000))
    samples[5] = 0

    frequency, image = phase_shift(samples, 0.001, -DISTANCE, VELOCITY, fmin=5, fmax=70)

    spectra = np.fft.rfft(np.delete(samples, 5, axis=0))[:, 5:71]
    steering = np.exp(2j * np.pi * frequency * np.delete(DISTANCE, 5)[:, None] / VELOCITY[:, None, None])
    np.testing.assert_array_equal(frequency, np.arange(5, 71))
    np.testing.assert_allclose(image, np.abs((steering * spectra / np.abs(spectra)).mean(axis=1)), atol=1e-10)


@pytest.mark.parametrize("method", ["phase-shift", "slant-stack", "f-k", "beamforming"])
def test_the_image_peaks_at_the_true_velocity_on_an_irregular_spread(method):
    frequency, spectra = band_spectra(record(point_source=method == "beamforming"), 0.001, 5, 60)

    image = image_of(spectra, frequency, DISTANCE, VELOCITY, method)

    np.testing.assert_allclose(VELOCITY[image.argmax(axis=0)], true_velocity(frequency), atol=0.3)
    np.testing.assert_allclose(image.max(axis=0), 1, atol=2e-3)
