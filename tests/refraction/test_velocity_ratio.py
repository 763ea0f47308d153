import numpy as np
import pytest

from nsproc.core import LayeredModel


def flat(thickness, **velocity):
    position = np.array([0.0, 100.0])
    tiled = {name: np.tile(values, (2, 1)) for name, values in (velocity | {"thickness": [thickness]}).items()}
    return LayeredModel(position=position, x=position, y=0 * position, elevation=position * 0 + 50, **tiled)


def test_the_water_table_shows_between_a_p_and_a_deeper_s_interface(empty):
    empty.save("L/model", flat(5.0, vp=[400.0, 1600.0]))
    empty.save("L/s-model", flat(10.0, vs=[200.0, 1600 / np.sqrt(3)]))

    empty.run("vp-vs", line="L")

    both = empty.get("L/vp-vs")
    levels = np.searchsorted(both.depth, [2, 7, 12])
    np.testing.assert_allclose((both.vp / both.vs)[0, levels], [2, 8, np.sqrt(3)])
    poisson = empty.figure("L/vp-vs").axes[1].collections[0]
    cells = np.searchsorted(50 - poisson.get_coordinates()[0, :, 1], [2, 7, 12]) - 1
    assert poisson.get_array()[0, cells].tolist() == pytest.approx([1 / 3, 62 / 126, 0.25])
