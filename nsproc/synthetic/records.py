"""The samples of a shot record whose first-arrival times are known."""

import numpy as np

from nsproc.core.columns import Array

_SAMPLES_PER_PERIOD = 24
_NOISE = 0.02  # of the first arrival on the farthest trace
_GROUND_ROLL = 2.5  # times the first arrival
_GROUND_ROLL_PERIOD = 2.8  # times that of the first arrival


def shot_samples(
    time: Array, arrival: Array, distance: Array, ground_roll_velocity: float, random: np.random.Generator
) -> Array:
    """(trace, sample): a first break that swings negative at `arrival`, ground roll behind it, and noise.

    `distance` is from the source to each receiver. Amplitudes fall as its inverse, and are 1 at 1 m.
    """
    period = _SAMPLES_PER_PERIOD * (time[1] - time[0])
    samples = -_causal_wavelet((time - arrival[:, None]) / period)
    roll_time = (time - distance[:, None] / ground_roll_velocity) / (_GROUND_ROLL_PERIOD * period)
    samples += _GROUND_ROLL * _wave_train(roll_time)
    samples /= distance[:, None]
    white = random.standard_normal((len(arrival), len(time) + 2))
    noise = (white[:, :-2] + 2 * white[:, 1:-1] + white[:, 2:]) / np.sqrt(6)
    return (samples + _NOISE / distance.max() * noise).astype(np.float32)


def _causal_wavelet(cycles: Array) -> Array:
    """A damped sine, zero before its onset, with a peak near 1."""
    cycles = np.maximum(cycles, 0)
    return 1.4 * np.sin(2 * np.pi * cycles) * np.exp(-1.5 * cycles)


def _wave_train(cycles: Array) -> Array:
    """A few cycles that swell and fade, zero before their onset."""
    cycles = np.maximum(cycles, 0)
    return np.sin(2 * np.pi * cycles) * (cycles * np.exp(1 - cycles)) ** 2
