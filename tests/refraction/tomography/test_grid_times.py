import numpy as np
import pytest

from nsproc import refraction
from nsproc.core import Geometry, GriddedModel, Relations, Stations

PLACES = np.arange(0, 241, 5.0)
LEVELS = 100 * np.linspace(0, 1, 30) ** 2


def times(position, elevation, depth, velocity, start=0.0, hole=0.0, aside=0.0, y=0 * PLACES):
    def stations(along, **more):
        return Stations(station=along, position=along, x=along, elevation=np.interp(along, position, elevation), **more)

    model = GriddedModel(position=position, x=position, y=0 * position, elevation=elevation, depth=depth, vp=velocity)
    source = stations(np.array([start]), y=np.array([aside]), depth=np.array([hole]))
    line = Geometry(source, stations(PLACES, y=y), Relations.empty())
    return refraction.first_arrival_times(model, line, np.zeros(len(PLACES), int), np.arange(len(PLACES)), "p")


def in_gradient(distance, first, second, gradient=30):
    return np.arccosh(1 + (gradient * distance) ** 2 / (2 * first * second)) / gradient


@pytest.mark.parametrize(("start", "hole", "relief"), [(0, 0, 0), (102, 0, 0), (100, 7.3, 0), (0, 0, 10), (240, 4, 10)])
def test_times_in_a_gradient_are_within_half_a_percent(start, hole, relief):
    ground = relief * np.sin(PLACES / 30)
    velocity = 800 + 30 * (relief - ground[:, None] + LEVELS)
    level = np.interp(start, PLACES, ground) - hole
    expected = in_gradient(np.hypot(PLACES - start, ground - level), 800 + 30 * (relief - level), velocity[:, 0])
    assert times(PLACES, ground, LEVELS, velocity, start, hole) == pytest.approx(expected, rel=0.005, abs=1e-9)


@pytest.mark.parametrize("start", [0.0, 240.0])
def test_times_over_a_dipping_refractor_are_within_half_a_percent(start):
    position, depth, dip, critical = np.arange(0, 241.0), np.arange(0, 30, 0.1), np.radians(3), np.arcsin(0.3)
    slow = np.clip(((8 + position * np.tan(dip))[:, None] - depth) / 0.1 + 0.5, 0, 1)
    offset, normal = np.abs(PLACES - start), (8 + start * np.tan(dip)) * np.cos(dip)
    head = offset * np.sin(critical + (-dip if start else dip)) + 2 * normal * np.cos(critical)
    found = times(position, 0 * position, depth, 1 / (slow / 600 + (1 - slow) / 2000), start)
    assert found == pytest.approx(np.minimum(offset, head) / 600, rel=0.005, abs=1e-9)


@pytest.mark.parametrize(("aside", "y"), [(20.0, 0 * PLACES), (0.0, 12 * np.sin(PLACES / 40))])
def test_a_crooked_line_or_a_source_beside_it_gets_the_time_of_the_true_offset(aside, y):
    found = times(PLACES, 0 * PLACES, LEVELS, np.tile(800 + 30 * LEVELS, (len(PLACES), 1)), 120.0, aside=aside, y=y)
    assert found == pytest.approx(in_gradient(np.hypot(PLACES - 120, y - aside), 800, 800), rel=0.006, abs=1e-9)


def test_the_edges_of_a_grid_hold_beyond_it():
    position = np.arange(100, 141, 5.0)
    found = times(position, 0 * position, LEVELS, np.tile(800 + 30 * LEVELS, (len(position), 1)), start=-20.0)
    assert found == pytest.approx(in_gradient(PLACES + 20, 800, 800), rel=0.005)
