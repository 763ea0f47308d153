import csv

import numpy as np
from playwright.sync_api import expect


def open_view(page, name):
    page.locator("#bar").get_by_role("link", name=name).click()
    page.wait_for_selector(f"#view[data-ready={name.lower()}]")


def times_of(project, reference):
    picks = project.arrays(reference)
    return dict(zip(zip(picks["record"], picks["channel"], strict=True), picks["time_ms"], strict=True))


def test_a_pick_moved_on_hillside_reaches_the_exported_statics(workbench, empty, data):
    hill = data / "field" / "hillside"
    empty.import_traces(sorted(hill.glob("*.dat")), line="hill")
    empty.import_geometry(line="hill", topography=hill / "topography.txt")
    empty.run("first-breaks", "refraction-statics", line="hill", layers=2)
    page = workbench(empty)
    expect(page.get_by_text("Everything is up to date.")).to_be_visible()

    page.locator("tr[data-name=picks]").get_by_role("link", name="picks").click()
    gather = page.locator(".picks-gather[data-shown] .u-over")
    frame = gather.bounding_box()
    gather.click(position={"x": 0.4 * frame["width"], "y": 0.45 * frame["height"]})
    expect(page.get_by_text("1 unsaved")).to_be_visible()

    with page.expect_event("dialog") as warning:
        page.once("dialog", lambda dialog: dialog.dismiss())
        page.locator("#bar").get_by_role("link", name="Project").click()
    assert "unsaved" in warning.value.message

    page.keyboard.press("Control+s")
    page.get_by_label("Message").fill("Onto the <b>later</b> break")
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_contain_text("Saved hill/picks@2")
    before, after = times_of(empty, "hill/picks@1"), times_of(empty, "hill/picks@2")
    assert before.keys() == after.keys()
    assert sum(before[trace] != after[trace] for trace in before) == 1

    open_view(page, "Project")
    statics = page.locator("tr[data-name=statics]")
    expect(statics).to_contain_text("there is now hill/picks@2")
    page.get_by_role("button", name="Rerun").click()
    expect(page.get_by_text("Everything is up to date.")).to_be_visible()
    assert not empty.status()

    statics.get_by_role("link", name="statics").click()
    page.get_by_role("button", name="Compare with previous").click()
    expect(page.locator(".told")).to_contain_text("Onto the <b>later</b> break")
    expect(page.locator(".stage canvas").first).to_be_visible()

    open_view(page, "History")
    expect(page.get_by_role("heading", name="Export hill/statics@2")).to_be_visible()
    page.get_by_role("button", name="Export", exact=True).click()
    with page.expect_download() as download:
        page.locator(".exported a").click()
    with download.value.path().open(encoding="utf-8-sig") as file:
        exported = [float(row["static_ms"]) for row in csv.DictReader(file) if row["kind"] == "receiver"]
    old, new = (1e3 * empty.get(f"hill/statics@{number}").receivers.static for number in (1, 2))
    np.testing.assert_allclose(exported, new, atol=1e-3)
    assert np.abs(exported - old).max() > 1e-2
