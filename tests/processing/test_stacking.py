from dataclasses import replace

import numpy as np
import pytest

from nsproc import processing, synthetic
from nsproc.core.errors import DataError, NsprocWarning, UsageError
from nsproc.core.geometry import Geometry, LineAxis, Relations, Stations
from nsproc.core.traces import Gather, TraceHeaders, TraceStream
from nsproc.statics import to_floating_datum

TIMES = 0.002 * np.arange(600)


def wavelets(arrival):
    phase = (np.pi * 30 * (TIMES - arrival[:, None])) ** 2
    headers = TraceHeaders(record=np.ones(len(arrival)), channel=np.arange(len(arrival)))
    return Gather((1 - 2 * phase) * np.exp(-phase), 0.002, 0.0, headers)


def peak_times(samples, near):
    fine = np.arange(near - 0.015, near + 0.015, 0.002 / 8)
    return fine[(samples @ np.sinc(np.arange(samples.shape[1])[:, None] - fine / 0.002)).argmax(axis=1)]


@pytest.fixture(scope="module")
def earth():
    line = synthetic.reflection_line(shots=24, receivers=100, channels=80, components=1, ground_roll=1.0, seed=3)
    return replace(line, traces=TraceStream.of(list(line.traces)))


@pytest.fixture(scope="module")
def line(earth):
    return processing.prepare_stack(earth.traces, earth.geometry, earth.p_statics)


@pytest.fixture(scope="module")
def velocities(line):
    return processing.pick_velocities(line)


def changed(earth, change):
    return earth.traces.map(lambda gather: gather.with_samples(change(gather.samples, gather.headers)))


def test_a_hyperbola_from_the_floating_datum_is_flat_at_its_time_from_the_flat_one():
    offset, static = np.linspace(0, 800, 9), np.linspace(-0.02, 0.03, 9)
    gather = wavelets(np.hypot(0.5, offset / 2000) + 0.1 - static)
    flat, _ = processing.correct_moveout(gather, offset, TIMES, 2000.0, static=static, floating=0.1)
    assert flat[:, 300] == pytest.approx(1, abs=0.01)
    assert peak_times(flat, 0.6) == pytest.approx(0.6, abs=3e-4)


def test_ps_moveout_follows_the_ray_to_an_offset_of_one_and_a_half_depths():
    depth, vp, vs = 500.0, 2400.0, 1000.0
    offset, point = np.linspace(0, 750, 6), np.linspace(0, 750, 3001)[:, None]
    gather = wavelets((np.hypot(point, depth) / vp + np.hypot(offset - point, depth) / vs).min(axis=0))
    vertical, velocity = depth / vp + depth / vs, np.sqrt(vp * vs)
    converted, _ = processing.correct_moveout(gather, offset, TIMES, velocity, vp_vs=vp / vs)
    hyperbolic, _ = processing.correct_moveout(gather, offset, TIMES, velocity)
    assert peak_times(converted, vertical) == pytest.approx(vertical, abs=0.002)
    assert abs(peak_times(hyperbolic, vertical)[-1] - vertical) > 0.01


def test_the_mute_begins_where_the_stretch_is_reached():
    gather = wavelets(np.zeros(1)).with_samples(np.ones((1, 600)))
    _, live = processing.correct_moveout(gather, np.array([600.0]), TIMES, 2000.0, stretch=0.25)
    assert TIMES[live[0] > 0][0] == pytest.approx(0.3 / np.sqrt(1.25**2 - 1), abs=0.0021)


@pytest.mark.parametrize(("vp_vs", "expected"), [(None, 300.0), (3.0, 350.0)])
def test_a_trace_across_a_bend_falls_at_the_nearest_point_of_the_line(vp_vs, expected):
    position = np.arange(0.0, 601, 10)
    angle = position / 1000
    stations = Stations(station=position, position=position, x=1000 * np.sin(angle), y=1000 * np.cos(angle))
    geometry = Geometry(stations, stations, Relations.empty(), LineAxis(position=position, x=stations.x, y=stations.y))
    bins = processing.bin_traces(geometry, np.full(61, 20), np.arange(61), vp_vs)
    assert bins.size == (5 if vp_vs is None else 7.5)
    assert bins.position[bins.index[40]] == pytest.approx(expected, abs=1.0)
    assert np.hypot(bins.x, bins.y) == pytest.approx(1000, abs=0.1)


def test_picks_are_the_rms_velocities_and_reflectors_stack_at_their_times(earth, line, velocities):
    reflectors, stack = earth.reflectors, processing.stack(line, velocities).gather
    assert velocities.at(np.array([250.0]), reflectors.pp_time)[0] == pytest.approx(reflectors.rms_velocity, rel=0.04)
    for time, strength in zip(reflectors.pp_time, reflectors.strength, strict=True):
        assert peak_times(np.sign(strength) * stack.samples[stack.headers.fold > 7], time) == pytest.approx(
            time, abs=0.002
        )
    assert stack.headers.fold.sum() == len(earth.traces.headers)
    assert (stack.headers.datum == earth.p_statics.datum).all()


def test_statics_to_a_floating_datum_give_the_same_stack(earth, line, velocities):
    floated = processing.prepare_stack(earth.traces, earth.geometry, to_floating_datum(earth.p_statics, 300))
    expected = processing.stack(line, velocities).gather.samples
    assert processing.stack(floated, velocities).gather.samples == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("by", ["receiver", "source"])
def test_a_station_stack_shows_a_wrong_static_at_its_station(earth, line, velocities, by):
    error = {"source": np.zeros(24), "receiver": np.zeros(100)}
    error[by][12] = 0.006
    stack = processing.stack(line.shifted(**error), velocities, by)
    time = earth.reflectors.pp_time[2]
    assert peak_times(stack.gather.samples, time) - time == pytest.approx(error[by][stack.rows], abs=0.0015)


def test_reversed_and_broken_receivers_do_not_harm_the_stack(earth, line, velocities):
    stations = earth.geometry.receivers.station

    def spoil(samples, headers):
        samples = np.where(np.isin(headers.receiver_station, stations[[30, 31, 70]])[:, None], -samples, samples)
        return np.where((headers.receiver_station == stations[50])[:, None], np.nan, samples)

    spoilt = processing.prepare_stack(changed(earth, spoil), earth.geometry, earth.p_statics)
    assert processing.stack(spoilt, velocities).power == pytest.approx(
        processing.stack(line, velocities).power, rel=0.03
    )


@pytest.mark.filterwarnings("ignore::nsproc.core.errors.NsprocWarning")
@pytest.mark.parametrize("size", [0.002, 0.005])
def test_residual_statics_undo_random_shifts_within_their_sigma(line, size):
    random = np.random.default_rng(1)
    source, receiver = random.normal(0, size, 24), random.normal(0, size, 100)
    found = processing.residual_statics(line.shifted(source, receiver))
    error = (found.receivers.static + receiver)[10:-10]
    assert error.std() < size / 4
    assert error.std() < 2 * np.median(found.receivers.sigma) < size
    assert (found.sources.static + source)[2:-2].std() < size / 4
    assert np.isnan(found.datum)


def test_residual_statics_leave_a_dip_alone(earth, line):
    source, receiver = (2e-5 * (end.position - 250) for end in (earth.geometry.sources, earth.geometry.receivers))
    assert processing.residual_statics(line.shifted(source, receiver)).receivers.static.std() < 0.15 * receiver.std()


def test_a_reversed_source_is_named_and_not_shifted_by_half_a_period(earth, velocities):
    traces = changed(earth, lambda samples, headers: -samples if headers.record[0] == 12 else samples)
    line = processing.prepare_stack(traces, earth.geometry, earth.p_statics)
    with pytest.warns(NsprocWarning, match="reversed polarity.* at source"):
        assert np.abs(processing.residual_statics(line, velocities).sources.static).max() < 0.001


def test_noise_has_no_stack_power_and_gets_no_statics(earth, velocities):
    noise = changed(earth, lambda samples, h: np.random.default_rng(h.record[0]).standard_normal(samples.shape))
    line = processing.prepare_stack(noise, earth.geometry, earth.p_statics, band=[5, 10, 60, 90])
    assert abs(processing.stack(line, velocities).power) < 0.005
    with pytest.warns(NsprocWarning, match="too weak"):
        found = processing.residual_statics(line, velocities, rounds=2)
    assert not found.receivers.static.any()
    assert found.receivers.extrapolated.all()


def test_what_does_not_belong_together_is_refused(earth, line, velocities):
    with pytest.raises(DataError, match="datum"):
        processing.stack(line, replace(velocities, datum=velocities.datum + 20))
    with pytest.raises(UsageError, match="PS velocities"):
        processing.stack(line, replace(velocities, vp_vs=2.0))
    with pytest.raises(DataError, match="stack already"):
        processing.prepare_stack(processing.stack(line, velocities).traces, earth.geometry)
    with pytest.raises(UsageError, match="too short"):
        processing.residual_statics(line, start=0.5, end=0.4)


@pytest.mark.parametrize("disk", [True, False])
def test_a_line_too_large_for_memory_gives_the_same_stack(earth, line, velocities, monkeypatch, tmp_path, disk):
    monkeypatch.setattr("nsproc.processing.stacking.prestack._CACHE_BYTES", 500_000)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path if disk else tmp_path / "missing"))
    reads = []
    traces = TraceStream(earth.traces.headers, lambda record: reads.append(record) or earth.traces.read(record))
    large = processing.prepare_stack(traces, earth.geometry, earth.p_statics)
    processing.stack(large, velocities)
    reads.clear()
    stacked = processing.stack(large, velocities)
    assert np.array_equal(stacked.gather.samples, processing.stack(line, velocities).gather.samples)
    assert bool(reads) != disk
    assert not list(tmp_path.iterdir())


def test_moveout_counts_from_the_shot_and_not_from_the_first_sample():
    offset = np.linspace(0, 800, 9)
    gather = replace(wavelets(np.hypot(0.5, offset / 2000) + 0.05), start_time=-0.05)
    flat, _ = processing.correct_moveout(gather, offset, TIMES, 2000.0)
    assert flat[:, 250] == pytest.approx(1, abs=0.01)
