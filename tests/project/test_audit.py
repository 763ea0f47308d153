"""Any version can say where it came from."""

import hashlib
import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest
import segyio
from segyio import TraceField as Field

from nsproc import NsprocError
from nsproc.flows.modules.statics import DatumStatics


@pytest.fixture
def two_datums(project):
    project.run("refraction-statics", line="L1", datum=469, message="client's datum")
    return project


def test_log_lists_versions_with_tags_and_messages(two_datums, cli):
    cli(two_datums, "tag", "L1/statics@1", "first")

    newest, oldest = json.loads(cli(two_datums, "log", "L1/statics", "--json").out)

    assert (newest["ref"], newest["version"], newest["message"]) == ("L1/statics@2", 2, "client's datum")
    assert oldest["tags"] == ["first"]
    assert "(first)" in cli(two_datums, "log", "L1/statics").out


def test_a_tag_moves_only_when_forced(two_datums):
    two_datums.tag("L1/statics@1", "delivered")
    with pytest.raises(NsprocError, match="--force"):
        two_datums.tag("L1/statics@2", "delivered")
    assert two_datums.get("L1/statics@delivered").datum == 440

    two_datums.tag("L1/statics@2", "delivered", force=True)
    assert two_datums.get("L1/statics@delivered").datum == 469
    two_datums.untag("L1/statics", "delivered")
    assert two_datums.tags("L1/statics") == {}
    with pytest.raises(NsprocError, match="version number"):
        two_datums.tag("L1/statics", "2")


def test_revert_adds_a_version_with_the_old_content(two_datums):
    two_datums.revert("L1/statics@1")

    third, second, first = two_datums.log("L1/statics")
    assert third.hash == first.hash != second.hash
    assert json.dumps(third.summary) == json.dumps(first.summary)
    assert two_datums.run("refraction-statics", line="L1", datum=440).made == []


def test_lineage_reaches_the_imported_file_and_its_checksum(project, cli, small_segy):
    tree = cli(project, "lineage", "L1/statics").out

    for expected in ("L1/model@1", "L1/picks@1", "L1/raw@1", "datum=440", str(small_segy)):
        assert expected in tree
    assert hashlib.sha256(small_segy.read_bytes()).hexdigest() in tree
    assert '"L1/picks@1" -> "L1/model@1";' in cli(project, "lineage", "L1/statics", "--dot").out


def test_downstream_lineage_reaches_the_exports(two_datums, cli):
    cli(two_datums, "export", "statics", "L1/statics@1", "delivered.csv")

    tree = cli(two_datums, "lineage", "L1/picks", "--downstream").out

    assert "L1/statics@2" in tree
    assert "delivered.csv" in tree
    assert "L1/raw@" not in tree


@pytest.mark.parametrize("name", ["picks", "model", "statics"])
def test_reproduce_gives_the_same_bits_and_stores_nothing(two_datums, name):
    two_datums.set_survey("default", p_replacement_velocity=2000)
    before = two_datums.ls(), two_datums.runs()

    assert two_datums.reproduce(f"L1/{name}").identical
    assert (two_datums.ls(), two_datums.runs()) == before


@pytest.mark.parametrize("threads", ["1", "3"])
def test_results_do_not_depend_on_the_number_of_threads(project, threads):
    names = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
    script = "import nsproc; p = nsproc.Project.open()\n"
    script += "print([p.reproduce(f'L1/{name}').identical for name in ('picks', 'model')])"
    environment = os.environ | dict.fromkeys(names, threads) | {"NSPROC_PROJECT": str(project.folder)}

    said = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)

    assert said.stdout.strip() == "[True, True]"


def test_reproduce_says_how_far_off_and_which_software_differs(project, cli, monkeypatch):
    honest = DatumStatics.run

    def drifted(self, inputs):
        statics = honest(self, inputs)
        return replace(statics, receivers=statics.receivers.replace(static=statics.receivers.static + 0.00025))

    monkeypatch.setattr(DatumStatics, "run", drifted)
    monkeypatch.setattr(DatumStatics, "algorithm", 99)

    said = cli(project, "reproduce", "L1/statics", status=1).out

    assert "0.25" in said
    assert "module datum_statics was" in said


def test_verify_names_the_solution_that_a_file_holds(two_datums, cli):
    cli(two_datums, "export", "segy", "L1/raw", "a.sgy", "--statics", "L1/statics@1", "--time-scalar", "-10")
    with segyio.open("a.sgy", "r+", ignore_geometry=True) as file:
        text = file.text[0].decode()
    for expected in ("A line for tests", "L1/statics@1", two_datums.show("L1/statics@1").hash, "440", "2900", "added"):
        assert expected in text
    assert "holds L1/statics@1" in cli(two_datums, "verify", "a.sgy").out

    with segyio.open("a.sgy", "r+", ignore_geometry=True) as file:
        file.header[41][Field.GroupStaticCorrection] += 20

    assert two_datums.verify_segy("a.sgy").differing == (42,)
    assert "traces 42; by up to 2" in cli(two_datums, "verify", "a.sgy", status=1).out


def test_verify_finds_a_solution_by_its_values_when_the_text_is_gone(two_datums, cli):
    cli(two_datums, "export", "segy", "L1/raw", "a.sgy", "--statics", "L1/statics@1", "--convention", "su")
    with segyio.open("a.sgy", "r+", ignore_geometry=True) as file:
        file.text[0] = " " * 3200

    found = json.loads(cli(two_datums, "verify", "a.sgy", "--json").out)

    assert (found["statics"], found["convention"], found["named"]) == ("L1/statics@1", "su", False)


def test_verify_follows_separate_receiver_statics(project, cli):
    project.run("refraction-statics", line="L1", replacement_velocity=1000, output="slow")
    cli(project, "export", "segy", "L1/raw", "a.sgy", "--statics", "L1/statics", "--receiver-statics", "L1/slow")

    assert "with the receivers of L1/slow@1" in cli(project, "verify", "a.sgy").out
