import pytest
from playwright.sync_api import expect

from nsproc.flows.drafts import Draft
from nsproc.flows.flow_file import parse_flow, ready_flows


def draft(*steps, name="mine"):
    return {"name": name, "steps": [{"module": module, "parameters": given} for module, given in steps]}


def test_a_ready_flow_means_the_same_after_passing_through_the_builder():
    for name, text in ready_flows().items():
        first = Draft.of(parse_flow(text, name, name))
        assert Draft.of(parse_flow(first.text(), name, name)) == first


@pytest.mark.parametrize(
    ("steps", "places"),
    [
        ([("read_traces", {}), ("agc", {"window": -1}), ("save_traces", {})], [(1, "window"), (2, "output")]),
        ([("datum_statics", {}), ("save_traces", {"output": "copy"})], [(1, None)]),
        ([("datum_statics", {"model": "absent"})], [(None, None)]),
    ],
)
def test_a_problem_is_placed_at_its_step_and_field(project, client, steps, places):
    answer = client(project).post("/api/flows/check", json={"draft": draft(*steps), "line": "L1"}).json()
    assert [(problem["step"], problem["parameter"]) for problem in answer["problems"]] == places


def test_saving_a_flow_overtakes_nobody_and_shadows_no_ready_one(project, client):
    def save(datum, after, name="mine"):
        body = {"draft": draft(("datum_statics", {"datum": datum}), name=name), "after": after}
        return client(project).post("/api/flows", json=body)

    assert [save(400, 0).json()["ref"], save(410, 1).json()["ref"]] == ["flow:mine@1", "flow:mine@2"]
    assert save(420, 1).status_code == save(420, 0).status_code == 409
    assert "ready flow" in save(420, 0, "stack").json()["error"]
    assert project._flow("mine").steps[0].parameters == {"datum": 410}


def test_a_flow_is_built_saved_and_run_in_the_browser(project, workbench):
    page = workbench(project)
    page.goto("#/flows?line=L1&flow=new")
    for module in ("read_traces", "save_traces", "bandpass", "agc"):
        page.get_by_role("button", name="Add step").click()
        page.get_by_label("Module").fill(module)
        page.keyboard.press("Enter")
        expect(page.locator(".form h2")).to_have_text(module)
    page.get_by_label("window", exact=True).fill("-1")
    expect(page.locator("[data-name=window] .error")).to_contain_text("greater than 0")
    page.get_by_label("window", exact=True).fill("0.05")
    for key in ("Escape", "Shift+ArrowUp", "Shift+ArrowUp", "ArrowDown"):
        page.keyboard.press(key)
    page.get_by_label("output", exact=True).fill("gained")
    page.get_by_label("Use bandpass").click()
    expect(page.locator(".verdict")).to_have_text("Will make L1/gained")
    expect(page.locator(".yaml")).to_contain_text("window: 0.05")

    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_label("Message").fill("<i>gain</i>")
    page.keyboard.press("Enter")
    expect(page.locator(".runs tbody tr").first).to_contain_text("flow my-flow")
    modules = project.made_by("L1/gained")[1].modules
    assert [module["module"] for module in modules] == ["read_traces", "agc", "save_traces"]
    assert modules[1]["parameters"]["window"] == 0.05
    assert project.show("flow:my-flow").message == "<i>gain</i>"


def test_a_ready_flow_is_run_and_its_result_traced_tagged_and_exported(project, workbench):
    page = workbench(project)
    page.goto("#/flows?line=L1&flow=refraction-statics")
    page.get_by_label("datum", exact=True).fill("430")
    page.keyboard.press("Control+Enter")
    expect(page.locator(".job[data-state=done]")).to_contain_text("L1/statics@2")
    assert project.get("L1/statics").datum == 430

    page.goto("#/history?line=L1&ref=L1/statics")
    expect(page.locator(".lineage .chosen")).to_contain_text("statics@2")
    expect(page.locator(".lineage")).to_contain_text("raw@1")
    comparison = page.get_by_role("link", name="Compare with @2").get_attribute("href")
    assert comparison.endswith("ref=L1%2Fstatics%401&other=L1%2Fstatics%402")
    page.get_by_label("Tag", exact=True).fill("<b>final")
    page.keyboard.press("Enter")
    expect(page.locator(".tag")).to_contain_text("<b>final")
    assert project.tags("L1/statics")["<b>final"].number == 2

    page.get_by_role("button", name="Export", exact=True).click()
    with page.expect_download() as download:
        page.locator(".exported").get_by_role("link", name="L1-statics-v2.csv").click()
    assert download.value.path().read_bytes() == (project.folder / "exports" / "L1-statics-v2.csv").read_bytes()
