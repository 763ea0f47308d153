"""`verify` names what is damaged and nothing else, and damaged samples are never read."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from nsproc import NsprocError


def flip(path, place):
    data = bytearray(path.read_bytes())
    data[place] ^= 1
    path.write_bytes(data)


def flip_after(path, text):
    flip(path, path.read_bytes().index(text) + len(text))


def execute(project, statement, *values):
    with closing(sqlite3.connect(project.folder / "project.db")) as database, database:
        return database.execute(statement, values).fetchall()


def damaged(cli, project):
    return {item["subject"] for item in json.loads(cli(project, "verify", "--json", status=1).out)["damage"]}


def samples(project, reference):
    return np.concatenate([gather.samples for gather in project.get(reference)])


STORE_FAULTS = {
    "byte of samples": lambda segment: flip(segment / "samples/c/0/0", 1000),
    "byte of the shard's index": lambda segment: flip(segment / "samples/c/0/0", -10),
    "byte of the file's headers": lambda segment: flip(segment / "file_headers/c/0/0", 100),
    "byte of the array's description": lambda segment: flip_after(segment / "samples/zarr.json", b'"float'),
    "empty shard": lambda segment: (segment / "samples/c/0/0").write_bytes(b""),
    "missing chunk": lambda segment: (segment / "samples/c/0/0").unlink(),
    "missing array": lambda segment: shutil.rmtree(segment / "file_headers"),
    "missing segment": shutil.rmtree,
    "byte of the group's description": lambda segment: flip_after(segment / "zarr.json", b'"interval": 0.'),
}


@pytest.mark.parametrize("fault", STORE_FAULTS)
def test_damage_to_samples_is_named_and_mended_by_importing_again(project, cli, small_segy, filter_flow, fault):
    (segment,) = project.trace_store.iterdir()
    before = samples(project, "L1/raw")
    project.run(filter_flow, line="L1")
    project.edit("L1/raw", kill=[(1, 1)])

    STORE_FAULTS[fault](segment)

    assert damaged(cli, project) == {"L1/raw@1", "L1/raw@2"}
    if "group" not in fault:
        with pytest.raises(NsprocError, match="L1/raw@1 is damaged"):
            samples(project, "L1/raw@1")
    assert project.import_traces(small_segy, line="L1").made == []
    assert project.verify().ok
    np.testing.assert_array_equal(samples(project, "L1/raw@1"), before)


def test_an_export_of_damaged_traces_writes_nothing(project, cli, tmp_path):
    next(project.trace_store.glob("*/samples/c/0/0")).unlink()

    assert "L1/raw@1 is damaged" in cli(project, "export", "segy", "L1/raw", "out.sgy", status=1).err
    assert not list(tmp_path.glob("*.sgy"))


@pytest.mark.parametrize(
    ("reference", "change"),
    [
        ("L1/statics@1", "UPDATE statics SET static = static + 1e-12 WHERE ordinal = 3"),
        ("L1/statics@1", "UPDATE statics SET static = 'x' WHERE ordinal = 3"),
        ("L1/statics@1", "DELETE FROM statics WHERE ordinal = 3"),
        ("L1/statics@1", "UPDATE static_solutions SET datum = 441 WHERE 1"),
        ("L1/model@1", "UPDATE layers SET vp = -vp WHERE profile = 2"),
        ("L1/model@1", "UPDATE layers SET top_depth = top_depth + 1e-6 WHERE profile = 2 AND layer = 2"),
        ("L1/model@1", "UPDATE layers SET elevation = elevation + 1e-6 WHERE profile = 2 AND layer = 2"),
        ("L1/model@1", "DELETE FROM layers WHERE profile = 2 AND layer = 1"),
        ("L1/geometry@1", "UPDATE stations SET elevation = elevation + 1e-9 WHERE ordinal = 3"),
        ("L1/picks@1", "DELETE FROM version_blocks WHERE part = 'times'"),
    ],
)
def test_a_changed_row_damages_only_its_version(project, cli, reference, change):
    project.run("refraction-statics", line="L1", datum=450)

    execute(project, f"{change} AND version_id = ?", project.show(reference).id)

    assert damaged(cli, project) == {reference}
    with pytest.raises(NsprocError, match=f"{reference} is damaged"):
        project.get(reference)


def test_a_damaged_block_is_named_and_not_passed_on(project, cli):
    picks = project.get("L1/picks")
    project.edit("L1/picks", picks={(2, 2): 0.05})
    project.revert("L1/picks")
    query = "SELECT id, data FROM blocks JOIN version_blocks ON block_id = id WHERE version_id = ? AND part = 'times'"
    ((block, data),) = execute(project, query, project.show("L1/picks@1").id)

    execute(project, "UPDATE blocks SET data = ? WHERE id = ?", data[:50] + bytes([data[50] ^ 1]) + data[51:], block)

    assert damaged(cli, project) == {"L1/picks@1", "L1/picks@3"}
    project.save("L1/copy", picks)
    assert project.verify().ok


def test_a_flipped_byte_in_the_database_file_is_traced_to_its_version(project, cli):
    static = project.get("L1/statics").receivers.static[7]
    project.close()

    flip_after(project.folder / "project.db", np.array(static, ">f8").tobytes()[:7])

    assert damaged(cli, project) == {"L1/statics@1"}


def test_an_unreadable_page_is_traced_to_its_version(project, cli):
    ((page,),) = execute(project, "SELECT rootpage FROM sqlite_master WHERE name = 'statics'")
    ((size,),) = execute(project, "PRAGMA page_size")
    project.close()

    flip(project.folder / "project.db", (page - 1) * size)

    assert damaged(cli, project) == {"L1/statics@1", str(project.folder / "project.db")}
