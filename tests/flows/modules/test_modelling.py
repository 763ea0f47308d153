import numpy as np
import pytest

from nsproc import NsprocError, Project

pytestmark = pytest.mark.filterwarnings("ignore::nsproc.core.errors.NsprocWarning")

QUICK = {"receiver_count": 12, "spacing": 4, "frequency": 15, "wavelet": "smooth"}


@pytest.fixture(scope="module")
def thesis(tmp_path_factory):
    """Al Dulaijan (2008), chapter 2: 200 channels at 1 m from 10 m, a 30 Hz shot 4 m down, 0.67 s at 0.2 ms."""
    with Project.create(tmp_path_factory.mktemp("thesis") / "project") as project:
        project.run("model-elastic", line="L", component_count=1, duration=0.67, interval=0.0002)
        project.run("first-breaks", "refraction-statics", line="L")
        yield project


def test_refraction_finds_the_clay_layer_as_well_as_the_thesis(thesis):
    model = thesis.get("L/model")
    assert np.median(model.thickness, axis=0) == pytest.approx([22], abs=22.6 - 22)
    clay, bedrock = np.median(model.vp, axis=0)
    assert clay == pytest.approx(900, abs=900 - 886)
    assert bedrock == pytest.approx(1200, abs=1200 - 1197)


def test_masw_finds_the_clay_layer_as_well_as_the_thesis(thesis):
    thesis.run("masw", line="L")
    model = thesis.get("L/vs-model")
    depth = np.arange(0.25, 22, 0.5)
    vs = model.sampled(model.vs, model.position, depth)[0]
    assert 1 / np.mean(1 / vs) == pytest.approx(370, abs=370 - 360)  # the better of its two inversions
    step = np.argmax(np.diff(model.vs[0]))
    assert model.top_depth[0, step + 1] == pytest.approx(22, abs=22.6 - 22)


def test_modelled_line_can_be_made_again(empty, cli):
    cli(
        empty,
        "run",
        "model-line",
        "--line",
        "L",
        "--set",
        "shot_count=3",
        "--set",
        "receiver_count=30",
        "--set",
        "channel_count=20",
    )
    assert len(empty.get("L/true-picks")) == 3 * 20
    assert [empty.get(f"L/{name}").wave for name in ("true-statics", "true-s-statics")] == ["p", "s"]
    cli(empty, "reproduce", "L/raw")


def test_records_shot_over_the_true_model_break_when_the_rays_arrive(empty):
    empty.run(
        "model-line", line="L", shot_count=3, receiver_count=12, channel_count=12, component_count=3, ground_roll=0
    )
    empty.run("model-records", line="L", model="true-model", records=[2], frequency=25, wavelet="smooth", duration=0.1)
    (gather,) = empty.get("L/modelled")
    assert len(gather) == 2 * 12
    true = empty.get("L/true-picks").times
    strength = np.hypot(gather.samples[:12], gather.samples[12:])
    first = gather.times[np.argmax(strength > 0.002 * strength.max(axis=1, keepdims=True), axis=1)]
    assert first - true.time[true.record == 2] == pytest.approx(0.002, abs=0.003)  # the wavelet starts gently


def test_elastic_line_has_the_statics_of_its_layers(empty):
    empty.run("model-elastic", line="L", thickness=[10], vp=[500, 1000], vs=[250, 400], **QUICK)
    assert empty.get("L/true-s-statics").receivers.static == pytest.approx(-10 / 250 + 10 / 400)
    assert empty.get("L/true-statics").sources.static == pytest.approx(-6 / 500 + 10 / 1000)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [({"vp": [900]}, "one for each layer"), ({"vs": [900, 420]}, "no elastic solid"), ({"interval": 0.05}, "aliases")],
)
def test_impossible_shot_is_refused(empty, wrong, message):
    with pytest.raises(NsprocError, match=message):
        empty.run("model-elastic", line="L", **QUICK | wrong)
