import numpy as np
import pytest
from scipy import linalg, signal

from nsproc import processing
from nsproc.core.curves import CurvePoints, Curves
from nsproc.core.errors import DataError, NsprocWarning, UsageError
from nsproc.core.geometry import Geometry, LineAxis, Relations, Stations
from nsproc.core.picks import Picks, PickTimes, ShotShifts
from nsproc.core.traces import Component, Gather, TraceHeaders, TraceStream
from nsproc.plots.particle_motion import linearity
from nsproc.plots.record_spectra import fk_power

DT = 0.002
T = DT * np.arange(1000)


def gather(samples, x=None, record=1, start=0.0, **columns):
    samples = np.atleast_2d(samples).astype(np.float32)
    x = 10.0 * np.arange(1, len(samples) + 1) if x is None else x
    places = {"source_x": 0, "source_y": 0, "source_position": 0, "receiver_y": 0, "receiver_position": x}
    channel = np.arange(1, len(samples) + 1)
    headers = TraceHeaders(record=np.full(len(samples), record), channel=channel, receiver_x=x, **places | columns)
    return Gather(samples, DT, start, headers)


def ricker(t, frequency=30):
    return (1 - 2 * (np.pi * frequency * t) ** 2) * np.exp(-((np.pi * frequency * t) ** 2))


def decibels(left, was):
    return 10 * np.log10(np.sum(left**2) / np.sum(was**2))


def test_time_squared_gain_undoes_that_decay_and_counts_from_the_shot():
    after = np.maximum(T - 0.1, DT)
    gained = processing.time_power_gain(gather(after**-2.0, start=-0.1), 2).samples[0]
    assert gained[51:] == pytest.approx(1, rel=1e-5)
    assert not gained[:51].any()


def test_balance_gives_sines_an_amplitude_of_root_two_however_much_is_muted():
    sine = np.sin(2 * np.pi * 25 * T + np.pi / 2 + 0.1)
    balanced = processing.balance(gather([7 * sine, 1e-9 * sine * (T >= 1), 0 * T])).samples
    assert balanced[:2, 500:] == pytest.approx(np.sqrt(2) * np.array([sine, sine])[:, 500:], abs=1e-5)
    assert not balanced[2].any()


@pytest.mark.parametrize("causal", [False, True])
def test_butterworth_has_its_textbook_gain_and_only_the_causal_one_keeps_an_onset(causal):
    response = processing.butterworth(gather(np.arange(1000) == 300), 10, 60, order=4, causal=causal).samples[0]
    warped, low, high = (np.tan(np.pi * f * DT) for f in (np.fft.rfftfreq(1000, DT)[1:-1], 10, 60))
    expected = ((1 + (low / warped) ** 8) * (1 + (warped / high) ** 8)) ** -0.5
    assert np.abs(np.fft.rfft(response))[1:-1] == pytest.approx(expected, abs=1e-4)
    assert response[:300].any() != causal


def test_notch_removes_hum_and_its_harmonics_to_the_ends_of_the_trace():
    hum, wavelet = np.sin(2 * np.pi * 50 * T + 1) + 0.5 * np.cos(2 * np.pi * 150 * T), ricker(T - 1, 12)
    filtered = processing.notch(gather(hum + wavelet), 50, harmonics=9).samples[0]
    assert filtered == pytest.approx(wavelet, abs=2e-3)


@pytest.mark.parametrize("interval", [0.0005, 0.003, 0.004])
def test_resampling_keeps_the_band_in_time_and_lets_no_alias_in(interval):
    unheld = np.sin(2 * np.pi * 190 * T) * (interval > DT)
    new = processing.resample(gather(np.sin(2 * np.pi * 95 * (T - 0.1)) + unheld, start=-0.1), interval)
    assert new.samples[0, 120:-120] == pytest.approx(np.sin(2 * np.pi * 95 * new.times[120:-120]), abs=5e-4)
    assert T[-1] - 0.1 - interval < new.times[-1] + 1e-9 < T[-1] - 0.1 + 1e-6


def test_an_interval_in_the_wrong_unit_is_refused():
    with pytest.raises(DataError, match="in seconds"):
        processing.resample(gather(T), 4.0)


def test_mutes_follow_their_lines_and_the_taper_is_half_way_at_its_middle():
    ones = gather(np.ones((3, 1000)), np.array([-100.0, 200, 900]))
    top = processing.mute_by_offset(ones, [0, 400], None, [0, 0.8], 0.02).samples
    assert (top == 0).sum(axis=1).tolist() == [101, 201, 401]
    assert top[0, [105, 111]] == pytest.approx([0.5, 1], abs=1e-5)
    zone = processing.mute_by_offset(ones, [0, 400], [0, 0.8], [0.1, 0.9], 0).samples
    assert np.flatnonzero(zone[1] == 0).tolist() == list(range(200, 251))
    assert zone[2].all()


def test_air_blast_mute_follows_slant_distance_and_statics():
    ones = gather(np.ones(1000), np.array([272.0]), source_elevation=0, receiver_elevation=204, source_static=-0.1)
    muted = processing.mute_air_blast(ones, 340, 0.05, 0, 0).samples[0]
    assert T[muted == 0][[0, -1]] == pytest.approx([0.9, 0.95])


def test_mute_from_picks_fills_gaps_and_follows_shot_shifts_and_statics():
    ones = gather(np.ones((4, 1000)), receiver_static=-0.02)
    times = PickTimes(record=[1, 1], channel=[1, 3], time=[0.05, 0.25])
    picks = Picks(times, shifts=ShotShifts(record=[1], shift=[-0.05]))
    muted = processing.mute_to_picks(TraceStream.of([ones]), picks, 0.01, 0).read(1).samples
    assert T[(muted == 0).sum(axis=1) - 1] == pytest.approx([0.09, 0.19, 0.29, 0.39])


def rolling(spacing):
    """A dispersive wave, a reflection, the offsets and the phase velocity."""
    x, f = spacing * np.r_[-48:0, 1:49], np.fft.rfftfreq(2000, DT)
    velocity = 250 + 250 * np.exp(-f / 10)
    spectrum = (f / 14) ** 4 * np.exp(-2 * (f / 14) ** 2 - 2j * np.pi * f * (0.1 + np.abs(x)[:, None] / velocity))
    roll = np.fft.irfft(spectrum)[:, :1000]
    return 5 * roll / roll.max(), ricker(T - np.hypot(0.5, x / 2500)[:, None]), x, (f[8:160], velocity[8:160])


def test_a_fan_removes_ground_roll_and_leaves_the_reflection_and_early_times():
    roll, reflection, x, _ = rolling(4.0)
    record = gather(roll + reflection, x)
    cleaned = processing.subtract_fan(record, 500).samples
    assert decibels(cleaned - reflection, roll) < -15
    early = np.abs(x)[:, None] / 625 > T
    assert (cleaned[early] == record.samples[early]).all()


def test_curves_remove_even_aliased_ground_roll():
    roll, reflection, x, (frequency, velocity) = rolling(8.0)
    curves, record = Curves(CurvePoints(frequency=frequency, velocity=1.02 * velocity)), gather(roll + reflection, x)
    cleaned = processing.subtract_modes(TraceStream.of([record]), curves).read(1).samples
    by_curves, by_fan = (
        decibels(v - reflection, roll) for v in (cleaned, processing.subtract_fan(record, 500).samples)
    )
    assert by_curves < min(-15, by_fan - 6)
    assert np.sum(cleaned * reflection) / np.sum(reflection**2) > 0.9


def test_spiking_deconvolution_turns_a_minimum_phase_wavelet_into_a_spike():
    spike = (np.arange(1000) == 100) * 1.0
    wavelet = signal.lfilter([1], [1, -1.6, 0.8], spike)
    spiked = processing.deconvolve(gather([wavelet, 0 * T]), 0.02, prewhitening=1e-9).samples
    assert spiked == pytest.approx(np.array([spike, 0 * T]), abs=1e-4)


def test_predictive_deconvolution_removes_a_reverberation_and_keeps_the_wavelet():
    primary = np.zeros(1000)
    primary[50:53] = 1, -0.6, 0.2
    ringing = signal.lfilter([1], np.r_[1, np.zeros(39), 0.6], primary)
    cleaned = processing.deconvolve(gather(ringing), 0.06, 0.05, prewhitening=1e-9).samples[0]
    assert cleaned == pytest.approx(primary, abs=1e-3)


def test_the_operator_solves_the_normal_equations():
    trace = gather(np.random.default_rng(0).normal(size=1000).cumsum()).samples[0].astype(float)
    r = np.correlate(trace, trace, "full")[999:]
    operator = linalg.solve(linalg.toeplitz(r[:25]) + 0.01 * r[0] * np.eye(25), r[4:29])
    expected = np.convolve(trace, np.r_[1, 0, 0, 0, -operator])[:1000]
    found = processing.deconvolve(gather(trace), 0.05, 0.008, prewhitening=0.01).samples[0]
    assert found == pytest.approx(expected, abs=1e-4)


def test_correlation_gives_the_klauder_wavelet_at_the_arrival():
    pilot = np.where(T <= 1.2, signal.chirp(T, 10, 1.2, 80, phi=-90), 0)
    record = gather([pilot, -2 * np.roll(pilot, 150)], component=[Component.AUXILIARY, Component.VERTICAL])
    lag = T[:400] - 0.3
    klauder = (1 - abs(lag) / 1.2) * np.sinc(70 * lag * (1 - abs(lag) / 1.2)) * np.cos(2 * np.pi * 45 * lag)
    assert processing.sweep_channel(record) == 1
    for sweep in (processing.recorded_sweep(record, 1), processing.linear_sweep(record, 10, 80, 1.2, 0)):
        correlated = processing.correlate(record, sweep)
        assert correlated.samples[1, :400] == pytest.approx(-2 * klauder, abs=0.04)
    with pytest.raises(DataError, match="correlated already"):
        processing.sweep_channel(correlated)


def test_nine_blows_have_a_third_of_the_noise_and_dead_traces_do_not_count():
    noise, wavelet = np.random.default_rng(1).normal(0, 0.1, (9, 2, 1000)), ricker(T - 0.5)
    blows = [gather(wavelet + noise[k], record=k + 1, dead=[False, k == 0]) for k in range(9)]
    stack = processing.stack_blows(TraceStream.of(blows))
    assert stack.records.tolist() == [1]
    assert not stack.headers.dead.any()
    assert (stack.read(1).samples - wavelet).std(axis=1) == pytest.approx([0.1 / 3, 0.1 / 8**0.5], rel=0.06)


@pytest.mark.parametrize("method", ["median", "diversity"])
def test_robust_stacks_ignore_a_noisy_blow(method):
    wavelet, burst = ricker(T - 0.5), np.random.default_rng(2).normal(0, 30, 1000)
    blows = [gather(wavelet + (k == 1) * burst, record=k) for k in (1, 2, 3)]
    assert processing.stack_blows(TraceStream.of(blows), method).read(1).samples[0] == pytest.approx(wavelet, abs=1e-3)


def test_stacking_opposite_blows_is_warned_of():
    blows = TraceStream.of([gather(ricker(T - 0.5)), gather(-ricker(T - 0.5), record=2)])
    with pytest.warns(NsprocWarning, match="subtract_blows"):
        processing.stack_blows(blows).read(1)


def test_rotation_separates_motion_along_and_across_the_ray():
    bearing, along, across = np.radians([20, 100, 200, 300]), ricker(T - 0.3), ricker(T - 0.6)
    east, north = (
        np.outer(f(bearing), along) + np.outer(f(bearing + np.pi / 2), across) for f in (np.sin, np.cos)
    )  # on a line that runs east, cross-line is south
    x, y = np.tile(50 * np.sin(bearing), 2), np.tile(50 * np.cos(bearing), 2)
    record = gather(np.vstack([east, -north]), x, receiver_y=y, component=np.repeat([2, 3], 4))
    rotated = processing.rotate(TraceStream.of([record]), LineAxis(position=[-99, 99], x=[-99, 99], y=[0, 0]))
    assert rotated.read(1).samples == pytest.approx(np.repeat([along, across], 4, axis=0), abs=1e-6)
    assert rotated.headers.component.tolist() == [Component.RADIAL] * 4 + [Component.TRANSVERSE] * 4
    assert processing.rotate(rotated) is rotated


def test_inline_traces_alone_are_reversed_before_the_source():
    record = gather(np.ones((3, 5)), np.array([-10.0, 0, 10]), component=Component.INLINE)
    assert processing.rotate(TraceStream.of([record])).read(1).samples[:, 0].tolist() == [-1, 1, 1]


def test_a_geometry_that_names_the_sensors_does_not_make_rotated_traces_inline_again():
    relations = Relations(record=[1], channel=[1], source=0, receiver=0, component=Component.INLINE)
    geometry = Geometry(
        Stations(station=[1], position=0, x=0, y=0), Stations(station=[1], position=-9, x=-9, y=0), relations
    )
    traces = TraceStream.of([gather(np.ones(5))])
    for _ in range(2):
        traces = processing.rotate(traces.with_headers(geometry.fill))
        assert (traces.read(1).samples == -1).all()


def test_header_arithmetic_scales_kills_and_retimes():
    traces = TraceStream.of([gather(np.ones((4, 5)), np.array([-16.0, -4, 9, 25]))])
    scaled = processing.set_header(
        traces, "scale", "sqrt(abs(offset)) * (-1 if channel % 2 else 1)", "1 < channel <= 4"
    )
    assert scaled.read(1).samples[:, 0].tolist() == [1, 2, -3, 5]
    killed = processing.set_header(traces, "dead", "offset > 20 or not channel - 1")
    assert killed.headers.dead.tolist() == (killed.read(1).samples[:, 0] == 0).tolist() == [True, False, False, True]
    assert processing.set_header(traces, "start_time", "start_time - 0.2").read(1).times[0] == -0.2


@pytest.mark.parametrize(
    "text", ["offset.real", "print(1)", "offset[0]", "'a'", "ofset", "min(1)", "1 +", "-" * 99 + "1", "1+" * 300 + "1"]
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(UsageError):
        processing.check_header_arithmetic("scale", text)


def test_values_that_a_column_cannot_hold_are_refused():
    traces = TraceStream.of([gather(np.ones((2, 5)))])
    for column, value in (("scale", "9**9**9**9"), ("cmp", "channel / 2"), ("component", "9")):
        with pytest.raises(DataError, match="record 1, channel 1"):
            processing.set_header(traces, column, value)
    with pytest.raises(UsageError, match="cannot be set"):
        processing.set_header(traces, "source_static", "0")


def test_a_plane_wave_lies_at_its_frequency_and_wavenumber():
    x = 5.0 * np.arange(48)
    wavenumber, frequency, power = fk_power(gather(np.sin(2 * np.pi * 20 * (T - x[:, None] / 400)), x))
    row, column = np.unravel_index(power.argmax(), power.shape)
    assert (wavenumber[row], frequency[column]) == pytest.approx((20 / 400, 20), rel=0.01)


def test_an_ellipse_has_the_linearity_of_its_axes():
    assert linearity(np.column_stack([np.cos(np.pi * T), 0.5 * np.sin(np.pi * T)])) == pytest.approx(0.75)


def test_correlation_counts_from_the_start_of_the_sweep_and_not_of_the_pre_trigger():
    pilot = np.roll(np.where(T <= 1.2, signal.chirp(T, 10, 1.2, 80, phi=-90), 0), 50)
    record = gather([pilot, np.roll(pilot, 150)], start=-0.1, component=[Component.AUXILIARY, Component.VERTICAL])
    correlated = processing.correlate(record, processing.recorded_sweep(record, 1), listen=0.5)
    assert correlated.times[correlated.samples.argmax(axis=1)] == pytest.approx([0, 0.3])
    assert correlated.times[-1] == pytest.approx(0.5)
