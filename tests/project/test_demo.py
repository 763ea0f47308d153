"""One run of the demo serves all these tests."""

import re

import numpy as np
import pytest
import segyio

from nsproc import NsprocError, Project
from nsproc.project.demo import run_demo


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    said = []
    with run_demo(tmp_path_factory.mktemp("demo"), lambda step: said.extend(step.notes)) as project:
        yield project, "\n".join(said)


def power(project, name):
    return project.show(f"L1/{name}").summary["stack_power"]


def test_surface_wave_statics_and_residuals_give_nine_tenths_of_the_true_ps_stack_power(demo):
    project, _ = demo
    assert power(project, "ps-stack") >= 0.9 * power(project, "ps-stack-true")
    assert power(project, "ps-stack-before") < 0.9 * power(project, "ps-stack")


def test_moveout_and_matched_events_give_the_true_vp_vs(demo):
    project, _ = demo
    assert project.get("L1/ps-velocities").vp_vs == pytest.approx(2.2, rel=0.1)
    assert project.show("L1/ps-in-pp-time").summary["vp_vs"] == pytest.approx(2.2, rel=0.03)


def test_the_demo_prints_its_true_error_and_where_its_pictures_are(demo):
    project, said = demo
    error = project.get("L1/total-s-statics").receivers.static - project.get("L1/true-s-statics").receivers.static
    assert f"± {1e3 * error.std():.2f} ms" in said
    assert float(re.search(r"P, refraction and residuals .* ± (\S+) ms", said)[1]) < 1.0
    pictures = re.findall(r"[\w-]+\.png", said)
    assert len(pictures) > 5
    assert all((project.folder / name).stat().st_size for name in pictures)


def test_the_exported_records_hold_the_statics_after_the_corrected_pick(demo):
    project, _ = demo
    assert not project.status()
    with segyio.open(project.folder / "L1.sgy", ignore_geometry=True) as file:
        written = file.attributes(segyio.TraceField.GroupStaticCorrection)[:96] / 1e4
    assert np.abs(written - project.get("L1/total-statics").receivers.static[:96]).max() < 0.06e-3


def test_the_demo_leaves_a_users_project_alone(tmp_path):
    with Project.create(tmp_path) as project:
        project.run("model-line", line="L1", shot_count=2, receiver_count=12, channel_count=12, ground_roll=0)
    with pytest.raises(NsprocError, match="project of your own"):
        run_demo(tmp_path, print)
