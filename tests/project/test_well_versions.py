import numpy as np
import pytest
from matplotlib.collections import QuadMesh

from nsproc.core import LayeredModel

BEDS = "top_depth,bottom_depth,lithology,vs,gamma (API)\n0,4,=sand $1$,200,30\n4,12,clay,400,90\n"


def test_a_well_is_placed_at_the_nearest_point_of_the_line(project, write, cli):
    receivers = project.get("L1/geometry").receivers
    east, north = receivers.x[11] - receivers.x[9], receivers.y[11] - receivers.y[9]
    x, y = receivers.x[10] - north / 2, receivers.y[10] + east / 2
    cli(project, "import", "well", write("a.csv", BEDS), "--line", "L1", "--as", "bh", "--x", x, "--y", y)
    assert project.get("L1/bh").position == pytest.approx(receivers.position[10], abs=0.5)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [((), 1, "--position"), (("--x", 1), 2, "together"), (("--x", -9e6, "--y", -9e6), 1, "coordinate system")],
)
def test_a_well_that_cannot_be_placed_is_refused(project, write, cli, options, status, message):
    words = ("import", "well", write("a.csv", BEDS), "--line", "L1", "--as", "bh", *options)
    assert message in cli(project, *words, status=status).err


def test_an_exported_well_comes_back_unchanged(empty, write, tmp_path, cli):
    empty.import_well(write("a.csv", BEDS), line="L1", name="bh", position=30, elevation=100)
    cli(empty, "export", "well", "L1/bh", tmp_path / "out.csv")
    empty.import_well(tmp_path / "out.csv", line="L1", name="bh")
    assert len(empty.log("L1/bh")) == 1
    assert empty.get("L1/bh").intervals.lithology.tolist() == ["=sand $1$", "clay"]
    cli(empty, "verify")


def test_the_difference_of_two_wells_names_beds_and_logs(empty, write, cli):
    for text in (BEDS, BEDS.replace("clay,400", "till,450")):
        empty.import_well(write("a.csv", text), line="L1", name="bh", position=30)
    said = cli(empty, "diff", "L1/bh@1", "L1/bh@2", "--plot", "a.png").out
    assert "added: till from 4 to 12 m" in said
    assert "largest +50.00 m/s" in said


@pytest.fixture
def section(empty, write):
    """Vp/Vs is 2 over 3, and the alternatives' Vs is 10 % off."""

    def model(factor, **more):
        position = np.array([0.0, 100.0])
        layers = {"vp": [400.0, 1200.0], "vs": [200.0 * factor, 400.0 * factor], "thickness": [5.0]}
        grids = {name: np.tile(values, (2, 1)) for name, values in layers.items()}
        return LayeredModel(position=position, x=position, y=0 * position, elevation=np.full(2, 50.0), **grids, **more)

    empty.save("L1/m", model(1, investigation_depth=np.full(2, 12.0), alternatives=(model(0.9), model(1.1))))
    empty.import_well(write("a.csv", BEDS), line="L1", name="bh", position=30)
    return empty


def test_sections_show_vs_its_ratios_and_its_uncertainty(section):
    panels = section.figure("L1/m", view="elastic").axes[:4]
    for axes, expected in zip(panels, [(200, 400), (2, 3), (1 / 3, 7 / 16), (10, 10)], strict=True):
        assert axes.collections[0].get_array()[0, [0, -1]].tolist() == pytest.approx(expected)
        assert {"Below the depth of investigation", "clay"} <= set(axes.get_legend_handles_labels()[1])


@pytest.mark.parametrize(("view", "panel"), [("vs", 0), ("section", 1)])
def test_a_wells_log_hangs_from_the_ground_in_the_sections_colours(section, view, panel):
    ground, log = (each for each in section.figure("L1/m", view=view).axes[panel].collections if type(each) is QuadMesh)
    corners = log.get_coordinates()
    assert (corners[..., 0].min(), corners[..., 1].max(), corners[..., 1].min()) == pytest.approx((30, 50, 38))
    assert log.norm is ground.norm
