"""The picker on two-layer records whose onsets are known in closed form."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from nsproc.core.errors import DataError, NsprocWarning, UsageError
from nsproc.core.traces import Gather, TraceHeaders, TraceStream
from nsproc.refraction import pick_first_breaks

PERIOD = 0.02
OFFSET = np.arange(-23.5, 24) * 4


def wavelet(time, period):
    cycles = np.maximum(time, 0) / period
    return 8 * cycles * np.exp(-3 * cycles) * np.sin(2 * np.pi * cycles)


def record(offset=OFFSET, scale=1.0, start=0.0, delay=0.0, direct=600.0, air=0.0):
    """A gather with ground roll five times the first arrival, and its onsets. `scale` stretches space and time."""
    distance = np.abs(offset)[:, None]
    onset = np.minimum(distance / direct, 0.03 + distance / 2000) + delay
    time = start + 0.0005 * np.arange(1400)
    samples = wavelet(time - onset, PERIOD) + 5 * wavelet(time - delay - 0.01 - distance / (0.4 * direct), 0.06)
    samples += air * wavelet(time - distance / 340, 0.002)
    samples += 0.015 * np.random.default_rng(1).normal(size=samples.shape)
    headers = TraceHeaders(
        record=np.ones(len(offset)),
        channel=np.arange(len(offset)),
        source_x=0,
        source_y=0,
        source_position=0,
        receiver_x=offset * scale,
        receiver_y=0,
        receiver_position=offset * scale,
    )
    return Gather(samples, 0.0005 * scale, start * scale, headers), onset[:, 0] * scale


def picked(gather, **options):
    picks = pick_first_breaks(TraceStream.of([gather]), **options).times
    time = np.full(len(gather), np.nan)
    time[picks.channel] = picks.time
    return time


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"scale": 0.25},
        {"scale": 5},
        {"start": -0.2},
        {"delay": 0.07},
        {"start": -0.2, "delay": -0.04},
        {"offset": np.arange(48, 0, -1) * 4.0},
    ],
    ids=["split", "hammer", "dynamite", "pre-trigger", "early trigger", "late trigger", "end-on"],
)
def test_picks_lie_within_a_twentieth_of_a_period_of_the_onset(case):
    gather, onset = record(**case)
    assert np.mean(np.abs(picked(gather) - onset) < PERIOD * case.get("scale", 1) / 20) >= 0.95


def test_air_wave_ahead_of_slow_ground_is_not_the_pick():
    offset = np.arange(1.0, 49)
    gather, onset = record(offset, direct=180, air=0.3, start=-0.05)
    behind_air = onset > offset / 340 + 0.004
    assert np.median(np.abs(picked(gather) - onset)[behind_air]) < 0.001


def test_reversed_and_clipped_traces_keep_their_onsets():
    gather, onset = record()
    gather.samples[[5, 33, 40]] *= -1
    np.clip(gather.samples, -0.6, 0.6, out=gather.samples)
    assert np.abs(picked(gather) - onset)[[4, 5, 6, 33, 40]].max() < 0.001


def test_a_station_static_is_kept():
    gather, onset = record()
    gather.samples[10] = np.roll(gather.samples[10], 6)
    assert picked(gather)[10] == pytest.approx(onset[10] + 0.003, abs=0.001)


def test_unusable_traces_are_left_unpicked():
    gather, _ = record()
    gather.samples[3], gather.samples[8, 100] = 0, np.nan
    gather.headers.dead[12], gather.headers.receiver_x[30] = True, np.nan
    gather.samples[40] = np.random.default_rng(2).normal(size=1400)
    assert np.flatnonzero(np.isnan(picked(gather))).tolist() == [3, 8, 12, 30, 40]


@pytest.mark.parametrize("smoothing", [0.1, 2, 8])
def test_noise_gives_no_picks(smoothing):
    gather, _ = record()
    noise = gaussian_filter1d(np.random.default_rng(3).normal(size=gather.samples.shape), smoothing)
    with pytest.warns(NsprocWarning, match="No first arrival"):
        assert np.isnan(picked(gather.with_samples(noise))).all()


def test_nothing_is_picked_beyond_max_offset():
    assert (np.isfinite(picked(record()[0], max_offset=60)) == (np.abs(OFFSET) <= 60)).all()


@pytest.mark.parametrize(
    "options", [{"min_velocity": 900, "max_velocity": 300}, {"max_offset": -1}, {"period": 20}, {"onset_level": 2}]
)
def test_an_impossible_option_is_named(options):
    with pytest.raises(UsageError, match=next(iter(options))):
        picked(record()[0], **options)


def test_a_line_without_geometry_is_refused():
    with pytest.raises(DataError, match="geometry"):
        picked(record(np.zeros(12))[0])
