"""The picker on whole two-layer lines: P, S behind P, and correlated sweeps. Times are known in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import chirp, fftconvolve

from nsproc.core import notes
from nsproc.core.columns import values_at
from nsproc.core.errors import DataError, NsprocWarning, UsageError
from nsproc.core.picks import Picks, ShotShifts
from nsproc.core.traces import Component, Gather, TraceHeaders, TraceStream
from nsproc.processing.filters import bandpass
from nsproc.refraction import pick_first_breaks
from nsproc.synthetic import reflection_line

PERIOD = 0.02
TIME = 0.001 * np.arange(800)
RECEIVERS = 4.0 * np.arange(48)
SOURCES = 2 + 20.0 * np.arange(10)
DISTANCE = np.abs(RECEIVERS - SOURCES[:, None])
P_TIME = np.minimum(DISTANCE / 600, 0.03 + DISTANCE / 2000)
S_TIME = np.minimum(DISTANCE / 240, 0.08 + DISTANCE / 850)
FAR = DISTANCE > 30


def wave(onset, period=PERIOD):
    cycles = np.maximum(TIME - onset[..., None], 0) / period
    return 8 * cycles * np.exp(-3 * cycles) * np.sin(2 * np.pi * cycles)


def noise(level):
    return level * np.random.default_rng(1).normal(size=(*DISTANCE.shape, len(TIME)))


def line(samples, component=Component.UNKNOWN):
    stations = {"source_y": 0, "receiver_y": 0, "receiver_x": RECEIVERS, "receiver_position": RECEIVERS}
    headers = TraceHeaders(record=np.zeros(48), channel=np.arange(48), component=component, **stations)
    return TraceStream.of(
        [
            Gather(samples[n], 0.001, 0.0, headers.replace(record=n + headers.record, source_x=x, source_position=x))
            for n, x in enumerate(SOURCES)
        ]
    )


def errors(traces, truth, **options):
    picks = pick_first_breaks(traces, **options).times
    time = np.full(truth.shape, np.inf)
    time[picks.record, picks.channel] = picks.time
    return np.abs(time - truth)


def chosen_wavelet(traces):
    choices = {}
    listener = notes.Listener()
    listener.choose = lambda choice: choices.update({choice.name: choice.value})
    with notes.listening(listener):
        pick_first_breaks(traces)
    return choices["wavelet"]


def radial():
    return line(
        0.3 * wave(P_TIME) + 2 * wave(S_TIME, 0.03) + 3 * wave(DISTANCE / 215, 0.05) + noise(0.01), Component.RADIAL
    )


def correlated():
    sweep_time = 0.001 * np.arange(4000)
    taper = np.minimum(1, np.minimum(sweep_time, 4 - sweep_time) / 0.15)
    sweep = taper * chirp(sweep_time, 12, 4, 90)
    klauder = np.correlate(sweep, sweep, "full") / (sweep**2).sum()
    signal = np.interp(TIME - 0.1 - P_TIME[..., None], 0.001 * np.arange(-3999, 4000), klauder)
    return signal + fftconvolve(noise(0.1), klauder[None, None] / 6, "same", axes=2)


def test_the_other_records_recover_a_weak_first_lobe():
    samples = wave(P_TIME)
    first_lobe = (P_TIME[4, 34:, None] + PERIOD / 2) > TIME
    samples[4, 34:] *= np.where(first_lobe, 0.04, 1)
    traces = line(samples + noise(0.02))
    assert np.median(errors(traces, P_TIME, whole_line=False)[4, 34:]) > PERIOD / 4
    assert np.median(errors(traces, P_TIME)[4, 34:]) < PERIOD / 10


def test_mistimed_records_and_station_statics_keep_their_times():
    truth = P_TIME.copy()
    truth[3] += 0.06
    truth[:, 20] += 0.003
    truth[6, 5] += 0.003
    error = errors(line(wave(truth) + noise(0.01)), truth)
    assert max(error[3].max(), error[:, 20][FAR[:, 20]].max(), error[6, 5]) < 0.001


def test_a_shot_at_the_wrong_station_is_picked_where_its_arrivals_are():
    truth = P_TIME.copy()
    truth[4] = np.roll(truth[4], 3)
    truth[4, :3] = truth[4, 3] + np.array([3, 2, 1]) * 4 / 2000
    assert np.mean(errors(line(wave(truth) + noise(0.01)), truth)[4] < 0.001) > 0.85


def test_correlated_sweeps_are_recognized_and_timed_at_the_main_lobe():
    samples = -correlated()
    samples[:, 11] *= -1
    assert chosen_wavelet(line(samples)) == "zero-phase"
    assert np.mean(errors(line(samples), 0.1 + P_TIME) < 0.001) > 0.98


def test_filtered_impulsive_records_are_not_taken_for_sweeps():
    traces = line(wave(P_TIME) + noise(0.05)).map(lambda gather: bandpass(gather, [5, 10, 80, 100]))
    assert chosen_wavelet(traces) == "causal"


def test_the_s_refraction_is_found_behind_the_p_wave():
    with pytest.warns(NsprocWarning, match="identified by its energy"):
        assert np.mean(errors(radial(), S_TIME, wave="s")[FAR] < 0.003) > 0.9


def test_an_s_wave_that_comes_first_is_the_pick():
    traces = line(wave(S_TIME, 0.03) + 3 * wave(0.01 + DISTANCE / 215, 0.05) + noise(0.01), Component.TRANSVERSE)
    assert np.mean(errors(traces, S_TIME, wave="s")[FAR] < 0.003) > 0.95


def test_a_rough_corridor_leads_to_the_s_wave():
    error = errors(radial(), S_TIME, wave="s", corridor=[[0, 0], [25, 0.1], [150, 0.265]], half_width=0.025)
    assert np.mean(error[FAR] < 0.003) > 0.9


def test_p_picks_in_corrected_time_guide_s_picks_in_recorded_time():
    times = pick_first_breaks(radial()).times
    guide = Picks(replace(times, time=times.time - 0.05), shifts=ShotShifts(record=np.arange(10), shift=-0.05))
    assert np.mean(errors(radial(), S_TIME, wave="s", guide=guide, vp_vs=2.5)[FAR] < 0.003) > 0.9


def test_a_guide_of_other_traces_is_refused():
    times = pick_first_breaks(radial()).times
    with pytest.raises(DataError, match="guide"):
        pick_first_breaks(radial(), guide=Picks(replace(times, record=times.record + 100)))


@pytest.mark.parametrize(
    "options",
    [
        {"corridor": [[0, 0]]},
        {"corridor": [[0, 0], [0, 1]]},
        {"corridor": [[0, 0], [1]]},
        {"half_width": 0.01},
        {"vp_vs": 0.5, "wave": "s"},
        {"wavelet": "mixed"},
    ],
)
def test_impossible_guidance_is_named(options):
    with pytest.raises(UsageError, match=next(iter(options))):
        pick_first_breaks(line(wave(P_TIME)), **options)


@pytest.mark.parametrize("earth", [{"anomaly": 12}, {"anomaly": 9, "ground_roll": 11, "seed": 10}])
def test_ground_roll_close_behind_the_first_arrival_does_not_set_the_period(earth):
    line = reflection_line(shots=12, receivers=48, channels=48, components=1, **earth)
    picks, truth = pick_first_breaks(line.traces).times, line.picks.times

    assert np.mean(np.abs(values_at(picks.time, picks.find(truth)) - truth.time) < 0.002) > 0.95
