import json

import pytest

import nsproc
from nsproc.flows.flow_file import ready_flows


def spans(ranges):
    return {item.name: (item.low, item.high) for item in ranges}


def test_segy_is_described_without_a_project_and_nothing_is_stored(cli, small_segy, small_line, tmp_path):
    found, truth = json.loads(cli("inspect", small_segy, "--json").out), small_line.traces.headers
    expected = {
        "byte_order": "big-endian",
        "revision": 1,
        "traces": len(truth),
        "records": 8,
        "text_encoding": "EBCDIC",
    }
    assert found["facts"].items() >= expected.items()
    offset = next(item for item in found["values"] if item["name"] == "offset")
    assert (offset["low"], offset["high"]) == pytest.approx((truth.offset.min(), truth.offset.max()), abs=0.01)
    printed = cli("inspect", small_segy).out
    assert "A line for tests" in printed
    assert "13-16 channel" in printed
    assert not list(tmp_path.iterdir())


def test_cut_off_file_is_diagnosed_and_can_still_be_looked_at(cli, small_segy, tmp_path):
    (tmp_path / "cut.sgy").write_bytes(small_segy.read_bytes()[:-8])
    assert "--whole-traces" in json.loads(cli("inspect", "cut.sgy", "--json", status=1).out)["problem"]
    assert "warning" in cli("inspect", "cut.sgy", "--whole-traces").out


@pytest.mark.parametrize(
    ("text", "kind", "name", "span"),
    [
        ("FFID;chan;Time (ms)\n1;1;12,5\n1;2;20\n", "picks", "time", (0.0125, 0.02)),
        ("station,x,y,z (ft)\n1,0,0,100\n2,5,0,200\n", "stations", "elevation", (30.48, 60.96)),
        ("frequency,velocity\n10,300\n20,200\n", "curves", "velocity", (200, 300)),
        ("top_depth,vp\n0,500\n4,1800\n", "model", "vp", (500, 1800)),
        ("~V\nVERS. 2.0 :\nWRAP. NO :\n~W\n~C\nDEPT.M :\nGR.API :\n~A\n1 40\n2 60\n", "well", "depth", (1, 2)),
    ],
)
def test_text_is_told_by_its_content_and_shown_in_si(write, text, kind, name, span):
    found = nsproc.inspect_file(write("file.txt", text))
    assert (found.kind, found.problem) == (kind, None)
    assert spans(found.values)[name] == pytest.approx(span)


def test_faulty_cell_is_named_by_its_line(write, cli):
    path = write("picks.csv", "record,channel,time_ms\n1,1,12\n1,2,abc\n")
    assert "line 3" in cli("inspect", path, "--as", "picks", status=1).err
    assert "line 3" in nsproc.inspect_file(path).facts["as_picks"]


def test_flow_is_listed_and_its_names_are_checked(write):
    assert nsproc.inspect_file(write("a.txt", ready_flows()["first-breaks"])).facts["steps"][0] == "read_traces"
    assert "read_traces" in nsproc.inspect_file(write("b.yaml", "steps:\n- read_trace: {}\n")).problem


@pytest.mark.parametrize(
    ("name", "kind", "facts"),
    [
        ("field/poland/ffid_231.sgy", "traces", {"traces": 284, "auxiliary_traces": 2}),
        ("field/poland/Line_001.SPS", "geometry", {"sources": 251}),
        ("field/poland/Line_001.RPS", "geometry", {"receivers": 782}),
        ("field/hillside/1.dat", "traces", {"traces": 24}),
        ("field/koenigsee/koenigsee.sgt", "picks", {"rows": 714}),
        ("field/fontaines/receivers.geo", "stations", {"rows": 60}),
        ("field/oysand/Oysand_dx_2m_x1_10m_forward.dat", "traces", {"traces": 24}),
    ],
)
def test_field_files_show_their_published_counts(data, name, kind, facts):
    found = nsproc.inspect_file(data / name)
    assert found.kind == kind
    assert found.facts.items() >= facts.items()
