"""Two-station, group-velocity and S-transform methods, on waves whose dispersion is known."""

from functools import partial

import numpy as np
import pytest

from nsproc import formats
from nsproc import surface_waves as sw
from nsproc.core.curves import UNLABELLED, CurvePoints, Curves
from nsproc.core.errors import DataError, NsprocWarning, UsageError
from nsproc.core.traces import Gather, TraceHeaders, TraceStream

DT, COUNT = 0.002, 1000
OFFSETS = 10 + 2.0 * np.arange(24)
PHASE_METHODS = ["cross-spectrum", "cross-correlation", "sum-difference"]


def phase(f):
    return 150 + 150 * np.exp(-f / 15)


def group(f):
    return phase(f) / (1 + f / phase(f) * 10 * np.exp(-f / 15))


def attenuation(f):
    return 2 * np.pi * f * 0.015 / phase(f)


def record(offsets=OFFSETS, noise=0.01, seed=0, delay=0.06, velocity=phase, peak=22.0):
    """A damped cylindrical wave from a Ricker wavelet; the noise is relative to the farthest trace's peak."""
    f, x = np.fft.rfftfreq(4 * COUNT, DT), np.abs(offsets)[:, None]
    wavelet = f**2 * np.exp(-((f / peak) ** 2) - 2j * np.pi * f * delay)
    traces = np.fft.irfft(wavelet * np.exp(-2j * np.pi * f * x / velocity(f) - attenuation(f) * x) / np.sqrt(x))
    traces = traces[:, :COUNT]
    return traces + noise * np.abs(traces).max(axis=1).min() * np.random.default_rng(seed).normal(size=traces.shape)


def error(points, truth, low=0, high=np.inf):
    band = (points.frequency >= low) & (points.frequency <= high)
    return np.abs(points.velocity / truth(points.frequency) - 1)[band]


def covers(points, low, high):
    return points.frequency.min() <= low and points.frequency.max() >= high


MEASURES = {
    "sasw": sw.two_station_velocity,
    "narrow-band": sw.group_arrival_velocity,
    "moving-window": partial(sw.group_arrival_velocity, method="moving-window"),
    "s-transform": lambda *args, **options: sw.s_transform_dispersion(*args, **options).phase,
    "slant-stack": lambda *args, **options: sw.s_transform_slant_stack(*args, **options).points,
}


@pytest.mark.parametrize("method", PHASE_METHODS)
@pytest.mark.parametrize("offsets", [OFFSETS, np.array([-20.0, -32.0])], ids=["spread", "pair"])
def test_two_stations_give_the_phase_velocity(method, offsets):
    points = sw.two_station_velocity(record(offsets), DT, offsets, method=method)
    assert covers(points, 10, 45)
    assert error(points, phase, 10, 45).mean() < 0.005
    assert (error(points, phase) < 3 * points.sigma / points.velocity).all()


def test_noise_at_low_frequencies_adds_no_cycle():
    offsets = np.array([20.0, 36.0])
    rumble = np.fft.irfft(np.fft.rfft(np.random.default_rng(1).normal(size=(5, 2, COUNT)))[..., :20], COUNT)
    clean = record(offsets)
    points = sw.two_station_velocity(clean + 3 * rumble * np.abs(clean).max(), DT, offsets)
    assert covers(points, 17, 40)
    assert error(points, phase, 15).max() < 0.05


def test_a_pair_many_wavelengths_long_is_refused():
    offsets = np.array([20.0, 60.0])
    with pytest.raises(DataError, match="whole cycles"):
        sw.two_station_velocity(record(offsets), DT, offsets, fmin=25)


@pytest.mark.parametrize("name", MEASURES)
def test_mistimed_blows_irregular_spacing_and_bad_traces_do_no_harm(name):
    offsets = OFFSETS + np.random.default_rng(2).uniform(-0.8, 0.8, 24)
    blows = np.array([record(offsets, 0.2, seed, delay) for seed, delay in enumerate([0.06, 0.08, 0.05, 0.07])])
    blows[:, 5], blows[:, 12] = 0, -blows[:, 12]
    points = MEASURES[name](blows, DT, offsets)
    assert covers(points, 12, 35)
    assert error(points, group if points.group[0] else phase, 12, 35).mean() < (0.025 if points.group[0] else 0.005)


@pytest.mark.parametrize("name", ["narrow-band", "moving-window", "slant-stack"])
def test_envelopes_travel_at_the_group_velocity(name):
    points = MEASURES[name](record(), DT, OFFSETS)
    assert points.group.all() and covers(points, 8, 45)
    assert error(points, group, 8, 45).mean() < 0.01


@pytest.mark.parametrize("method", ["narrow-band", "moving-window"])
def test_one_trace_gives_the_group_velocity_from_the_source(method):
    offsets = np.array([80.0])
    points = sw.group_arrival_velocity(record(offsets, delay=0.2), DT, offsets, method=method, start_time=-0.2)
    assert covers(points, 10, 35)
    assert error(points, group, 10, 35).mean() < 0.015


def test_s_transform_sums_over_time_to_the_fourier_spectrum():
    trace, frequency = record(delay=0.8)[0] * np.hanning(COUNT), np.array([15.0, 30.0])
    times = -0.1 + DT * np.arange(COUNT)
    plane = sw.generalized_s_transform(trace, DT, frequency, window_periods=2, start_time=-0.1)
    assert plane.sum(axis=1) == pytest.approx(np.exp(-2j * np.pi * frequency[:, None] * times) @ trace, rel=1e-3)


def test_s_transform_of_a_spike_is_a_gaussian_of_the_stated_width():
    plane = sw.generalized_s_transform(np.eye(COUNT)[500], DT, [20.0], window_periods=3)
    lag, sigma = DT * (np.arange(COUNT) - 500), 3 / 20
    assert np.abs(plane[0]) == pytest.approx(DT * np.exp(-0.5 * (lag / sigma) ** 2) / sigma / np.sqrt(2 * np.pi))


@pytest.mark.parametrize(("noise", "tolerance"), [(0.01, 1), (0.2, 3)])
def test_s_transform_gives_wavenumber_velocities_and_attenuation(noise, tolerance):
    wave = sw.s_transform_dispersion(record(noise=noise), DT, OFFSETS)
    f = wave.phase.frequency
    band = (f > 12) & (f < 35)
    assert covers(wave.phase, 12, 35) and covers(wave.group, 12, 35)
    assert wave.wavenumber[band] == pytest.approx(2 * np.pi * f[band] / phase(f[band]), rel=0.005 * tolerance)
    assert error(wave.group, group, 12, 35).mean() < 0.01 * tolerance
    assert np.abs(wave.phase.attenuation / attenuation(f) - 1)[band].mean() < 0.04 * tolerance


def test_stronger_dispersion_gets_a_longer_window():
    offsets = 20 + 6.0 * np.arange(24)
    weak, strong = (
        sw.s_transform_dispersion(record(offsets, velocity=law), DT, offsets).window_periods
        for law in (lambda f: 250 + 0 * f, lambda f: 200 + 250 / (1 + (f / 20) ** 4))
    )
    assert strong > weak


def test_slant_stack_shows_two_modes_apart():
    offsets = 20 + 5.0 * np.arange(24)
    samples = record(offsets) + 0.6 * record(offsets, velocity=lambda f: 450 + 0 * f)
    images = sw.s_transform_slant_stack(samples, DT, offsets, velocity=np.arange(80.0, 800, 2), intercept=0.06).images
    column = np.abs(images.frequency - 25).argmin()
    power, slow = images.power[0, :, column], images.velocity < 250
    assert images.velocity[(power * slow).argmax()] == pytest.approx(group(images.frequency[column]), rel=0.03)
    assert images.velocity[(power * ~slow).argmax()] == pytest.approx(450, rel=0.05)


@pytest.mark.parametrize("name", MEASURES)
@pytest.mark.parametrize("shape", [(1, 3), (1, 9), (1, 24), (3, 3), (5, 24)])
def test_noise_gets_a_message_and_no_curve(name, shape):
    with pytest.raises(DataError, match="No usable surface wave"):
        MEASURES[name](np.random.default_rng(3).normal(size=(*shape, 500)), DT, OFFSETS[: shape[1]])


@pytest.mark.parametrize("name", MEASURES)
def test_what_all_traces_feel_at_once_is_no_wave(name):
    with pytest.raises(DataError, match="No usable surface wave"):
        MEASURES[name](np.tile(record()[0], (24, 1)), DT, OFFSETS)


@pytest.mark.parametrize(
    ("offsets", "options", "message"),
    [(OFFSETS[1:], {}, "offset for each"), (OFFSETS - 21, {}, "both sides"), (OFFSETS, {"fmin": -1}, "positive")],
)
def test_wrong_calls_are_explained(offsets, options, message):
    with pytest.raises(UsageError, match=message):
        sw.two_station_velocity(record(), DT, offsets, **options)


def test_shots_from_both_ends_give_one_curve_at_the_middle_of_the_spread():
    def gather(number, source, samples=None):
        x = 100 + 2.0 * np.arange(24)
        headers = TraceHeaders(
            record=np.full(24, number), channel=np.arange(24), source_position=source, source_x=source, source_y=0,
            receiver_position=x, receiver_x=x, receiver_y=0,
        )  # fmt: skip
        return Gather(record(x - source, seed=number) if samples is None else samples, DT, 0.0, headers)

    stream = TraceStream.of([gather(1, 90), gather(2, 90), gather(3, 160), gather(4, 80, np.zeros((24, COUNT)))])
    with pytest.warns(NsprocWarning, match=r"gave no curve.*records 4"):
        curves = sw.measure_shots(stream, sw.two_station_velocity)
    assert curves.positions.tolist() == [123]
    assert error(curves.points, phase).mean() < 0.005
    part = sw.measure_shots(TraceStream.of([gather(1, 90)]), sw.two_station_velocity, min_offset=14, max_offset=40)
    assert part.positions.tolist() == [90 + (14 + 40) / 2]


def layer_curve(wave="rayleigh", kind="group", top=70):
    f, vs = np.geomspace(4, top, 90), np.array([180.0, 450.0])
    velocity = (sw.group_velocity if kind == "group" else sw.phase_velocity)([6.0], 2 * vs, vs, [1900] * 2, f, 0, wave)
    return Curves(CurvePoints(frequency=f, velocity=velocity, group=kind == "group", love=wave == "love"))


@pytest.mark.parametrize("half_space_vs", [None, 450])
@pytest.mark.parametrize(("wave", "kind"), [("rayleigh", "group"), ("love", "group"), ("rayleigh", "phase")])
def test_airy_phase_gives_the_layer(wave, kind, half_space_vs):
    model = sw.airy_model(layer_curve(wave, kind), poisson=1 / 3, half_space_vs=half_space_vs)
    assert model.thickness[0, 0] == pytest.approx(6, rel=0.04)
    assert model.vs[0] == pytest.approx([180, 450], rel=0.04)


def test_a_curve_that_stops_before_its_minimum_gives_no_layer():
    with pytest.raises(DataError, match="no minimum"):
        sw.airy_model(layer_curve(top=12))


def test_points_of_a_dominant_higher_mode_are_not_called_fundamental(data):
    shot = formats.read_traces(data / "synthetic/benchmarks/model_2/46m_2m_-10m.su")
    points = sw.two_station_velocity(shot.samples, shot.interval, shot.headers.offset)
    truth = partial(sw.phase_velocity, [2, 4, 8], [360, 1000, 1400, 1400], [180, 120, 180, 360], [1800] * 4)
    fundamental = points.take(points.mode == 0)
    assert covers(fundamental, 8, 25) and error(fundamental, truth).mean() < 0.01
    assert (points.mode[points.frequency > 32] == UNLABELLED).all()
