"""From field records to statics in the headers, as a user types it."""

import csv
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import segyio
from segyio import TraceField as Field

from nsproc import formats


def table(path):
    with open(path, encoding="utf-8-sig") as file:  # noqa: PTH123
        rows = list(csv.DictReader(file))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def median_misfit_share(cli, project, line, picks):
    cli(project, "import", "picks", picks, "--line", line, "--as", "published")
    cli(project, "export", "picks", f"{line}/published", "fit.csv", "--model", f"{line}/model")
    fit = table("fit.csv")
    time, modelled = fit["time_ms"].astype(float), fit["modelled_ms"].astype(float)
    return np.median(np.abs(time - modelled)) / np.median(time)


def test_ridge_statics_match_the_true_earth_and_reach_the_headers(cli, empty, data):
    ridge = data / "synthetic" / "ridge"
    cli(empty, "import", "traces", ridge / "ridge.sgy", "--line", "ridge")
    settings = ["--set", "datum=930", "--set", "replacement_velocity=3000"]
    cli(empty, "run", "first-breaks", "refraction-statics", "--line", "ridge", *settings)
    cli(empty, "export", "statics", "ridge/statics", "statics.csv")
    cli(empty, "export", "segy", "ridge/raw", "out.sgy", "--statics", "ridge/statics", "--time-scalar", "-10")

    found, truth = table("statics.csv"), table(ridge / "truth.csv")
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        words = {word: file.attributes(int(word))[:] for word in Field.enums()}
    errors = []
    for kind, east, static in (
        ("source", Field.SourceX, Field.SourceStaticCorrection),
        ("receiver", Field.GroupX, Field.GroupStaticCorrection),
    ):
        x, ours = (found[name][found["kind"] == kind].astype(float) for name in ("x", "static_ms"))
        true_x, true = (truth[name][truth["kind"] == kind].astype(float) for name in ("x", "p_static_ms"))
        np.testing.assert_allclose(x, true_x, atol=0.02)
        errors.append(ours - true)
        trace_x = words[east] / np.abs(words[Field.SourceGroupScalar])
        np.testing.assert_allclose(words[static] / 10, ours[np.searchsorted(x, trace_x - 1)], atol=0.051)
    assert np.concatenate(errors).std() <= 0.5
    assert np.mean(np.abs(np.concatenate(errors)) <= 2 * found["sigma_ms"].astype(float)) >= 0.85
    assert np.median(found["sigma_ms"].astype(float)) < 1.5
    assert abs(np.concatenate(errors).mean()) <= 1.5


def test_hillside_runs_on_the_defaults_and_explains_the_published_picks(cli, empty, data, tmp_path):
    hill = data / "field" / "hillside"
    cli(empty, "import", "traces", *sorted(hill.glob("*.dat")), "--line", "hill")
    cli(empty, "import", "geometry", "--line", "hill", "--topography", hill / "topography.txt")
    said = cli(empty, "run", "first-breaks", "refraction-statics", "--line", "hill").out
    cli(empty, "plot", "hill/model", "model.png")
    cli(empty, "export", "segy", "hill/raw", "hill.sgy", "--statics", "hill/statics")

    assert "chose datum" in said
    assert "chose replacement_velocity" in said
    assert (tmp_path / "model.png").read_bytes().startswith(b"\x89PNG")
    with segyio.open("hill.sgy", ignore_geometry=True) as file:
        assert file.tracecount == 216
        assert (file.attributes(Field.GroupStaticCorrection)[:] != 0).all()
    assert median_misfit_share(cli, empty, "hill", hill / "picks.sgt") < 0.04


def test_fontaines_mistimed_records_do_not_wreck_the_model(cli, empty, data, write):
    folder = data / "field" / "fontaines"
    for name in ("shots", "receivers"):
        rows = (",".join(line.split()) for line in (folder / f"{name}.geo").read_text().splitlines())
        write(f"{name}.csv", "\n".join(["station,x,y,elevation", *rows]))
    files = sorted(folder.glob("Rec*"))
    cli(empty, "import", "traces", *files, "--line", "f", "--start-time", "-0.2")
    records = empty.get("f/raw").records
    relations = (f"{record},{shot},1,60,1" for shot, record in enumerate(records, 1))
    write("relations.csv", "\n".join(["record,source,first_channel,last_channel,first_receiver", *relations]))
    tables = ["--sources", "shots.csv", "--receivers", "receivers.csv", "--relations", "relations.csv"]
    cli(empty, "import", "geometry", "--line", "f", *tables)
    cli(empty, "run", "first-breaks", "refraction-statics", "--line", "f")

    assert median_misfit_share(cli, empty, "f", folder / "picks.dat") < 0.04


def test_a_line_may_have_picks_and_no_traces(cli, empty, data):
    cli(empty, "import", "picks", data / "field" / "koenigsee" / "koenigsee.sgt", "--line", "k")
    cli(empty, "run", "refraction-statics", "--line", "k")

    assert json.loads(cli(empty, "show", "k/picks", "--json").out)["summary"]["picks"] == 714
    assert np.isfinite(empty.get("k/statics").receivers.static).all()


def test_apply_moves_a_spike_earlier_for_a_negative_static(cli, empty, write):
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, np.arange(100) * 2.0, 3
    with segyio.create("spikes.sgy", spec) as file:
        for trace in range(3):
            place = {Field.SourceX: 100, Field.GroupX: 110 + 10 * trace, Field.TRACE_SAMPLE_INTERVAL: 2000}
            file.header[trace] = {Field.FieldRecord: 1, Field.TraceNumber: trace + 1, **place}
            file.trace[trace] = np.eye(100, dtype=np.float32)[50]
    cli(empty, "import", "traces", "spikes.sgy", "--line", "L")
    write(
        "statics.csv",
        """
        kind,station,x,y,elevation,static_ms
        source,1,100,0,0,-4
        receiver,1,110,0,0,-6
        receiver,2,120,0,0,4
        receiver,3,130,0,0,12
        """,
    )
    cli(empty, "import", "statics", "statics.csv", "--line", "L", "--as", "given")
    cli(empty, "export", "segy", "L/raw", "applied.sgy", "--statics", "L/given", "--apply")

    with segyio.open("applied.sgy", ignore_geometry=True) as file:
        assert file.trace.raw[:].argmax(axis=1).tolist() == [45, 50, 54]
        assert file.attributes(Field.TotalStaticApplied)[:].tolist() == [-10, 0, 8]


@pytest.mark.parametrize(
    "name",
    [
        "synthetic/ridge/ridge.sgy",
        "field/poland/ffid_231.sgy",
        *(f"formats/segy/{name}.sgy" for name in ("Format1lsb", "Format3msb", "small", "multi-text", "real_gather")),
        *(f"formats/segy/{name}_first_trace" for name in ("00001034.sgy", "ld0042_file_00018.sgy")),
    ],
)
def test_an_imported_segy_comes_back_byte_for_byte(cli, empty, data, tmp_path, name):
    cli(empty, "import", "traces", data / name, "--line", "L")
    cli(empty, "export", "segy", "L/raw", "again.sgy")

    assert (tmp_path / "again.sgy").read_bytes() == (data / name).read_bytes()


def test_export_headers_and_export_segy_write_the_same_file(cli, project, small_segy, tmp_path):
    cli(project, "export", "segy", "L1/raw", "whole.sgy", "--statics", "L1/statics", "--convention", "su")
    cli(project, "export", "headers", "L1/statics", small_segy, "--output", "copy.sgy", "--convention", "su")

    assert (tmp_path / "whole.sgy").read_bytes() == (tmp_path / "copy.sgy").read_bytes()
    assert (tmp_path / "copy.sgy").read_bytes() != small_segy.read_bytes()


@pytest.mark.parametrize("kind", ["model", "statics", "picks"])
def test_an_exported_table_imports_again(cli, project, tmp_path, kind):
    cli(project, "export", kind, f"L1/{kind}", "first.csv")
    cli(project, "import", kind, "first.csv", "--line", "L1", "--as", "again")
    cli(project, "export", kind, "L1/again", "second.csv")

    assert (tmp_path / "first.csv").read_text() == (tmp_path / "second.csv").read_text()


@pytest.mark.parametrize(
    ("name", "file", "start"),
    [
        ("raw", "a.png", b"\x89PNG"),
        ("picks", "a.pdf", b"%PDF"),
        ("statics", "a.svg", b"<?xml"),
        ("geometry", "a.png", b"\x89PNG"),
    ],
)
def test_each_entity_has_a_picture(cli, project, tmp_path, name, file, start):
    cli(project, "plot", f"L1/{name}", file)

    assert (tmp_path / file).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [(["--help"], {"numpy", "sqlalchemy", "rich"}), (["ls"], {"numba", "scipy", "zarr", "alembic", "matplotlib"})],
)
def test_quick_commands_load_no_heavy_library(project, words, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "nsproc", "-p", str(project.folder), *words]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()

    assert "typer" in (loaded := {line.rpartition("|")[2].strip() for line in lines})
    assert not unwanted & loaded


@pytest.mark.parametrize("renumber", [lambda station: (station + 9) % 40 + 1, lambda station: station + 1000])
def test_a_contractors_station_numbers_do_not_misplace_statics(project, tmp_path, renumber):
    ours = project.get("L1/statics")
    theirs = replace(ours, receivers=ours.receivers.replace(station=renumber(ours.receivers.station)))
    formats.write_statics(tmp_path / "theirs.csv", theirs)
    project.import_statics(tmp_path / "theirs.csv", line="L1", name="theirs")

    words = []
    for name in ("statics", "theirs"):
        project.export_segy("L1/raw", tmp_path / f"{name}.sgy", statics=f"L1/{name}")
        with segyio.open(tmp_path / f"{name}.sgy", ignore_geometry=True) as file:
            words.append(file.attributes(Field.GroupStaticCorrection)[:].tolist())
    assert words[0] == words[1]


def test_a_command_that_a_warning_advises_names_the_line(project, cli):
    cli(project, "edit", "L1/raw", "--reverse", ":12")

    warned = cli(project, "run", "first-breaks", "--line", "L1").err

    assert "`nsproc edit L1/raw --reverse" in warned
    assert "LINE" not in warned
