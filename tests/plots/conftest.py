import pytest

from nsproc.synthetic import refraction_line


@pytest.fixture(scope="module")
def line():
    return refraction_line(shots=6, receivers=36, channels=36)


@pytest.fixture
def drawn():
    """The x and y of the one curve or set of markers in a panel that has this label or id."""

    def find(axes, name):
        (artist,) = [artist for artist in axes.lines if name in (artist.get_label(), artist.get_gid())]
        return artist.get_xydata().T

    return find
