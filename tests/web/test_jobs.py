import threading
import time

import pytest

from nsproc import refraction
from nsproc.core import notes
from nsproc.project import Cancelled, cancelled_by

FLOW = "name: mine\nsteps:\n  - datum_statics: {model: model, datum: 440, output: mine}\n"


def ended(web, job):
    while job["state"] == "running":
        time.sleep(0.02)
        job = web.get(f"/api/jobs/{job['id']}").json()
    return job


def perform(web, **order):
    answer = web.post("/api/jobs", json=order)
    assert answer.status_code == 200, answer.text
    return ended(web, answer.json())


def test_a_rerun_leaves_nothing_stale(project, client):
    project.edit("L1/picks", picks={(1, 5): None})
    job = perform(client(project), action="rerun", line="L1")
    assert [ref for step in job["steps"] for ref in step["refs"]] == ["L1/model@2", "L1/statics@2"]
    assert not project.status()


def test_a_stored_flow_runs_on_a_survey(project, client):
    project.save_flow(FLOW)
    job = perform(client(project), action="run", flow="flow:mine", survey="default", message="<b>all</b>")
    assert job["state"] == "done"
    assert project.show("L1/mine").message == "<b>all</b>"
    assert project.made_by("L1/mine")[1].input("flow").ref == "flow:mine@1"


def test_the_name_of_a_flow_is_never_taken_for_a_file(project, client, write, monkeypatch):
    file, web = write("mine.yaml", FLOW), client(project)
    monkeypatch.chdir(file.parent)
    for name in (str(file), file.name):
        assert "There is no flow" in perform(web, action="run", flow=name, line="L1")["error"]
        assert web.get("/api/flows/draft", params={"name": name}).status_code == 400


def test_a_job_shows_progress_bars_a_second_and_can_be_cancelled(project, client, monkeypatch):
    begun = threading.Event()

    def slow(*_, **__):
        notes.warn("A doubt.")
        for _ in range(3000):
            notes.progress("Fitting", 1, 4)
            begun.set()
            time.sleep(0.01)

    monkeypatch.setattr(refraction, "invert_layers", slow)
    web, before = client(project), project.ls()
    order = {"action": "run", "flow": "refraction-statics", "line": "L1", "force": True}
    web.post("/api/jobs", json=order)
    assert begun.wait(30)
    (job,) = web.get("/api/jobs").json()
    assert job["progress"] == {"task": "Fitting", "done": 1, "total": 4}
    assert "A doubt." in job["warnings"]
    assert "still running" in web.post("/api/jobs", json=order).json()["error"]

    assert ended(web, web.post(f"/api/jobs/{job['id']}/cancel", json={}).json())["state"] == "cancelled"
    assert project.runs()[0].outcome == "cancelled"
    assert project.ls() == before
    assert not project.runs(unfinished=True)


def test_a_run_cancelled_from_python_keeps_only_its_finished_steps(project, write):
    flow, stop = write("two.yaml", FLOW + "  - datum_statics: {model: model, output: second}\n"), threading.Event()
    with pytest.raises(Cancelled), cancelled_by(stop):
        project.run(flow, line="L1", on_step=lambda _: stop.set())
    assert {"mine", "second"} & {head.name for head in project.ls("L1")} == {"mine"}
    assert project.runs()[0].outcome == "cancelled"
    assert [step.state for step in project.run(flow, line="L1").steps] == ["unchanged", "done"]


def test_a_cancelled_export_leaves_no_file(project, tmp_path):
    stop, folder = threading.Event(), tmp_path / "out"
    folder.mkdir()
    stop.set()
    with pytest.raises(Cancelled), cancelled_by(stop):
        project.export_segy("L1/raw", folder / "line.sgy")
    assert not list(folder.iterdir())


@pytest.mark.parametrize("name", ["raw", "geometry", "picks", "model", "statics"])
def test_every_offered_format_is_written_recorded_and_downloadable(project, client, name):
    web = client(project)
    for extension, _ in web.get("/api/history/versions", params={"ref": f"L1/{name}"}).json()["formats"]:
        count = len(project.runs())
        job = perform(web, action="export", ref=f"L1/{name}", format=extension)
        assert job["files"], job["error"]
        assert len(project.runs()) == count + 1
        for file in job["files"]:
            sent = web.get("/api/exports/file", params={"name": file})
            assert sent.content == (project.folder / "exports" / file).read_bytes()


def test_exported_segy_carries_the_statics(project, client):
    (file,) = perform(client(project), action="export", ref="L1/statics", format="sgy")["files"]
    assert not project.verify_segy(project.folder / "exports" / file).differing


def test_exports_get_safe_names_and_replace_nothing(project, client):
    project.run("refraction-statics", line="L1", output="..\\a <b>")
    web = client(project)
    files = [perform(web, action="export", ref="L1/..\\a <b>", format="csv")["files"] for _ in range(2)]
    assert files == [["L1-a-b--v1.csv"], ["L1-a-b--v1_2.csv"]]
    assert "cannot be exported" in perform(web, action="export", ref="L1/statics", format="csv/../x")["error"]


def test_only_exported_files_can_be_downloaded(project, client, write):
    (project.folder / "exports").mkdir()
    (project.folder / "exports" / "link.txt").symlink_to(outside := write("outside.txt", "private"))
    for name in ("../project.db", str(outside), "link.txt"):
        assert client(project).get("/api/exports/file", params={"name": name}).status_code == 400
