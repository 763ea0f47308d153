"""Recognizing records that hold only first arrivals or sound in air, which line up in an image as a mode does."""

import numpy as np
from scipy import fft

from nsproc.core.columns import Array
from nsproc.surface_waves.imaging.spectra import Shot, SpreadSpectra

SOUND = (320.0, 360.0)  # m/s in air, from frost to desert heat; P waves in the ground are seldom slower
_UNCHANGED = 0.96  # the likeness of traces half a spread apart, over that of neighbours
_UNDISPERSED = 0.06  # the change of velocity over the band, as a share
WATER = 1450.0  # m/s; a faster ridge is more likely a refraction, which statics make ragged, than ground roll
_ALIKE = 0.5  # the least likeness of neighbours that is not chance


def holds_only_a_fast_pulse(spread: SpreadSpectra) -> bool:
    """Whether one wavelet crosses the spread unchanged, no slower than sound. Dispersion would change its shape."""
    return bool(np.mean([_fast_pulse(shot, spread.frequency) for shot in spread.shots]) > 0.5)


def is_body_wave(frequency: Array, velocity: Array) -> bool:
    """Whether a ridge is level, and no slower than sound."""
    low, high = np.quantile(velocity, [0.2, 0.8])
    along = np.log(frequency / frequency[0]) / np.log(frequency[-1] / frequency[0])
    change = np.median(velocity[along <= 0.25]) / np.median(velocity[along >= 0.75]) - 1
    level = _UNDISPERSED * (4 if low > WATER else 1)
    return bool(low > SOUND[0] and high < (1 + 2 * level) * low and abs(change) < level)


def _fast_pulse(shot: Shot, frequency: Array) -> bool:
    unit = shot.spectra / (np.linalg.norm(shot.spectra, axis=1, keepdims=True) + 1e-30)
    step, half = frequency[1] - frequency[0], len(unit) // 2
    first = round(frequency[0] / step)
    length = fft.next_fast_len(8 * (first + len(frequency)), real=True)

    def likeness(apart: int) -> tuple[Array, Array]:
        cross = np.pad(unit[apart:] * unit[:-apart].conj(), ((0, 0), (first, 0)))
        correlation = np.abs(fft.irfft(cross, length)) * length / 2
        return correlation.max(axis=1), fft.fftfreq(length, step)[correlation.argmax(axis=1)]

    (beside, _), (across, delay) = likeness(1), likeness(half)
    own = np.append(beside, beside[-1])  # what noise leaves of each trace's likeness
    kept = np.median(across / np.sqrt(own[half:] * own[:-half] + 1e-30))
    slowness = np.median(np.abs(delay) / (shot.distance[half:] - shot.distance[:-half] + 1e-9))
    return bool(np.median(beside) > _ALIKE and kept > _UNCHANGED and slowness * SOUND[0] < 1)
