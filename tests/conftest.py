import gc
import os
import shutil
import textwrap
from pathlib import Path

import pytest
from hypothesis import settings

from nsproc import Project, formats, synthetic
from nsproc.cli import main
from nsproc.core.recorded import TraceBlock

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Workers fill every core, so threads that spin while they wait would only take time from the other workers."""
    if config.getoption("numprocesses", None):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        os.environ.setdefault("OMP_WAIT_POLICY", "passive")


def pytest_collection_finish():
    """Searching the libraries' objects for garbage, again and again, would take a tenth of the tests' time."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def data():
    """The folder of outside data. Without it a test skips, but fails in CI."""
    folder = Path(os.environ.get("NSPROC_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")).resolve()
    if not folder.is_dir():
        message = f"no test data in {folder}; set NSPROC_TEST_DATA"
        pytest.fail(message) if os.environ.get("CI") == "true" else pytest.skip(message)
    return folder


@pytest.fixture(scope="session")
def small_line():
    return synthetic.refraction_line(shots=8, receivers=40, channels=40)


@pytest.fixture(scope="session")
def small_segy(small_line, tmp_path_factory):
    """The small line as a field file, with its geometry in the headers."""
    path = tmp_path_factory.mktemp("field") / "line.sgy"
    blocks = ((TraceBlock.of(gather), gather.headers) for gather in small_line.traces)
    formats.write_segy(path, None, blocks, len(small_line.traces.headers), description=["A line for tests"])
    return path


@pytest.fixture(scope="session")
def processed_folder(small_segy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("processed") / "project"
    with Project.create(folder) as project:
        project.import_traces(small_segy, line="L1")
        project.run("first-breaks", "refraction-statics", line="L1", datum=440, replacement_velocity=2900)
    return folder


@pytest.fixture
def project(processed_folder, tmp_path):
    """A project of the test's own, in which line L1 has raw, geometry, picks, model and statics, each at version 1."""
    with Project.open(shutil.copytree(processed_folder, tmp_path / "project")) as opened:
        yield opened


@pytest.fixture
def empty(tmp_path):
    with Project.create(tmp_path / "empty") as opened:
        yield opened


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command, in the test's folder, on a project if one is given first. Checks its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NSPROC_PROJECT", raising=False)
    monkeypatch.setenv("NSPROC_DEBUG", "1")

    def call(*words, status=0):
        words = ("-p", words[0].folder, *words[1:]) if isinstance(words[0], Project) else words
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main([str(word) for word in words])
        printed = capsys.readouterr()
        assert (ending.value.code or 0) == status, printed.err
        return printed

    return call


@pytest.fixture
def write(tmp_path):
    """Makes a text file in the test's folder."""

    def make(name, text):
        (tmp_path / name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return tmp_path / name

    return make
