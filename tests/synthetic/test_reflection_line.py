import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.signal import resample

from nsproc import surface_waves, synthetic
from nsproc.core import Component
from nsproc.core.errors import UsageError
from nsproc.synthetic.reflection.ground_roll import GroundRoll

SMALL = {"shots": 5, "receivers": 120, "channels": 100}


@pytest.fixture(scope="module")
def quiet():
    return synthetic.reflection_line(**SMALL, components=3, noise=0, ground_roll=0)


def component(line, record, code):
    gather = line.traces.read(record)
    return gather.take(gather.headers.component == code)


def least_time(offset, depth, down, up):
    def time(point):
        return np.hypot(point, depth) / down + np.hypot(offset - point, depth) / up

    return minimize_scalar(time, bounds=(0, offset), method="bounded").fun


@pytest.mark.parametrize("code", [Component.VERTICAL, Component.INLINE])
def test_true_statics_leave_the_least_time_of_the_reflection(quiet, code):
    gather, reflectors = component(quiet, 3, code), quiet.reflectors
    up, statics = (reflectors.vp, quiet.p_statics) if code == Component.VERTICAL else (reflectors.vs, quiet.s_statics)
    offset, receiver = gather.headers.offset, quiet.geometry.locate(gather.headers).receiver
    expected = np.array([least_time(abs(x), reflectors.depth[0], reflectors.vp[0], up[0]) for x in offset])
    expected -= quiet.p_statics.sources.static[2] + statics.receivers.static[receiver]
    clear = gather.samples * (np.abs(gather.times - expected[:, None]) < 0.04)  # of the far stronger first breaks
    fine, time = resample(clear, 20 * gather.samples.shape[1], t=gather.times, axis=1)
    peak = np.argmax(np.abs(fine) * (np.abs(time - expected[:, None]) < 0.015), axis=1)
    assert np.abs(time[peak] - expected).max() < 0.0002
    polarity = np.sign(fine[np.arange(len(peak)), peak])
    assert (polarity == (1 if code == Component.VERTICAL else np.sign(offset))).all()


def test_deep_reflections_move_out_at_the_rms_velocity(quiet):
    reflectors = quiet.reflectors
    times = [curve(100.0) for curve in reflectors.curves("p")]
    assert times == pytest.approx(np.hypot(reflectors.pp_time, 100 / reflectors.rms_velocity), abs=1e-6)
    assert [curve(0.0) for curve in reflectors.curves("s")] == pytest.approx(reflectors.ps_time)


def test_ground_is_still_until_the_first_break():
    line = synthetic.reflection_line(**SMALL, components=1, noise=0)
    gather, picks = line.traces.read(2), line.picks.times.time[line.picks.times.record == 2]
    first = np.argmax(np.abs(gather.samples) > 1e-6, axis=1)
    assert gather.times[first] - picks == pytest.approx(gather.interval / 2, abs=gather.interval / 2)
    assert (gather.samples[np.arange(len(first)), first] < 0).all()


def test_statics_are_the_vertical_times_plus_the_residuals(quiet):
    model = quiet.model
    for statics, residuals in ((quiet.p_statics, quiet.p_residuals), (quiet.s_statics, quiet.s_residuals)):
        velocity, base = model.velocity(statics.wave), model.elevation - model.thickness.sum(axis=1)
        vertical = (statics.datum - base) / velocity[:, 2] - (model.thickness / velocity[:, :2]).sum(axis=1)
        assert statics.receivers.static - residuals.receivers.static == pytest.approx(vertical)


@pytest.mark.parametrize("seed", range(3))
def test_no_multiple_of_the_p_statics_gives_the_s_statics(seed):
    line = synthetic.reflection_line(seed=seed, shots=1, ground_roll=0, residuals=0)
    p, s = line.p_statics.receivers.static, line.s_statics.receivers.static
    assert np.std(s - np.polyval(np.polyfit(p, s, 1), p)) > 0.005


def test_ground_roll_follows_the_layers_under_it():
    line = synthetic.reflection_line(shots=9, channels=60, components=1, noise=0, ground_roll=100)
    model, speeds = line.model, []
    for record in range(2, 9):
        gather = line.traces.read(record)
        near = gather.take((gather.headers.offset > 20) & (gather.headers.offset < 90))
        velocity = np.arange(180.0, 500)
        frequency, image = surface_waves.phase_shift(
            near.samples, near.interval, near.headers.offset, velocity, fmin=20, fmax=30
        )
        under = line.geometry.locate(near.headers).receiver
        layers = (each[under] for each in (model.thickness, model.vp, model.vs, model.density))
        theory = 1 / np.mean(1 / surface_waves.phase_velocity(*layers, frequency), axis=0)
        assert velocity[image.argmax(axis=0)] == pytest.approx(theory, rel=0.025)
        speeds.append(theory.mean())
    assert max(speeds) > 1.3 * min(speeds)


def test_ground_roll_turns_as_it_does_in_finite_differences():
    layers, receivers = synthetic.flat_layers([], [520.0], [300.0], [1900.0]), np.array([-150.0, 150.0])
    line = synthetic.elastic_line(layers, np.zeros(1), receivers, synthetic.ElasticSettings(20, 0.9, 0.002))
    exact = line.traces.read(1).samples.reshape(2, 2, -1) * (np.arange(451) > 225)  # after the P wave
    modal = GroundRoll(line.model, 15, 0.002, 451).motion(0.0, np.array([0, 2]), 2)
    (z, x), (modal_z, modal_x) = (np.fft.rfft(each)[..., 14:22] for each in (exact, modal))
    assert np.mean(modal_x / modal_z, axis=1) == pytest.approx(np.mean(x / z, axis=1), abs=0.05)


def test_record_is_the_same_whenever_it_is_read():
    first, second, other = (synthetic.reflection_line(**SMALL, seed=seed).traces for seed in (1, 1, 2))
    second.read(4)
    assert np.array_equal(first.read(2).samples, second.read(2).samples)
    assert not np.array_equal(first.read(2).samples, other.read(2).samples)


def test_cross_line_geophones_record_no_waves(quiet):
    crossline = component(quiet, 1, Component.CROSSLINE)
    assert len(crossline) == 100
    assert not crossline.samples.any()


@pytest.mark.parametrize("wrong", [{"components": 4}, {"noise": -1}, {"anomaly": 500}, {"channels": 500}])
def test_impossible_line_is_refused(wrong):
    with pytest.raises(UsageError, match="Give"):
        synthetic.reflection_line(**SMALL | wrong)
