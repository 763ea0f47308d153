"""Bad input ends in a message with the place and the remedy, and the project is as it was."""

import numpy as np
import pytest
import segyio


@pytest.fixture
def refused(cli, project):
    def call(*words, status=1):
        before = project.ls()
        message = cli(project, *words, status=status).err
        assert project.ls() == before
        assert "Traceback" not in message
        return message

    return call


def test_a_missing_file(refused, small_segy):
    assert "nowhere.sgy" in refused("import", "traces", small_segy, "nowhere.sgy", "--line", "new")


def test_a_cut_off_file(refused, small_segy, tmp_path):
    (tmp_path / "cut.sgy").write_bytes(small_segy.read_bytes()[:-100])

    message = refused("import", "traces", "cut.sgy", "--line", "new")

    assert "cut.sgy" in message
    assert "319" in message  # the traces that are whole


@pytest.mark.parametrize(
    ("reference", "hint"),
    [("L1/static", '"statics"'), ("L2/statics", "L1"), ("L1/statics@7", "version 1"), ("statics", "L1/statics")],
)
def test_a_wrong_reference(refused, reference, hint):
    assert hint in refused("show", reference)


def test_a_reference_of_the_wrong_kind(refused):
    assert "L1/picks holds picks" in refused("export", "segy", "L1/raw", "a.sgy", "--statics", "L1/picks")


def test_a_bad_flow_stops_the_good_one_before_it(refused, write):
    write("bad.yaml", "steps:\n  - read_traces: {}\n  - bandpas: {}\n")

    message = refused("run", "first-breaks", "bad.yaml", "--line", "L1", "--set", "output=more")

    assert "bad.yaml, line 3" in message
    assert '"bandpass"' in message


def test_a_line_without_geometry(cli, project, refused):
    segyio.tools.from_array2D("bare.sgy", np.ones((4, 50), np.float32))
    cli(project, "import", "traces", "bare.sgy", "--line", "bare")

    assert "import geometry" in refused("run", "first-breaks", "--line", "bare")


def test_too_few_picks(cli, project, refused, write):
    write("few.csv", "source_position,receiver_position,time_ms\n0,10,12\n0,20,21\n")
    cli(project, "import", "picks", "few.csv", "--line", "few")

    assert "picks" in refused("run", "refraction-statics", "--line", "few")


def test_an_export_does_not_overwrite_unasked(cli, project, refused, write):
    kept = write("kept.csv", "mine")

    assert "--force" in refused("export", "statics", "L1/statics", kept)
    assert "--force" in refused("export", "segy", "L1/raw", kept)
    assert kept.read_text() == "mine"
    cli(project, "export", "statics", "L1/statics", kept, "--force")
    assert "static_ms" in kept.read_text()


def test_not_even_force_overwrites_the_database(refused, project):
    assert "storage" in refused("export", "statics", "L1/statics", project.folder / "project.db", "--force")


def test_a_name_keeps_its_kind_and_wave(cli, project, refused):
    cli(project, "export", "model", "L1/model", "model.csv")

    assert "holds picks" in refused("import", "model", "model.csv", "--line", "L1", "--as", "picks")
    assert "holds P picks" in refused("run", "first-breaks", "--line", "L1", "--set", "wave=s", "--set", "output=picks")


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        (["--set", "datun=3"], '"datum"'),
        (["--set", "datum"], "NAME=VALUE"),
        (["--set", "datum=high"], "number"),
        (["--set", "datum=nan"], "finite"),
        (["--set", "method=gil"], '"gli"'),
        (["--set", "smoothing=2"], "invert_layers.smoothing"),
        (["--set", "output=x"], "first-breaks.output"),
        (["--survey", "default"], "either"),
    ],
)
def test_a_wrong_call_has_status_2(refused, words, hint):
    assert hint in refused("run", "first-breaks", "refraction-statics", "--line", "L1", *words, status=2)


def test_no_project(cli):
    assert "nsproc init" in cli("ls", status=1).err


def test_init_leaves_an_existing_project_alone(cli, project):
    assert "already" in cli("init", project.folder, status=1).err
    assert project.show("L1/statics").number == 1
