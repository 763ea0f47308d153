"""Curves picked on records of known earths, made by summing their modes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import hankel2

from nsproc.core.curves import UNLABELLED
from nsproc.core.errors import DataError, NsprocWarning
from nsproc.core.traces import Gather, TraceHeaders, TraceStream
from nsproc.surface_waves import DispersionSettings, phase_velocity, pick_dispersion, sensitivity

GRADED = ([2, 4, 8], [360, 1000, 1400, 1400], [80, 120, 180, 360], 1800)
BURIED_SOFT = ([2, 4, 8], [360, 1000, 1400, 1400], [80, 180, 120, 360], 1800)  # higher modes lead from 8 to 16 Hz
STIFF_CRUST = ([3, 6], [700, 400, 1200], [300, 140, 450], 1900)  # higher modes lead above 21 Hz
EVEN = 2.0 * np.arange(24)
UNEVEN = EVEN + np.random.default_rng(3).uniform(-0.9, 0.9, 24)
WIDENING = np.cumsum(np.repeat([1.0, 2.0, 4.0], 8))
INTERVAL = 0.002


def gather(samples, source, receivers, record=1, start_time=0.0):
    headers = TraceHeaders(
        record=np.full(len(receivers), record),
        channel=np.arange(len(receivers)),
        source_position=source,
        source_x=source,
        source_y=0,
        receiver_position=receivers,
        receiver_x=receivers,
        receiver_y=0,
    )
    return Gather(samples, INTERVAL, start_time, headers)


def shot(earth, source=-10.0, receivers=EVEN, record=1, noise=0.05, wave="rayleigh", delay=0.06):
    """A point force on ground with Q = 40. `noise` is relative to the weakest trace."""
    frequency, spectra = np.fft.rfftfreq(1000, INTERVAL)[1:200], 0
    for mode in range(6):
        one = sensitivity(*earth, frequency, mode, wave)
        k = 2 * np.pi * frequency / np.nan_to_num(one.velocity, nan=1e3)
        phase = k * np.abs(receivers - source)[:, None]
        spectra = spectra + np.nan_to_num(one.response) * k * hankel2(0, phase) * np.exp(-phase / 80)
    spectra *= frequency * np.exp(-((frequency / 30) ** 2) - 2j * np.pi * frequency * delay)
    samples = np.fft.irfft(np.pad(spectra, ((0, 0), (1, 0))), 1000)
    samples = samples / samples.std(axis=1).min() + noise * np.random.default_rng(record).normal(size=samples.shape)
    return gather(samples, source, receivers, record)


def picked(*gathers, number_modes=False, **settings):
    return pick_dispersion(TraceStream.of(list(gathers)), DispersionSettings(number_modes=number_modes, **settings))


def errors(points, earth, wave="rayleigh"):
    return np.abs(points.velocity / phase_velocity(*earth, points.frequency, points.mode, wave) - 1)


def assert_fundamental(points, earth, low=8, high=35, wave="rayleigh"):
    points = points.take(points.mode == 0)
    assert points.frequency.min() <= low and points.frequency.max() >= high
    error = errors(points.take((points.frequency >= low) & (points.frequency <= high)), earth, wave)
    assert error.mean() < 0.02 and error.max() < 0.08


@pytest.mark.parametrize("method", ["phase-shift", "slant-stack", "f-k", "beamforming"])
def test_every_image_method_gives_the_fundamental(method):
    assert_fundamental(picked(shot(GRADED), method=method).points, GRADED)


@pytest.mark.parametrize("earth", [GRADED, BURIED_SOFT], ids=["graded", "buried-soft"])
@pytest.mark.parametrize("receivers", [EVEN, UNEVEN, WIDENING], ids=["even", "uneven", "widening"])
@pytest.mark.parametrize("reverse", [False, True])
def test_either_direction_and_any_spacing_give_the_fundamental(earth, receivers, reverse):
    source = receivers[-1] + 10 if reverse else -10
    assert_fundamental(picked(shot(earth, source, receivers)).points, earth)


def test_a_higher_mode_that_leads_at_low_frequencies_is_kept_apart_from_the_fundamental():
    curves = picked(shot(BURIED_SOFT))

    images, points = curves.images, curves.points
    brightest = images.velocity[images.power[0, :, np.abs(images.frequency - 11).argmin()].argmax()]
    assert brightest > 1.3 * phase_velocity(*BURIED_SOFT, 11.0)
    near = points.take(np.abs(points.frequency - 11) < 1)
    assert errors(near.take(near.mode == 0), BURIED_SOFT).max() < 0.05
    assert np.median(near.velocity[near.mode == UNLABELLED]) == pytest.approx(brightest, rel=0.08)


def test_the_fundamental_ends_where_higher_modes_take_over_under_a_stiff_crust():
    points = picked(shot(STIFF_CRUST)).points

    assert_fundamental(points, STIFF_CRUST, high=20)
    assert points.frequency[points.mode == 0].max() < 26 < 50 < points.frequency.max()


def test_higher_modes_get_their_numbers_from_layered_models():
    points = picked(shot(STIFF_CRUST), number_modes=True).points

    higher = points.take(points.mode > 0)
    assert {1, 2} <= set(higher.mode) and np.median(errors(higher, STIFF_CRUST)) < 0.02


def test_love_waves_are_picked_and_marked():
    points = picked(shot(GRADED, wave="love"), wave="love").points

    assert points.love.all()
    assert_fundamental(points, GRADED, wave="love")


def test_picks_span_wavelengths_from_one_spacing_to_the_length_of_the_spread():
    points = picked(shot(GRADED)).points

    wavelength = points.velocity / points.frequency
    assert 2 < wavelength.min() < 2.2 and 35 < wavelength.max() <= 46
    np.testing.assert_allclose(points.aperture, 46)


def test_blows_offsets_and_directions_into_one_spread_give_one_curve_at_its_middle():
    curves = picked(*(shot(GRADED, source, record=n) for n, source in enumerate([-5, -5, -20, 51, 66])))

    assert curves.positions.tolist() == curves.images.position.tolist() == [23]
    assert_fundamental(curves.points, GRADED)


def test_repeated_blows_add_up_whatever_their_trigger_error_and_polarity():
    blows = [shot(GRADED, record=n, noise=2, delay=0.06 + 0.011 * n) for n in range(6)]
    blows = [blow.with_samples(blow.samples * (-1) ** n) for n, blow in enumerate(blows)]

    one, all_six = (picked(*some).images for some in (blows[:1], blows))

    height = [image.power[0, :, np.abs(image.frequency - 30).argmin()].max() for image in (one, all_six)]
    assert 1 - height[1] < 0.6 * (1 - height[0])


def test_noise_before_the_shot_and_dead_traces_do_no_harm():
    samples = shot(GRADED).samples
    samples = np.hstack([np.random.default_rng(0).normal(size=(24, 250)), samples])
    samples[3], samples[9, 400], samples[15] = 0, np.nan, 1e6 * samples[2]
    record = gather(samples, -10, EVEN, start_time=-0.5)
    record = replace(record, headers=record.headers.replace(dead=np.arange(24) == 15))

    assert_fundamental(picked(record).points, GRADED)


def test_picks_keep_to_the_windows():
    points = picked(shot(GRADED), min_velocity=85, max_velocity=130, max_frequency=30, max_offset=40).points

    assert points.velocity.min() >= 85 and points.velocity.max() <= 130 and points.frequency.max() <= 30
    assert set(points.position) == {15} and set(points.aperture) == {30}
    assert_fundamental(points, GRADED, low=11, high=18)


def faster(earth, factor):
    return (earth[0], np.multiply(earth[1], factor), np.multiply(earth[2], factor), earth[3])


def test_a_rolling_line_follows_the_ground_and_names_the_record_without_a_wave():
    earths = [faster(GRADED, 1 + 0.1 * n) for n in range(5)]
    records = [shot(earth, 4.0 * n - 10, EVEN + 4 * n, record=n) for n, earth in enumerate(earths)]
    records[2] = records[2].with_samples(np.random.default_rng(0).normal(size=(24, 1000)))

    with pytest.warns(NsprocWarning, match="No usable surface wave in record 2"):
        curves = picked(*records)

    assert curves.positions.tolist() == [23, 27, 35, 39]
    for n in (0, 1, 3, 4):
        assert_fundamental(curves.at(23 + 4 * n), earths[n], low=10)


def test_the_two_sides_of_a_split_spread_give_their_mean_and_a_sigma_that_covers_both():
    receivers = np.concatenate([-EVEN[::-1] - 5, EVEN + 5])
    slow, fast = (shot(faster(GRADED, factor), 0, receivers).samples for factor in (0.94, 1.06))

    points = picked(gather(np.vstack([slow[:24], fast[24:]]), 0, receivers)).points

    assert_fundamental(points, GRADED, low=12, high=33)
    assert (points.sigma > 0.05 * points.velocity).all()


def random_earth(random, reversal):
    vs = np.sort(random.uniform(90, 330, 3))[[[0, 1, 2], [0, 2, 1], [1, 0, 2]][reversal]]
    vs = np.append(vs, vs.max() * random.uniform(1.3, 2.5))
    vp = np.maximum(vs * random.uniform(1.8, 2.6), 1500 * (np.arange(4) >= random.integers(1, 5)))
    return random.uniform([1, 2, 4], [4, 6, 10]), vp, vs, 1900


def test_on_random_earths_the_fundamental_is_right_within_its_sigma():
    error, sigma = [], []
    for seed in range(60):
        earth = random_earth(np.random.default_rng(1000 + seed), seed % 3)
        points = picked(shot(earth, record=seed, noise=0.3)).points
        points = points.take(points.mode == 0)
        error.extend(errors(points, earth))
        sigma.extend(points.sigma / points.velocity)

    error, sigma = np.array(error), np.array(sigma)
    assert np.nanmean(error) < 0.015 and np.mean(error < 2 * sigma) > 0.93 and np.median(sigma) < 0.02


@pytest.mark.parametrize("channels", [6, 12, 24, 48])
def test_noise_gives_a_message_and_no_curve(channels):
    for seed in range(5):
        with pytest.raises(DataError, match="No usable surface wave in record 1: no ridge"):
            picked(gather(np.random.default_rng(seed).normal(size=(channels, 500)), -5, 2.0 * np.arange(channels)))


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize(
    "arrival",
    [(EVEN + 5) / 340, np.minimum((EVEN + 5) / 400, 0.03 + (EVEN + 5) / 1800), 0 * EVEN],
    ids=["air", "refractions", "crosstalk"],
)
def test_a_wave_without_dispersion_is_not_taken_for_a_surface_wave(arrival, noise):
    square = (np.pi * 40 * (INTERVAL * np.arange(500) - 0.04 - arrival[:, None])) ** 2
    samples = (1 - 2 * square) * np.exp(-square) + noise * np.random.default_rng(0).normal(size=square.shape)

    with pytest.raises(DataError, match="No usable surface wave"):
        picked(gather(samples, -5, EVEN))


@pytest.mark.parametrize(
    ("change", "settings", "reason"),
    [
        (lambda record: record.with_samples(0 * record.samples), {}, "6 live traces"),
        (lambda record: record, {"min_offset": 50}, "6 live traces"),
        (lambda record: replace(record, start_time=-5.0), {}, "no samples after the shot"),
        (lambda record: replace(record, start_time=5.0), {"end": 1}, "no samples after the shot"),
        (lambda record: record, {"min_frequency": 400}, "band is too narrow"),
        (lambda record: record, {"max_velocity": 20}, "no ridge"),
    ],
)
def test_the_message_says_why_there_is_no_curve(change, settings, reason):
    with pytest.raises(DataError, match=reason):
        picked(change(shot(GRADED)), **settings)
