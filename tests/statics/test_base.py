from dataclasses import replace

import numpy as np
import pytest

from nsproc import statics
from nsproc.core import GriddedModel, LayeredModel
from nsproc.core.errors import DataError, NsprocWarning, UsageError

PLACES = {"position": np.array([0.0, 10]), "x": np.zeros(2), "y": np.zeros(2), "elevation": np.array([100.0, 104])}
DEPTH = np.arange(0, 40.1, 0.5)
GRID = GriddedModel(
    **PLACES, depth=DEPTH, vp=np.tile(500 + 50 * DEPTH, (2, 1)), coverage=np.tile(1.0 * (DEPTH < 25), (2, 1))
)
LAYERS = LayeredModel(**PLACES, thickness=np.full((2, 2), 10.0), vp=np.tile([500.0, 1000, 3000], (2, 1)))


def vertical_time(model):
    return (model.thickness / model.vp[:, :-1]).sum(axis=1)


@pytest.mark.parametrize(
    ("base", "depth"), [({"depth": 12.3}, [12.3, 12.3]), ({"elevation": 90}, [10, 14]), ({"velocity": 1500}, [20, 20])]
)
def test_the_time_to_the_base_of_a_gradient_is_logarithmic(base, depth):
    cut = statics.layers_above(GRID, "p", **base)
    assert cut.top_depth[:, -1] == pytest.approx(depth)
    assert vertical_time(cut) == pytest.approx(np.log1p(np.array(depth) / 10) / 50, rel=1e-3)


@pytest.mark.parametrize(
    ("base", "time", "below"),
    [({"depth": 15}, 0.025, 1000), ({"depth": 50}, 0.04, 3000), ({"velocity": 900}, 0.02, 1000)],
)
def test_layers_are_cut_or_extended_to_the_base(base, time, below):
    cut = statics.layers_above(LAYERS, "p", **base)
    assert vertical_time(cut) == pytest.approx(time)
    assert cut.vp[:, -1] == pytest.approx(below)


def test_a_chosen_base_is_within_the_rays_and_shared_by_the_alternatives():
    cut = statics.layers_above(replace(GRID, alternatives=(replace(GRID, vp=2 * GRID.vp),)), "p")
    assert (cut.top_depth[:, -1] < 25).all()
    assert vertical_time(cut.alternatives[0]) == pytest.approx(vertical_time(cut) / 2)


def test_a_base_that_the_model_cannot_support_is_not_taken_silently():
    with pytest.warns(NsprocWarning, match="below the rays"):
        statics.layers_above(GRID, "p", depth=35)
    with pytest.raises(DataError, match="never reaches 9000"):
        statics.layers_above(GRID, "p", velocity=9000)
    with pytest.raises(UsageError, match="more than one way"):
        statics.layers_above(GRID, "p", depth=5, velocity=900)
