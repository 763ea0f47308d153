import numpy as np
import pytest

from nsproc import processing
from nsproc.core.errors import DataError

INTERVAL, FREQUENCY = 0.002, 20.0
TIMES = np.arange(900) * INTERVAL
EVENTS = ((0.45, 1.0), (0.68, -0.8), (1.02, 0.9), (1.37, 0.7))


def ricker(time):
    phase = (np.pi * FREQUENCY * time) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def section(delay, noise, seed=0):
    rng = np.random.default_rng(seed)
    wavelet = ricker(np.arange(-40, 41) * INTERVAL)
    hiss = np.array([np.convolve(row, wavelet, "same") for row in rng.normal(size=(len(delay), len(TIMES)))])
    return sum(size * ricker(TIMES - time - delay[:, None]) for time, size in EVENTS) + noise * hiss / hiss.std()


@pytest.mark.parametrize("seed", range(3))
def test_shifts_beyond_a_period_are_found_without_a_skip_or_drift(seed):
    delay = np.random.default_rng(seed).uniform(-0.04, 0.04, 200) + 0.06 * (np.arange(200) > 120)
    found = processing.align_traces(section(delay, 0.15, seed), INTERVAL, 0.15)
    error = found.shift + delay
    assert found.matched.all()
    assert np.abs(error - error.mean()).max() < 0.1 / FREQUENCY


def test_dead_noisy_and_reversed_receivers_take_their_neighbours_shift():
    delay = 0.03 * np.sin(np.arange(80) / 12)
    samples = section(delay, 0.1)
    samples[20], samples[60] = 0, -samples[60]
    samples[40:43] = section(delay + 9, 1.0)[40:43]
    found = processing.align_traces(samples, INTERVAL, 0.1)
    assert np.flatnonzero(~found.matched).tolist() == [20, 40, 41, 42, 60]
    assert np.ptp(found.shift + delay) < 0.005


def test_noise_alone_matches_almost_nowhere():
    assert processing.align_traces(section(np.full(80, 9.0), 1.0), INTERVAL, 0.1).matched.mean() < 0.25


def test_an_empty_stack_is_refused():
    with pytest.raises(DataError, match="Fewer than three receivers"):
        processing.align_traces(np.zeros((10, 100)), INTERVAL, 0.1)
