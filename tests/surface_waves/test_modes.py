"""Modal velocities against closed forms, other programs, and an independent finite-element solution."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize

from nsproc import NsprocError
from nsproc.surface_waves import group_velocity, phase_velocity, sensitivity

SATURATED = ([2], [1238, 1741], [150, 450], [1800, 1900])
SIX_LAYERS = ([2, 3, 4, 5, 6], [650, 750, 1400, 1800, 2150, 2800], [194, 270, 367, 485, 603, 740], [1900] * 6)
CRUST = ([1.5, 8], [900, 1450, 1800], [450, 90, 500], [2000, 1600, 2000])
SEA = ([12, 6], [1500, 1600, 2000], [0, 150, 500], [1025, 1700, 2000])


def finite_elements(thickness, vp, vs, density, frequency, velocity):
    """The frequencies of the Rayleigh modes at the wavenumber of this wave, by spectral elements on a deep column."""
    wavenumber = 2 * np.pi * frequency / velocity
    decay = 1 / (wavenumber * np.sqrt(1 - (velocity / vs[-1]) ** 2))
    counts = np.ceil(np.array(thickness) * frequency / np.array(vs[:-1]) * 2).astype(int)
    sizes = np.concatenate(
        [np.repeat(np.divide(thickness, counts), counts), np.diff([0, *np.geomspace(0.7 / wavenumber, 12 * decay, 8)])]
    )
    layers = np.repeat(np.arange(len(vs)), [*counts, 8])
    order = 7
    points, weights = np.polynomial.legendre.leggauss(order + 1)
    to_nodes = np.linalg.inv(np.vander(-np.cos(np.pi * np.arange(order + 1) / order), increasing=True))
    powers = np.vander(points, increasing=True)
    shape, slope = powers @ to_nodes, powers[:, :-1] * np.arange(1, order + 1) @ to_nodes[1:]
    nodes = order * len(sizes) + 1
    stiffness, mass = np.zeros((2, 2 * nodes, 2 * nodes))
    for element, (size, layer) in enumerate(zip(sizes, layers, strict=True)):
        mu = density[layer] * vs[layer] ** 2
        lame = density[layer] * vp[layer] ** 2 - 2 * mu
        n, dn, zero, w = shape, slope * 2 / size, 0 * shape, weights[:, None] * size / 2
        xx, zz, xz = np.hstack([wavenumber * n, zero]), np.hstack([zero, dn]), np.hstack([dn, -wavenumber * n])
        own = order * element + np.arange(order + 1)
        block = np.ix_(*[np.concatenate([own, own + nodes])] * 2)
        for modulus, strain in ((lame, xx + zz), (2 * mu, xx), (2 * mu, zz), (mu, xz)):
            stiffness[block] += modulus * strain.T @ (w * strain)
        mass[block] += density[layer] * linalg.block_diag(*[n.T @ (w * n)] * 2)
    free = np.ix_(*[np.setdiff1d(np.arange(2 * nodes), [nodes - 1, 2 * nodes - 1])] * 2)
    return np.sqrt(linalg.eigvalsh(stiffness[free], mass[free], subset_by_index=[0, 5])) / (2 * np.pi)


def test_a_poisson_half_space_has_rayleighs_velocity_and_ellipse():
    mode = sensitivity([7], [np.sqrt(3) * 200] * 2, [200, 200], [2000, 2000], [0.01, 10, 5000])

    np.testing.assert_allclose(mode.velocity, 200 * np.sqrt(2 - 2 / np.sqrt(3)), rtol=1e-9)
    np.testing.assert_allclose(mode.ellipticity, 0.68125, rtol=1e-4)
    np.testing.assert_allclose(mode.response * 2000 * 200**2, 0.1835, rtol=2e-3)  # Lamb's problem
    assert np.isnan(phase_velocity([], [400], [200], [2000], 10, mode=1))


@pytest.mark.parametrize("mode", [0, 1, 7])
def test_love_waves_in_one_layer_follow_the_closed_form(mode):
    frequency = np.geomspace(1, 400, 40)
    cut_off = mode / (2 * 10 * np.sqrt(200**-2 - 500**-2))

    def condition(c, f):
        inside, below = np.sqrt(200**-2 - c**-2), np.sqrt(c**-2 - 500**-2)
        return 2 * np.pi * f * 10 * inside - np.arctan2(2100 * 500**2 * below, 1800 * 200**2 * inside) - mode * np.pi

    expected = [
        optimize.brentq(condition, 200.0000001, 499.9999999, args=f) if f > cut_off else np.nan for f in frequency
    ]
    found = phase_velocity([10], [400, 1000], [200, 500], [1800, 2100], frequency, mode, "love")
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_deep_water_carries_a_scholte_wave():
    def condition(c):
        r, s, w = (np.sqrt(1 - (c / v) ** 2) for v in (2000, 500, 1500))
        return (2 - (c / 500) ** 2) ** 2 - 4 * r * s + 1025 / 2000 * (c / 500) ** 4 * r / w

    found = phase_velocity([500], [1500, 2000], [0, 500], [1025, 2000], 30)

    assert found == pytest.approx(optimize.brentq(condition, 200, 499), rel=1e-9)


def test_water_over_a_rigid_bed_has_the_modes_of_a_wave_guide():
    found = phase_velocity([20], [1500, 2e5], [0, 1e5], [1000, 1e6], 200, mode=np.arange(5))

    np.testing.assert_allclose(found, (1500**-2 - ((np.arange(5) + 0.5) / (2 * 200 * 20)) ** 2) ** -0.5, rtol=1e-4)


@pytest.mark.parametrize("model", [SATURATED, SIX_LAYERS, CRUST], ids=["saturated", "six layers", "stiff crust"])
def test_troublesome_models_lose_and_swap_no_mode(model):
    for frequency in (6, 14, 27, 45, 70, 100):
        for mode, velocity in enumerate(phase_velocity(*model, frequency, mode=np.arange(5))):
            if velocity < 0.999 * model[2][-1]:
                assert finite_elements(*model, frequency, velocity)[mode] == pytest.approx(frequency, rel=1e-4)
    assert np.isfinite(phase_velocity(*model, np.linspace(1, 100, 400))).all()


def test_the_reference_differs_only_where_it_lists_one_root_twice(data):
    reference = np.load(data / "reference" / "dispersion.npz")
    model, frequency = [reference[name] for name in ("thickness", "vp", "vs", "density")], reference["frequency"]
    ours, theirs = np.stack([phase_velocity(*model, frequency, mode) for mode in range(3)], 1), reference["rayleigh"]

    counted = ~(np.fmax(ours, theirs) > 0.99 * model[2][:, -1:, None])
    differs = counted & ~np.isclose(ours, theirs, rtol=1e-3, atol=0, equal_nan=True)

    assert not differs[:, 0].any()
    for index, mode, column in np.argwhere(differs):
        assert theirs[index, mode, column] == pytest.approx(theirs[index, mode - 1, column], rel=1e-5)
        one = [values[index] for values in model]
        assert finite_elements(*one, frequency[column], ours[index, mode, column])[mode] == pytest.approx(
            frequency[column], rel=1e-5
        )
        assert finite_elements(*one, frequency[column], theirs[index, mode, column])[mode] > 1.001 * frequency[column]


@pytest.mark.parametrize(
    ("number", "model"),
    [
        (0, ([1], [200, 400], [100, 200], 2000)),
        (1, ([2, 4, 8], [360, 1000, 1400, 1400], [80, 120, 180, 360], 1800)),
        (2, ([2, 4, 8], [360, 1000, 1400, 1400], [180, 120, 180, 360], 1800)),
    ],
)
def test_geopsys_curves(data, number, model):
    text = (data / "synthetic" / "benchmarks" / f"model_{number}" / f"mod{number}_dc.txt").read_text()
    curves = [np.loadtxt(part.splitlines()[1:], ndmin=2) for part in text.split("# Mode")[1:]]

    assert curves
    for mode, curve in enumerate(curves):
        np.testing.assert_allclose(phase_velocity(*model, curve[:, 0], mode), 1 / curve[:, 1], rtol=1e-4)


def test_a_thick_layer_at_high_frequency_is_a_half_space():
    found = phase_velocity([3000], [np.sqrt(3) * 100, 5000], [100, 2500], [1800, 2600], 500, mode=[0, 1, 2])

    assert found[0] == pytest.approx(100 * np.sqrt(2 - 2 / np.sqrt(3)), rel=1e-9)
    assert 100 < found[1] < found[2] < 100.001


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
@pytest.mark.parametrize("kind", ["phase", "group"])
@pytest.mark.parametrize("model", [SIX_LAYERS, CRUST, SEA], ids=["six layers", "stiff crust", "sea"])
def test_derivatives_match_finite_differences(model, kind, wave):
    frequency, mode = np.array([4, 11, 30, 30, 75, 75]), np.array([0, 0, 0, 1, 0, 2])
    velocity = phase_velocity if kind == "phase" else group_velocity
    found = sensitivity(*model, frequency, mode, wave, kind=kind)

    for row, name in enumerate(("thickness", "vp", "vs", "density")):
        values = np.array(model[row], float)
        larger, smaller = (
            velocity(*model[:row], values * (1 + step * np.eye(len(values))), *model[row + 1 :], frequency, mode, wave)
            for step in (1e-4, -1e-4)
        )
        expected = (larger - smaller).T / 2e-4 / found.velocity[:, None]
        np.testing.assert_allclose(
            getattr(found, name) * values / found.velocity[:, None], expected, rtol=1e-3, atol=1e-4
        )


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_group_velocity_is_the_slope_of_frequency_over_wavenumber(wave):
    frequency = np.geomspace(3, 90, 20)[:, None] * [1 - 1e-4, 1 + 1e-4]
    wavenumber = frequency / phase_velocity(*SIX_LAYERS, frequency, wave=wave)

    expected = (np.diff(frequency) / np.diff(wavenumber))[:, 0]
    np.testing.assert_allclose(group_velocity(*SIX_LAYERS, frequency.mean(axis=1), wave=wave), expected, rtol=1e-5)


@given(
    st.lists(st.tuples(st.floats(0.2, 15), st.floats(80, 700), st.floats(1.5, 12)), min_size=1, max_size=6),
    st.floats(1, 120),
)
def test_cutting_a_layer_in_two_changes_nothing(layers, frequency):
    thickness, vs, ratio = np.array([*layers, (0, 800, 2)]).T
    whole = phase_velocity(thickness[:-1], vs * ratio, vs, 1900, frequency)

    halves = phase_velocity(
        np.ravel(thickness[:-1, None] * [0.3, 0.7]), *(v.repeat(2)[:-1] for v in (vs * ratio, vs)), 1900, frequency
    )
    assert halves == pytest.approx(whole, rel=1e-7, nan_ok=True)


def test_a_batch_has_the_same_bits_in_any_order_and_on_any_number_of_threads(monkeypatch):
    thickness, vp, vs, density = SIX_LAYERS
    models, frequency = vs * np.random.default_rng(0).uniform(0.6, 1.3, (100, 6)), np.linspace(4, 80, 50)
    monkeypatch.setattr("nsproc.core.threads.THREADS", 3)

    batch = phase_velocity(thickness, vp, models, density, frequency, mode=1)

    np.testing.assert_array_equal(
        batch, [phase_velocity(thickness, vp, one, density, frequency[::-1], 1)[::-1] for one in models]
    )


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (([2, 3], [400, 900], [200, 400], 1900, 10), "one thickness fewer"),
        (([2], [200, 400], [400, 900], 1900, 10), "swapped"),
        (([2], [400, 900], [200, 0], 1900, 10), "water"),
        (([-2], [400, 900], [200, 400], 1900, 10), "negative"),
        (([2], [400, 900], [200, 400], 1900, [0, 10]), "positive"),
        (([2], [400, 900, 950], [200, 400], 1900, 10), "shapes"),
    ],
)
def test_an_impossible_model_is_refused(arguments, hint):
    with pytest.raises(NsprocError, match=hint):
        phase_velocity(*arguments)
