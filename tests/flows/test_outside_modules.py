"""A module from a file or from another package works like ours."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from nsproc.flows import registry

DOCS = Path(__file__).parents[2] / "docs"
FLOW, MODULE = DOCS / "examples" / "clipped.yaml", DOCS / "examples" / "clipping.py"


@pytest.fixture(autouse=True)
def forgetful_registry(monkeypatch):
    monkeypatch.setattr(registry, "_added", {})


def test_the_manual_shows_the_example_that_is_tested():
    assert MODULE.read_text() in (DOCS / "modules.md").read_text()


def test_a_module_from_a_file_runs_and_reproduces(project, cli):
    cli(project, "run", FLOW, "--line", "L1", "--module", MODULE)

    raw, clipped = (np.abs(project.get(f"L1/{name}").read(1).samples) for name in ("raw", "clipped"))
    np.testing.assert_allclose(clipped.max(axis=1), np.percentile(raw, 90, axis=1), rtol=1e-6)
    assert project.reproduce("L1/clipped").identical


def test_editing_the_file_makes_its_results_stale(project, cli):
    mine = Path(shutil.copy(MODULE, "mine.py"))
    cli(project, "run", FLOW, "--line", "L1", "--module", mine)
    mine.write_text(mine.read_text().replace("-limit, limit", "0, limit"))

    assert not project.reproduce("L1/clipped").software
    assert "different" in cli(project, "reproduce", "L1/clipped", "--module", mine, status=1).out
    assert "L1/clipped@2" in cli(project, "rerun", "--module", mine).out


def test_a_project_never_loads_a_module_by_itself(project, cli):
    cli(project, "run", FLOW, "--line", "L1", "--module", shutil.copy(MODULE, project.folder))
    project.edit("L1/raw", kill=[(1, 1)])
    registry._added.clear()

    assert "--module" in cli(project, "rerun", status=1).err


def test_a_crash_in_a_users_module_points_at_its_line(project, cli, write):
    mine = write("mine.py", MODULE.read_text().replace("self.percentile, axis", "self.percent, axis"))

    assert "mine.py, line 17" in cli(project, "run", FLOW, "--line", "L1", "--module", mine, status=1).err


def test_a_package_offers_modules_through_its_entry_point(project, tmp_path, write):
    shutil.copy(MODULE, tmp_path)
    (tmp_path / "clipping-1.0.dist-info").mkdir()
    write("clipping-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: clipping\nVersion: 1.0\n")
    write("clipping-1.0.dist-info/entry_points.txt", "[nsproc.modules]\nclipping = clipping\n")
    command = [sys.executable, "-m", "nsproc", "-p", project.folder, "run", FLOW, "--line", "L1"]

    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tmp_path)}, check=True, capture_output=True)

    assert project.show("L1/clipped").summary["traces"] == 320
