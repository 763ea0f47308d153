"""CMP cross-correlation on waves of known velocity, and on an elastic line with its receivers thinned out."""

from dataclasses import replace

import numpy as np
import pytest

from nsproc import formats
from nsproc.core import Component, Gather, TraceHeaders, TraceStream
from nsproc.core.errors import DataError, NsprocWarning
from nsproc.surface_waves import CcswSettings, ccsw_dispersion, group_velocity, phase_velocity

INTERVAL, SAMPLES = 0.004, 400
FREQUENCY = np.fft.rfftfreq(SAMPLES, INTERVAL)
RECEIVERS = np.arange(0.0, 161, 2)
DENSITY = [1750, 1950, 2200]  # of soil, wet sediment and rock: the elastic line does not give its own


def phase(frequency):
    return 160 + 300 * np.exp(-frequency / 12)


def group(frequency):
    """U = c / (1 − (f / c) dc/df)."""
    return phase(frequency) / (1 + frequency / phase(frequency) * 25 * np.exp(-frequency / 12))


def line(receivers=RECEIVERS, faster_beyond=np.inf, higher=0.0, radial=0, noise=0.1, signal=1.0):
    """Each shot has a delay of its own. The ground is a fifth faster beyond a place; a higher mode turns backwards."""
    random, gathers = np.random.default_rng(0), []
    for record, source in enumerate(np.arange(-7.0, 170, 12)):
        near = receivers[np.abs(receivers - source) < 90]
        path = np.abs(near - source - ((near - faster_beyond).clip(0) - max(source - faster_beyond, 0)) / 6)
        pulse = (
            signal
            * FREQUENCY**2
            * np.exp(-((FREQUENCY / 20) ** 2) - 2j * np.pi * FREQUENCY * random.uniform(0.06, 0.1))
        )
        first, second = (
            pulse * np.exp(-2j * np.pi * np.outer(path, FREQUENCY / (by * phase(FREQUENCY)))) for by in (1, 1.4)
        )
        spectra = {Component.VERTICAL: first + higher * second}
        if radial:
            spectra[Component.INLINE] = (
                radial * 0.8j * np.sign(near - source)[:, None] * (first - higher * (FREQUENCY < 16) * second)
            )
        samples = np.fft.irfft(np.concatenate(list(spectra.values())), SAMPLES)
        samples += noise * (samples.std() or 1) * random.normal(size=samples.shape)
        position = np.tile(near, len(spectra))
        headers = TraceHeaders(
            record=np.full(len(samples), record),
            channel=np.arange(len(samples)),
            component=np.repeat(list(spectra), len(near)),
            **{"source_position": source, "source_x": source, "source_y": 0},
            **{"receiver_position": position, "receiver_x": position, "receiver_y": 0},
        )
        gathers.append(Gather(samples, INTERVAL, 0.0, headers))
    return TraceStream.of(gathers)


def measured(traces, **settings):
    return ccsw_dispersion(traces, CcswSettings(**settings)).points


def within(points, low, high, first=30, last=130):
    return points.take(
        (points.mode == 0)
        & (points.frequency > low)
        & (points.frequency < high)
        & (points.position >= first)
        & (points.position <= last)
    )


@pytest.mark.parametrize("pairs", ["all", "reference"])
def test_phase_and_group_velocity_do_not_depend_on_the_shots_delays(pairs):
    points = within(measured(line(), pairs=pairs, kind="both", spacing=8), 8, 40)
    for kind, truth, allowed in ((False, phase, 0.01), (True, group, 0.04)):
        each = points.take(points.group == kind)
        assert len(each) > 0.9 * 13 * 37
        assert np.quantile(np.abs(each.velocity / truth(each.frequency) - 1), 0.95) < allowed


def test_uneven_spacing_and_a_gap_do_not_bias_the_velocity():
    receivers = np.delete(RECEIVERS + np.random.default_rng(1).uniform(-0.8, 0.8, len(RECEIVERS)), [30, 31, 32])
    points = within(measured(line(receivers)), 8, 40)
    assert np.quantile(np.abs(points.velocity / phase(points.frequency) - 1), 0.95) < 0.01


@pytest.mark.parametrize("wavelengths", [1, 1.5])
def test_the_aperture_follows_the_wavelength_and_so_resolves_a_step(wavelengths):
    points = within(measured(line(faster_beyond=80), wavelengths=wavelengths), 8, 40)
    assert points.aperture == pytest.approx(
        np.clip(wavelengths * points.velocity / points.frequency, 8, 67.5), rel=0.03
    )
    clear = points.take(np.abs(points.position - 80) > 0.6 * points.aperture + 2)
    assert np.abs(clear.position - 80).min() <= 8
    assert clear.velocity == pytest.approx(phase(clear.frequency) * np.where(clear.position > 80, 1.2, 1), rel=0.02)


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_radial_component_lessens_the_pull_of_a_higher_mode(polarity):
    traces = line(higher=0.7, radial=polarity)
    upright = traces.where(lambda headers: headers.component == Component.VERTICAL)
    both, vertical = (within(measured(each), 9, 15) for each in (traces, upright))
    pull = [np.abs(each.velocity / phase(each.frequency) - 1).mean() for each in (both, vertical)]
    assert pull[0] < 0.6 * pull[1]


def test_a_coarse_spacing_is_warned_of_and_no_alias_is_picked():
    traces = line(RECEIVERS[::5])
    with pytest.warns(NsprocWarning, match=r"10 m apart alias the ground roll above about (18|19|20)\b"):
        points = measured(traces)
    assert points.velocity == pytest.approx(phase(points.frequency), rel=0.04)
    assert measured(traces, max_frequency=17).frequency.max() > 15


def test_noise_gives_no_curve():
    with pytest.raises(DataError, match="No surface wave"):
        measured(line(signal=0.0))


def test_a_reference_beyond_the_spread_is_refused():
    with pytest.raises(DataError, match="reference offset of 300 m"):
        measured(line(), pairs="reference", reference_offset=300)


@pytest.fixture(scope="module")
def meadow(data):
    record = formats.read_traces(data / "synthetic/meadow/meadow.sgy")
    headers = record.headers
    record = replace(
        record, headers=headers.replace(receiver_position=headers.receiver_x, source_position=headers.source_x)
    )
    traces = TraceStream.of([record.take(headers.record == number) for number in np.unique(headers.record)])
    return traces, np.genfromtxt(data / "synthetic/meadow/truth.csv", delimiter=",", names=True)


def meadow_errors(points, truth, velocity):
    """Against the layers right under each position."""
    points, errors = within(points, 0, np.inf, 30, 370), []
    for position in np.unique(points.position):
        depth, vp, vs = (
            [np.interp(position, truth["x"], truth[f"{name}{layer + 1}"]) for layer in range(count)]
            for name, count in (("depth", 2), ("vp", 3), ("vs", 3))
        )
        here = points.take(points.position == position)
        errors += list(here.velocity / velocity(np.diff(depth, prepend=0), vp, vs, DENSITY, here.frequency) - 1)
    return np.abs(errors), points


@pytest.mark.parametrize("pairs", ["all", "reference"])
def test_curves_of_an_elastic_line_are_those_of_its_layers(meadow, pairs, recwarn):
    points = measured(meadow[0], pairs=pairs, kind="both", spacing=12)
    for kind, velocity, allowed in ((False, phase_velocity, 0.015), (True, group_velocity, 0.04)):
        errors, each = meadow_errors(points.take(points.group == kind), meadow[1], velocity)
        assert np.median(errors) < allowed
        assert (errors < 2 * each.sigma / each.velocity).mean() > 0.8
    assert not recwarn


@pytest.mark.parametrize(("spacing", "allowed"), [(4, 0.015), (8, 0.025), (12, 0.04), (16, 0.05)])
def test_thinning_the_receivers_costs_the_short_waves_and_keeps_the_long(meadow, spacing, allowed, recwarn):
    traces = meadow[0].where(lambda headers: np.rint(headers.receiver_x) % spacing == 0)
    errors, points = meadow_errors(measured(traces), meadow[1], phase_velocity)
    wavelength = points.velocity / points.frequency
    assert spacing < wavelength.min() < 2 * spacing
    assert wavelength.max() > 80
    assert np.median(errors) < allowed
    assert any("alias" in str(warning.message) for warning in recwarn) == (spacing > 4)
