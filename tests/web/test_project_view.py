import json

import numpy as np
from playwright.sync_api import expect

from nsproc.web.serving import packed, plain

MARKUP = "<img src=x onerror=alert(1)>"


def unpacked(body):
    size = int.from_bytes(body[:4], "little")
    front = json.loads(body[4 : 4 + size])
    assert all((4 + size + item["offset"]) % 8 == 0 for item in front["arrays"])
    return front["head"] | {
        item["name"]: np.frombuffer(body, item["dtype"], item["length"], 4 + size + item["offset"])
        for item in front["arrays"]
    }


def remove_a_pick(project, message=None):
    picks = project.arrays("L1/picks")
    project.edit("L1/picks", picks={(int(picks["record"][9]), int(picks["channel"][9])): None}, message=message)


def test_arrays_of_any_type_arrive_whole():
    answer = unpacked(packed({"unknown": np.nan}, flags=[True, False, True], keys=np.array([2**40, -1])).body)
    assert (answer["unknown"], list(answer["flags"]), list(answer["keys"])) == (None, [1, 0, 1], [2**40, -1])
    assert plain({"times": np.array([0.5, np.inf], np.float32)}) == {"times": [0.5, None]}


def test_the_overview_says_what_is_stale_and_why(client, project):
    remove_a_pick(project)
    overview = client(project).get("/api/project/overview", params={"line": "L1"}).json()
    assert overview["surveys"][0]["lines"] == [{"name": "L1", "stale": 2, "geometry": "L1/geometry@1"}]
    assert {entity["name"]: entity["stale"] for entity in overview["entities"] if entity["stale"]} == {
        "model": ["made from L1/picks@1, and there is now L1/picks@2"],
        "statics": ["made from L1/model@1, which is stale", "made from L1/picks@1, and there is now L1/picks@2"],
    }


def test_the_map_has_the_stations_of_the_geometry(client, project):
    own = client(project)
    stations = unpacked(own.get("/api/project/stations", params={"ref": "L1/geometry"}).content)
    np.testing.assert_array_equal(stations["receiver_x"], project.get("L1/geometry").receivers.x)
    assert len(stations["source_y"]) == 8
    assert "Name a geometry" in own.get("/api/project/stations", params={"ref": "L1/picks"}).json()["error"]


def test_the_page_hides_its_token_and_leads_to_every_line(workbench, project, small_segy):
    project.import_traces(small_segy, line="L2", message=MARKUP)
    remove_a_pick(project)
    page = workbench(project)
    assert "token" not in page.url
    expect(page.locator("tr.behind")).to_have_count(2)
    expect(page.locator(".map canvas")).to_be_visible()
    page.keyboard.press("n")
    expect(page.get_by_text("This line has no model yet")).to_be_visible()
    expect(page.get_by_role("button", name="Rerun all lines")).to_be_visible()
    assert page.locator("tr[data-name=raw] span[title]").get_attribute("title").endswith(MARKUP)
    page.keyboard.press("?")
    expect(page.get_by_role("dialog")).to_contain_text("Next line")


def test_an_empty_project_says_how_to_begin(workbench, empty):
    expect(workbench(empty).locator("#view")).to_contain_text("nsproc import traces")
