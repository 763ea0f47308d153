import numpy as np
import pytest

from nsproc.core import Gather, TraceHeaders
from nsproc.core.errors import DataError, UsageError
from nsproc.processing import agc, bandpass, shift

INTERVAL = 0.001
TIME = INTERVAL * np.arange(2001)


def gather(*traces, dtype=np.float32):
    headers = TraceHeaders(record=np.ones(len(traces)), channel=1 + np.arange(len(traces)))
    return Gather(np.array(traces, dtype), INTERVAL, 0.0, headers)


def spike(sample):
    return np.arange(len(TIME)) == sample


def ormsby(time, f1, f2, f3, f4):
    def triangle(frequency):
        return (frequency * np.sinc(frequency * time)) ** 2

    return INTERVAL * ((triangle(f4) - triangle(f3)) / (f4 - f3) - (triangle(f2) - triangle(f1)) / (f2 - f1))


@pytest.mark.parametrize("sample", [1000, 1998])
def test_band_passed_spike_is_the_ormsby_wavelet_and_does_not_wrap(sample):
    filtered = bandpass(gather(spike(sample)), [5, 10, 80, 100])
    np.testing.assert_allclose(filtered.samples[0], ormsby(TIME - TIME[sample], 5, 10, 80, 100), atol=1e-5)


def test_constant_bias_is_removed_by_a_low_cut_and_kept_by_a_low_pass():
    biased = gather(np.full(500, 7.0))
    np.testing.assert_allclose(bandpass(biased, [5, 10, 80, 100]).samples, 0, atol=1e-6)
    np.testing.assert_allclose(bandpass(biased, [0, 0, 80, 100]).samples, 7, atol=1e-6)


@pytest.mark.parametrize("corners", [[10, 5, 80, 100], [5, 10, 80], [-1, 10, 80, 100], [9] * 4, [5, np.nan, 80, 90]])
def test_corners_out_of_order_are_refused(corners):
    with pytest.raises(UsageError, match="rising order"):
        bandpass(gather(TIME), corners)


def test_corners_past_nyquist_are_refused():
    with pytest.raises(DataError, match="500 Hz"):
        bandpass(gather(TIME), [5, 10, 400, 600])


def test_agc_gives_a_sine_unit_rms_even_after_a_far_stronger_arrival():
    sine = np.sin(2 * np.pi * TIME / 0.0202)  # five periods in the window's 101 samples
    balanced = agc(gather(sine * np.where(TIME < 0.5, 1e9, 1e-3), 0 * sine), 0.1).samples
    np.testing.assert_allclose(balanced[0, 600:1900], np.sqrt(2) * sine[600:1900], atol=1e-5)
    assert not balanced[1].any()


@pytest.mark.parametrize("window", [0.1, 60.0])
def test_agc_does_not_boost_the_ends_of_a_trace(window):
    np.testing.assert_allclose(agc(gather(np.full(300, -4.0)), window).samples, -1)


def test_agc_window_under_two_samples_is_refused():
    with pytest.raises(UsageError, match="too short"):
        agc(gather(TIME), 0.001)


def test_negative_shift_moves_a_spike_earlier_exactly_and_nothing_wraps():
    shifted = shift(gather(*[spike(100)] * 4), np.array([-0.043, 0.007, -0.2, 1e6]))
    np.testing.assert_array_equal(shifted.samples, [spike(57), spike(107), 0 * TIME, 0 * TIME])


@pytest.mark.parametrize("frequency", [30, 200, 400])
def test_sub_sample_shift_delays_a_sine(frequency):
    shifts = np.array([-0.01234, 0.0005, 0.00325])
    shifted = shift(gather(*[np.sin(2 * np.pi * frequency * TIME)] * 3), shifts)
    expected = np.sin(2 * np.pi * frequency * (TIME - shifts[:, None]))
    np.testing.assert_allclose(shifted.samples[:, 50:-50], expected[:, 50:-50], atol=1e-3)


def test_unknown_shift_names_the_trace():
    with pytest.raises(DataError, match="channel 2"):
        shift(gather(TIME, TIME), np.array([0.0, np.nan]))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_precision_is_kept(dtype):
    traces = gather(TIME, dtype=dtype)
    results = bandpass(traces, [5, 10, 80, 100]), agc(traces, 0.1), shift(traces, np.array([0.0004]))
    assert [result.samples.dtype for result in results] == [dtype] * 3
