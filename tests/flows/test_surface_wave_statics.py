import numpy as np
import pytest
import segyio

from nsproc import Project

FLOWS = ("first-breaks", "refraction-statics", "surface-wave-statics")


@pytest.fixture(scope="module")
def meadow(data, tmp_path_factory):
    with Project.create(tmp_path_factory.mktemp("meadow") / "project") as project:
        project.import_traces(data / "synthetic" / "meadow" / "meadow.sgy", line="M")
        project.run(*FLOWS, line="M", p_model="model", base_depth=45, datum=455)
        yield project


@pytest.mark.parametrize("with_p_model", [True, False])
def test_s_statics_follow_the_true_s_time_within_their_sigma(meadow, data, with_p_model):
    if not with_p_model:
        names = {"curves": "own-curves", "section": "own-section", "output": "own-statics"}
        meadow.run("surface-wave-statics", line="M", base_depth=45, datum=455, **names)
    truth = np.genfromtxt(data / "synthetic" / "meadow" / "truth.csv", delimiter=",", names=True)
    receivers = meadow.get("M/sw-statics" if with_p_model else "M/own-statics").receivers
    assert len(receivers) == 201 and (receivers.sigma > 0).all()
    inner = receivers.take((receivers.position >= 30) & (receivers.position <= 370))
    error = -1e3 * inner.static - np.interp(inner.position, truth["x"], truth["s_time_to_45m_ms"])
    assert error.std() <= 2.5
    assert abs(error.mean()) <= 6
    assert np.mean(np.abs(error) <= 2e3 * inner.sigma) >= 0.9
    assert np.median(inner.sigma) < 0.006


@pytest.mark.parametrize("own_file", [False, True])
def test_p_source_and_s_receiver_statics_reach_the_headers(meadow, data, tmp_path, own_file):
    path, options = tmp_path / "ps.sgy", {"receiver_statics": "sw-statics", "time_scalar": -10}
    if own_file:
        meadow.export_headers("M/statics", data / "synthetic" / "meadow" / "meadow.sgy", output=path, **options)
    else:
        meadow.export_segy("M/raw", path, statics="statics", **options)
    relations = meadow.get("M/geometry").relations
    with segyio.open(path, ignore_geometry=True) as file:
        source, receiver = file.attributes(99)[:], file.attributes(101)[:]
    assert np.abs(source - 1e4 * meadow.get("M/statics").sources.static[relations.source]).max() <= 0.5
    assert np.abs(receiver - 1e4 * meadow.get("M/sw-statics").receivers.static[relations.receiver]).max() <= 0.5


def test_receiver_statics_on_another_datum_are_refused(meadow, cli, tmp_path):
    meadow.run("change-datum", line="M", statics="sw-statics", to="flat", datum=470)
    words = ("export", "segy", "M/raw", "ps.sgy", "--statics", "statics", "--receiver-statics", "moved-statics")
    assert "one datum" in cli(meadow, *words, status=1).err
    assert not (tmp_path / "ps.sgy").exists()


def test_scaled_p_statics_are_drawn_beside_them_each_with_its_sigma(meadow):
    meadow.run("scale-statics", line="M", factor=2.5, wave="s")
    axes = meadow.figure("M/sw-statics", view="compare", beside=["s-scaled-statics"]).axes[0]
    assert {"M/sw-statics@1", "M/s-scaled-statics@1"} <= set(axes.get_legend_handles_labels()[1])
    assert len(axes.collections) == 2


@pytest.mark.parametrize(
    ("method", "modules"),
    [("ccsw", ("invert_layers", "ccsw_dispersion")), ("time-term", ("time_terms", "pick_line_dispersion"))],
)
def test_a_bare_method_goes_to_the_flow_that_offers_it(project, cli, method, modules):
    said = cli(project, "run", *FLOWS, "--line", "L1", "--set", f"method={method}", "--dry-run", "--force").out
    assert all(module in said for module in modules)


def test_a_bare_replacement_velocity_cannot_serve_p_and_s_waves(project, cli):
    words = ("run", *FLOWS, "--line", "L1", "--set", "replacement_velocity=2000")
    assert "surface-wave-statics.replacement_velocity" in cli(project, *words, status=2).err


def test_a_bare_replacement_velocity_serves_two_s_flows(project, cli):
    settings = ("--set", "wave=s", "--set", "replacement_velocity=900")
    assert cli(project, "run", *FLOWS, "--line", "L1", *settings, "--dry-run").out.count("velocity=900") == 2
