"""Rolling MASW on lines of known waves, and on finite-difference and field records."""

from dataclasses import replace

import numpy as np
import pytest

from nsproc import Project, plots
from nsproc.core.curves import UNLABELLED
from nsproc.core.errors import DataError, NsprocWarning
from nsproc.core.traces import Component, Gather, TraceHeaders, TraceStream
from nsproc.surface_waves import LineDispersionSettings, phase_velocity, pick_line_dispersion

INTERVAL, SAMPLES = 0.004, 384
FREQUENCY = np.fft.rfftfreq(SAMPLES, INTERVAL)
TWO = (Component.VERTICAL, Component.INLINE)


def fundamental(frequency, position=0.0, change=0.0):
    return (170 + 170 / (1 + (frequency / 14) ** 2)) * (1 + change * np.tanh((position - 100) / 30))


def line(components=TWO[:1], higher=0.0, change=0.0, spacing=2.0, noise=0.02, radial=1.0, speed=fundamental, delay=0.0):
    """A retrograde fundamental and, around 16 Hz, a prograde mode that is 45 % faster and `higher` times as strong."""
    random, receivers, gathers = np.random.default_rng(0), np.arange(0, 200.1, spacing), []
    fine = np.arange(-2, 202.1, 0.5)
    cycles = np.cumsum(0.5 * FREQUENCY / speed(FREQUENCY, fine[:, None], change), axis=0)
    wavelet = FREQUENCY**2 * np.exp(-((FREQUENCY / 22) ** 2))
    for record, source in enumerate(np.arange(1.0, 200, 18), 1):
        x = receivers[np.abs(receivers - source) < 100]
        phase = np.abs(cycles[np.searchsorted(fine, x)] - cycles[np.searchsorted(fine, source)])
        first = np.exp(-2j * np.pi * phase)
        second = higher * np.exp(-(((FREQUENCY - 16) / 4) ** 2)) * np.exp(-2j * np.pi * phase / 1.45)
        outward = radial * 1j * (0.7 * first - 1.3 * second)
        motion = {Component.VERTICAL: first + second, Component.RADIAL: outward}
        motion[Component.INLINE] = outward * np.sign(x - source)[:, None]
        late = np.exp(-2j * np.pi * FREQUENCY * (0.1 + delay * (record % 2)))
        samples = np.concatenate([np.fft.irfft(motion[c] * wavelet * late) for c in components])
        samples = samples / samples.std() + noise * random.standard_normal(samples.shape)
        x, count = np.tile(x, len(components)), len(samples)
        headers = TraceHeaders(record=np.full(count, record), channel=np.arange(count)).replace(
            component=np.repeat(components, count // len(components)), receiver_position=x, receiver_x=x, receiver_y=0.0
        )
        headers = headers.replace(source_position=source, source_x=source, source_y=0.0)
        gathers.append(Gather(samples.astype(np.float32), INTERVAL, 0.0, headers))
    return TraceStream.of(gathers)


def picked(traces, **settings):
    return pick_line_dispersion(traces, LineDispersionSettings(**{"spacing": 20.0, **settings})).points


def errors(points, change=0.0):
    points = points.take(points.mode == 0)
    return np.abs(points.velocity / fundamental(points.frequency, points.position, change) - 1)


def test_curves_follow_a_lateral_change_through_an_aperture_that_follows_the_wavelength():
    points = picked(line(change=0.12))
    assert np.unique(points.position[points.mode == 0]).tolist() == list(range(20, 200, 20))
    assert np.median(errors(points, 0.12)) < 0.004 and errors(points, 0.12).max() < 0.04
    middle = points.take(points.position == 100)
    assert middle.frequency.min() < 6 and middle.frequency.max() > 45
    assert middle.aperture == pytest.approx(np.clip(2 * middle.velocity / middle.frequency, 16, 100))


def test_a_chosen_aperture_and_band_are_kept():
    points = picked(line(), aperture=30, min_frequency=12, max_frequency=40, min_offset=6, max_offset=70)
    assert set(points.aperture) == {30} and 12 <= points.frequency.min() < points.frequency.max() <= 40
    assert errors(points).max() < 0.01


@pytest.mark.parametrize("side", [1, -1])
def test_one_direction_is_enough(side):
    points = picked(line(TWO).where(lambda headers: side * headers.offset > 0))
    assert len(points) > 250 and np.median(errors(points)) < 0.004


@pytest.mark.parametrize(
    ("horizontal", "polarity"), [(Component.INLINE, 1), (Component.INLINE, -1), (Component.RADIAL, 1)]
)
def test_the_sense_of_motion_finds_the_fundamental_under_a_stronger_mode(horizontal, polarity):
    points = picked(line((Component.VERTICAL, horizontal), higher=2, radial=polarity))
    band = points.take((np.abs(points.frequency - 16) < 2) & (np.abs(points.position - 100) < 70))
    assert (band.mode == 0).sum() >= 7 * 5 and errors(band).max() < 0.02
    other = band.take(band.mode == UNLABELLED)
    assert len(other) >= 7 * 5 and other.velocity == pytest.approx(1.45 * fundamental(other.frequency), rel=0.03)


def test_on_one_component_a_stronger_mode_is_not_called_the_fundamental():
    points = picked(line(higher=3))
    assert (points.mode == 0).sum() > 150 and errors(points).max() < 0.1


def test_trigger_errors_and_dead_traces_do_no_harm():
    traces = line(TWO, delay=0.07).with_headers(lambda headers: headers.replace(dead=headers.channel % 7 == 3))
    assert np.quantile(errors(picked(traces)), 0.9) < 0.01


def test_sigma_covers_the_error_in_strong_noise():
    points = picked(line(noise=2.0))
    points = points.take(points.mode == 0)
    assert len(points) > 200 and np.mean(errors(points) < 2 * points.sigma / points.velocity) > 0.9


def test_radial_traces_of_noise_are_left_out_with_a_warning():
    with pytest.warns(NsprocWarning, match="only the vertical are used"):
        assert np.median(errors(picked(line(TWO, radial=0)))) < 0.004


def test_coarse_receivers_get_a_warning_and_no_aliased_picks():
    with pytest.warns(NsprocWarning, match="8 m apart alias"):
        points = picked(line(spacing=8))
    assert points.frequency.max() < 28 and errors(points).max() < 0.04


@pytest.mark.parametrize("faults", [{"noise": 1e4}, {"speed": lambda f, x, _: 340 + 0 * f * x}], ids=["noise", "air"])
def test_records_without_ground_roll_are_refused(faults):
    with pytest.raises(DataError, match="No dispersive wave"):
        picked(line(**faults))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"aperture": 500}, "Set it from 10 to 100 m"),
        ({"min_offset": 300}, "No side of a shot"),
        ({"min_frequency": 200}, "under half an octave"),
        ({"min_velocity": 2000, "max_velocity": 2100}, "No dispersive wave"),
    ],
)
def test_limits_that_leave_nothing_say_what_to_change(settings, message):
    with pytest.raises(DataError, match=message):
        picked(line(), **settings)


def test_each_record_is_read_once_after_a_few_trial_ones():
    traces, read = line(), []
    picked(replace(traces, read=lambda record: read.append(record) or traces.read(record)), max_shots=4)
    assert len(read[10:]) == len(set(read[10:])) > 4


def test_the_anomaly_shows_a_lateral_change_of_its_true_size():
    curves = pick_line_dispersion(line(change=0.12), LineDispersionSettings(spacing=20))
    departure = plots.curve_anomaly(curves, title="").axes[1].collections[0].get_array()
    assert np.ma.median(departure, axis=0)[[0, 4, -1]].tolist() == pytest.approx([-12, 0, 12], abs=1)


def measured(project, folder):
    flow = folder / "curves.yaml"
    flow.write_text("name: curves\nsteps:\n  - read_traces: {traces: raw}\n  - pick_line_dispersion: {}\n")
    project.run(str(flow), line="L")
    return project.get("L/line-curves").points, project.show("L/line-curves").summary


def test_meadow_has_the_true_fundamental_also_where_a_higher_mode_dominates(data, tmp_path):
    with Project.create(tmp_path / "project") as project:
        project.import_traces(data / "synthetic/meadow/meadow.sgy", line="L")
        points, summary = measured(project, tmp_path)
    points = points.take(points.mode == 0)
    truth = np.genfromtxt(data / "synthetic/meadow/truth.csv", delimiter=",", names=True)
    vp, vs = (np.column_stack([truth[f"{wave}{layer}"] for layer in (1, 2, 3)]) for wave in ("vp", "vs"))
    thickness = np.column_stack([truth["depth1"], truth["depth2"] - truth["depth1"]])
    frequency, column = np.unique(points.frequency, return_inverse=True)
    # The truth has no densities. Slowness is averaged over the aperture as a fitted slope averages it.
    slowness = 1 / phase_velocity(thickness, vp, vs, 0 * vp + [1750, 1950, 2150], frequency)
    weight = (1 - (2 * (truth["x"][:, None] - points.position) / points.aperture) ** 2).clip(0)
    error = np.abs(points.velocity * (weight * slowness[:, column]).sum(axis=0) / weight.sum(axis=0) - 1)
    assert np.sqrt(np.mean(error**2)) < 0.012 and error.max() < 0.12
    assert np.mean(error < 2 * points.sigma / points.velocity) > 0.95
    hidden = (points.position == 280) & (np.abs(points.frequency - 10) < 2)
    assert hidden.sum() >= 8 and error[hidden].max() < 0.03
    assert summary["forward_reverse_difference_percent"] < 0.5


@pytest.mark.filterwarnings("ignore::nsproc.core.errors.NsprocWarning")
def test_fontaines_gives_its_ground_roll_and_not_its_air_wave_from_both_directions(cli, data, empty, tmp_path):
    folder = data / "field/fontaines"
    cli(empty, "import", "traces", *sorted(folder.glob("*.seg2")), "--line", "L", "--start-time", "-0.2")
    tables = ("--sources", folder / "shots.geo", "--receivers", folder / "receivers.geo")
    cli(empty, "import", "geometry", "--line", "L", *tables)
    points, summary = measured(empty, tmp_path)
    assert len(np.unique(points.position[points.mode == 0])) >= 10 and points.frequency.max() < 100
    assert summary["forward_reverse_difference_percent"] < 5


def test_crossline_traces_alone_are_refused():
    gather = line().read(line().headers.record[0])
    crossline = Gather(gather.samples, INTERVAL, 0.0, gather.headers.replace(component=Component.CROSSLINE))
    with pytest.raises(DataError, match="need vertical or radial traces"):
        picked(TraceStream.of([crossline]))
