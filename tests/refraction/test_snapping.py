"""Picks move to the features of a wavelet whose closed form is known: a sine that starts at the arrival."""

import numpy as np
import pytest

from nsproc import refraction
from nsproc.core import Gather, Picks, PickTimes, ShotShifts, TraceHeaders, TraceStream

PERIOD = 0.02
ARRIVAL = 0.05 + 0.00137 * np.arange(12)


def stream(polarity=1):
    lag = np.arange(800) * 0.00025 - ARRIVAL[:, None]
    samples = polarity * np.sin(2 * np.pi * lag / PERIOD) * (lag > 0) * (lag < 3 * PERIOD)
    samples += np.random.default_rng(1).normal(0, 0.01, samples.shape)
    return TraceStream.of([Gather(samples, 0.00025, 0.0, TraceHeaders(record=[1] * 12, channel=np.arange(12) + 1))])


def picks(time, **more):
    return Picks(PickTimes(record=[1] * 12, channel=np.arange(12) + 1, time=time), **more)


@pytest.mark.parametrize(("feature", "phase"), [("peak", 0.25), ("zero-crossing", 0.5), ("trough", 0.75)])
def test_the_feature_that_follows_the_onset(feature, phase):
    moved = refraction.snap_picks(stream(), picks(ARRIVAL), feature, following=True)

    np.testing.assert_allclose(moved.times.time, ARRIVAL + phase * PERIOD, atol=1e-4)


@pytest.mark.parametrize(("feature", "phase"), [("onset", 0.0), ("trough", 0.25), ("peak", 0.75)])
def test_rough_picks_snap_to_the_nearest_feature(feature, phase):
    rough = ARRIVAL + phase * PERIOD + np.resize([-0.003, 0.002], 12)

    moved = refraction.snap_picks(stream(-1), picks(rough), feature, window=0.008)

    np.testing.assert_allclose(moved.times.time, ARRIVAL + phase * PERIOD, atol=3e-4)


def test_picks_in_corrected_time_snap_on_the_recorded_traces():
    corrected = picks(ARRIVAL - 0.03, shifts=ShotShifts(record=[1], shift=-0.03))

    moved = refraction.snap_picks(stream(), corrected, "peak")

    np.testing.assert_allclose(moved.times.time, ARRIVAL - 0.03 + PERIOD / 4, atol=1e-4)


def test_a_pick_with_nothing_in_reach_is_dropped():
    moved = refraction.snap_picks(stream(), picks(ARRIVAL + np.eye(12)[3] * -0.018), "peak", window=0.008)

    assert 4 not in moved.times.channel
    assert len(moved) == 11


def test_snapped_picks_follow_a_later_correction_of_their_input(project):
    project.edit("L1/picks", kill=[(2, 5)])
    project.run("snap-picks", line="L1", feature="peak")
    project.revert("L1/picks@1")
    project.rerun()

    assert len(project.get("L1/snapped-picks")) == len(project.get("L1/snapped-picks@1")) + 1


def test_the_picker_times_troughs_on_request(project):
    project.run("first-breaks", line="L1", feature="trough", output="troughs")

    record, troughs = project.get("L1/raw").read(3), project.get("L1/troughs").times
    rows = troughs.find(record.headers)
    at_picks = [
        np.interp(troughs.time[row], record.times, trace)
        for row, trace in zip(rows, record.samples, strict=True)
        if row >= 0
    ]
    assert len(at_picks) >= 38
    assert max(at_picks) < 0
