import json

import numpy as np
import pytest

from nsproc import formats
from nsproc.core import Gather, LayeredModel, Picks, PickTimes, TraceHeaders
from nsproc.core.recorded import TraceBlock

VELOCITY, FREQUENCY, INTERVAL, STATIONS = 1000.0, 50.0, 0.0005, 12
SHOT = {"ref": "L/raw", "number": 3, "picks": "L/picks"}


@pytest.fixture
def line(empty, tmp_path):
    """A shot at each of 12 receivers 10 m apart, on a half-space. Arrivals begin with a peak."""
    record, channel = np.indices((STATIONS, STATIONS)).reshape(2, -1) + 1
    level = {f"{end}_{name}": 50.0 for end in ("source", "receiver") for name in ("y", "elevation")}
    headers = TraceHeaders(record=record, channel=channel, source_x=10.0 * record, receiver_x=10.0 * channel, **level)
    time = 10 * np.abs(channel - record) / VELOCITY
    after = np.arange(500) * INTERVAL - time[:, None]
    samples = np.where((after > 0) & (after < 2 / FREQUENCY), np.sin(2 * np.pi * FREQUENCY * after), 0)
    block = TraceBlock.of(Gather((samples * channel[:, None]).astype(np.float32), INTERVAL, 0.0, headers))
    formats.write_segy(tmp_path / "line.sgy", None, [(block, headers)], len(headers))
    empty.import_traces(tmp_path / "line.sgy", line="L")
    empty.save("L/picks", Picks(PickTimes(record=record, channel=channel, time=time)))
    return empty


@pytest.fixture
def web(client, line):
    return client(line)


def fetch(web, path="/samples", **params):
    response = web.get(f"/api/gathers{path}", params=params)
    assert response.status_code == 200, response.text
    body, size = response.content, int.from_bytes(response.content[:4], "little")
    told = json.loads(body[4 : 4 + size])
    arrays = {a["name"]: np.frombuffer(body, a["dtype"], a["length"], 4 + size + a["offset"]) for a in told["arrays"]}
    return told["head"] | arrays


def amplitudes(gather):
    return gather["samples"].view(np.float16).reshape(-1, gather["count"]) * gather["scale"][:, None]


def onsets(gather):
    return gather["start"] + ((np.abs(amplitudes(gather)) > 1e-3).argmax(axis=1) - 1) * gather["interval"]


def save(web, **corrections):
    return web.post("/api/picks/save", json={"traces": "L/raw@1", "picks": "L/picks@1"} | corrections)


def time_of(picks, record, channel):
    return picks.times.time[(picks.times.record == record) & (picks.times.channel == channel)].tolist()


def test_samples_arrive_true_to_a_thousandth(web, line):
    assert amplitudes(fetch(web, **SHOT)) == pytest.approx(line.get("L/raw").read(3).samples, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("by", ["shot", "receiver", "cmp"])
def test_picks_lie_on_their_onsets_whatever_the_shot_time_corrections(web, line, by):
    line.edit("L/picks", shift={3: 0.007, 4: -0.002})
    line.edit("L/raw", shift={3: 0.002, 5: 0.004})
    gather = fetch(web, **SHOT | {"by": by, "number": 7 if by == "cmp" else 3})
    assert gather["time"] == pytest.approx(onsets(gather), abs=1e-6)
    assert gather["shift"][gather["record"] == 3][0] == 0.007


def test_a_late_record_is_the_worst_fit_and_disagrees_with_its_reciprocals(web, line):
    one = np.ones(2)
    earth = {"vp": np.array([[VELOCITY, 1.01 * VELOCITY]] * 2), "thickness": np.full((2, 1), 100.0)}
    ends = line.get("L/geometry").receivers.take(np.array([0, -1]))
    line.save("L/model", LayeredModel(position=ends.position, x=ends.x, y=ends.y, elevation=50 * one, **earth))
    line.edit("L/picks", shift={3: 0.005})
    listed = fetch(web, "", ref="L/raw", picks="L/picks", model="L/model")
    assert listed["misfit"] == pytest.approx(0.005 * (listed["number"] == 3), abs=1e-5)
    gather = fetch(web, **SHOT)
    known = np.isfinite(gather["reciprocal"])
    assert known.sum() >= 8
    assert (gather["time"] - gather["reciprocal"])[known] == pytest.approx(0.005)


@pytest.mark.parametrize(
    ("feature", "reverse", "periods"), [("onset", False, 0), ("peak", False, 0.25), ("peak", True, 0.75)]
)
def test_a_rough_click_snaps_to_the_wavelet_as_it_is_shown(web, line, feature, reverse, periods):
    line.edit("L/picks", shift={3: 0.02})
    rough = [{"record": 3, "channel": 9, "time": 0.083, "reverse": reverse}]
    found = web.post("/api/gathers/snap", json=SHOT | {"feature": feature, "times": rough}).json()
    assert found["times"] == pytest.approx([0.08 + periods / FREQUENCY], abs=INTERVAL)


def test_agc_evens_traces_and_a_band_removes_what_lies_outside_it(web):
    evened = np.abs(amplitudes(fetch(web, **SHOT, agc=1))).max(axis=1)
    assert evened == pytest.approx(evened[0], rel=0.01)
    tone = np.exp(2j * np.pi * FREQUENCY * INTERVAL * np.arange(500))
    whole, kept, cut = (
        abs(amplitudes(fetch(web, **SHOT, **band))[-1] @ tone) for band in ({}, {"low": 30}, {"low": 120})
    )
    assert (kept / whole, cut / whole) == pytest.approx((1, 0), abs=0.02)
    assert "low end" in web.get("/api/gathers/samples", params=SHOT | {"low": 90, "high": 20}).json()["error"]


def test_saving_edits_picks_and_traces_and_adds_the_shot_time_correction(web, line):
    line.edit("L/picks", shift={3: 0.007})
    times = [{"record": 3, "channel": 9, "recorded": 0.05}, {"record": 3, "channel": 1, "recorded": None}]
    marks = {"kill": [{"record": 3, "channel": 1}], "reverse": [{"record": 3, "channel": 2}]}
    assert save(web, picks="L/picks@2", times=times, message="why", **marks).json()["made"] == ["L/picks@3", "L/raw@2"]
    assert (time_of(line.get("L/picks"), 3, 9), time_of(line.get("L/picks"), 3, 1)) == (pytest.approx([0.057]), [])
    assert line.show("L/picks").message == line.show("L/raw").message == "why"
    gather = fetch(web, **SHOT)
    assert [gather["channel"][gather[flag] > 0].tolist() for flag in ("dead", "reversed")] == [[1], [2]]


@pytest.mark.parametrize("first", ["L/raw", "L/picks"])
def test_nothing_is_saved_if_someone_saved_either_first(web, line, first):
    line.edit(first, kill=[(1, 1)])
    before = line.ls("L")
    answer = save(web, times=[{"record": 3, "channel": 9, "recorded": 0.05}], kill=[{"record": 3, "channel": 1}])
    assert (answer.status_code, line.ls("L")) == (409, before)


def test_new_s_picks_are_begun_once_and_only_on_traces_that_exist(web, line):
    begun = {"picks": None, "name": "s-picks", "wave": "s", "times": [{"record": 3, "channel": 9, "recorded": 0.1}]}
    assert save(web, **begun | {"times": [{"record": 99, "channel": 9, "recorded": 0.1}]}).status_code == 400
    assert save(web, **begun).json()["made"] == ["L/s-picks@1"]
    picks = line.get("L/s-picks")
    assert (picks.wave, picks.times.time.tolist(), picks.times.manual.tolist()) == ("s", [0.1], [True])
    assert save(web, **begun).status_code == 409


@pytest.mark.parametrize("wrong", [{"number": 99}, {"component": "radial"}, {"ref": "L/picks"}, {"picks": "L/raw"}])
def test_a_gather_that_is_not_there_is_refused_with_the_way_out(web, wrong):
    answer = web.get("/api/gathers/samples", params=SHOT | wrong)
    assert answer.status_code == 400
    assert "Choose" in answer.text or "run from 1 to 12" in answer.text
