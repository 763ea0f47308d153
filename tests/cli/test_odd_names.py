import json
import shutil

import pytest
import segyio

from nsproc import Project

NAMES = ["..", 'Côte d\'Or "2"; DROP TABLE runs; --', "..\\up $x^$ [b] %_:*"]


@pytest.mark.parametrize("name", NAMES)
def test_any_name_goes_from_import_to_export_and_no_file_strays(cli, small_segy, tmp_path, name):
    folder, source = tmp_path / "l'été [1] 50% #2", tmp_path / "tir d'été [1].sgy"
    shutil.copy(small_segy, source)
    with Project.create(folder) as project:
        cli(project, "import", "traces", source, "--line", name, "--survey", name)
        cli(project, "run", "first-breaks", "--line", name, "-m", name)
        cli(project, "run", "refraction-statics", "--line", name, "--set", f"output={name}", "--set", "datum=440")
        statics = f"{name}/{name}"
        cli(project, "tag", statics, name)
        assert json.loads(cli(project, "show", f"{statics}@{name}", "--json").out)["ref"] == f"{statics}@1"
        assert name in cli(project, "ls").out
        cli(project, "plot", statics, "vue d'été.png")
        cli(project, "export", "statics", statics, "l'été.csv")
        cli(project, "export", "segy", f"{name}/raw", "l'été.sgy", "--statics", statics)
        cli(project, "verify", "l'été.sgy")
        cli(project, "backup", "l'été.zip")
    with segyio.open(shutil.copy(tmp_path / "l'été.sgy", folder / "plain.sgy"), ignore_geometry=True) as file:
        assert file.tracecount == 8 * 40
    made = {"vue d'été.png", "l'été.csv", "l'été.sgy", "l'été.zip"}
    assert {path.name for path in tmp_path.iterdir()} == {folder.name, source.name, *made}


@pytest.mark.parametrize("name", ["../up", "a@1", "two\nlines", " padded", "", "x" * 201])
def test_name_that_would_break_a_reference_is_a_wrong_call(cli, empty, small_segy, name):
    assert "cannot name" in cli(empty, "import", "traces", small_segy, "--line", name, status=2).err
