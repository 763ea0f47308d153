"""Real worker processes, and a real Dask scheduler on the loopback address."""

import json
import shutil
import socket
import threading

import pytest
from distributed import Client, LocalCluster

from nsproc import Project
from nsproc.core.errors import NsprocError
from nsproc.flows import load_modules, registry
from nsproc.project import Cancelled, RunFailedError, cancelled_by

MODULES = '''
import os
import signal
import time
from pathlib import Path

import numpy as np

from nsproc.core import notes
from nsproc.flows import TraceModule, parameter


def first_to(folder, name):
    try:
        (Path(folder) / name).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


class Lengthen(TraceModule):
    """Make records of 12 MB, so that three fill a segment."""

    name = "lengthen"
    folder: str = parameter(help="For signs of life.")
    odd: int = parameter(0, help="A record that comes out shorter.")
    fatal: int = parameter(0, help="A record that kills the first process to meet it.")
    faulty: int = parameter(0, help="A record that cannot be processed.")
    slow: bool = parameter(False, help="Take a second for each record but the first.")

    def process(self, gather, inputs):
        record = int(gather.headers.record[0])
        first_to(self.folder, f"process-{os.getpid()}")
        if record == self.fatal and first_to(self.folder, "killed"):
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))  # on Windows, SIGTERM is as abrupt
        if record == self.faulty:
            raise ZeroDivisionError("no such luck")
        if self.slow and record > 1:
            time.sleep(1)
        notes.warn(f"Record {record} is long.")
        notes.choose("last", record)
        length = 1000 if record == self.odd else 75_000
        return gather.with_samples(np.pad(gather.samples, ((0, 0), (0, length - gather.samples.shape[1]))))
'''
FLOW = """
steps:
  - read_traces: {}
  - bandpass: {corners: [5, 10, 80, 100]}
  - lengthen: {folder: "%s"}
  - save_traces: {output: long}
"""


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "silence_logs": 50}
    web = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, memory_limit=0, **options, **web) as started:
        yield started.scheduler_address


@pytest.fixture(params=["jobs", "cluster"])
def shared(request):
    return {"jobs": 2} if request.param == "jobs" else {"cluster": request.getfixturevalue("cluster")}


@pytest.fixture
def lengthening(write, tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_added", {})
    load_modules(write("mine.py", MODULES))
    return write("long.yaml", FLOW % tmp_path)


def on_record(report):
    return [(s.state, [(v.ref, v.hash) for v in s.versions], s.chosen, s.notes, s.warnings) for s in report.steps]


def twin_of(project, folder):
    project.close()
    return Project.open(shutil.copytree(project.folder, folder))


@pytest.fixture(scope="module")
def survey(small_segy, tmp_path_factory):
    """Three lines not yet processed, of which L2 has no traces, and the report of a serial run on a copy."""
    folder = tmp_path_factory.mktemp("survey")
    with Project.create(folder / "fresh") as project:
        project.import_traces(small_segy, line="L1")
        project.save("L2/geometry", project.get("L1/geometry"))
        project.import_traces(small_segy, line="L3")
    with twin_of(project, folder / "serial") as serial, pytest.raises(RunFailedError) as failure:
        serial.run("first-breaks", "refraction-statics", line=["L1", "L2", "L3"])
    return folder / "fresh", failure.value


def test_lines_side_by_side_give_the_serial_results_and_the_first_sets_the_datum(survey, shared, tmp_path):
    fresh, serial = survey
    with Project.open(shutil.copytree(fresh, tmp_path / "copy")) as project:
        with pytest.raises(RunFailedError) as failure:
            project.run("first-breaks", "refraction-statics", line=["L1", "L2", "L3"], **shared)
        assert project.made_by("survey:default")[0].line == "L1"
        assert not project.runs(unfinished=True)
    assert on_record(failure.value.report) == on_record(serial.report)
    assert (str(failure.value), list(failure.value.report.failures)) == (str(serial), ["L2"])


def test_a_later_line_that_is_ready_first_still_takes_the_first_lines_datum(survey, cluster, tmp_path):
    with Project.open(shutil.copytree(survey[0], tmp_path / "copy")) as project:
        project.run("first-breaks", "refraction-statics", line="L3", settings={"datum": 400})
        project.revert("survey:default@1")
        project.run("first-breaks", "refraction-statics", line=["L1", "L3"], cluster=cluster)
        assert project.made_by("survey:default")[0].line == "L1"
        assert project.get("L3/statics").datum == project.get("L1/statics").datum != 400


def test_picking_in_ranges_gives_the_serial_picks(project, cluster, cli):
    printed = cli(project, "run", "first-breaks", "--line", "L1", "--set", "output=again", "--cluster", cluster)
    assert "L1/again@1" in printed.out
    assert project.show("L1/again").hash == project.show("L1/picks").hash
    assert project.made_by("L1/again")[1].chosen == project.made_by("L1/picks")[1].chosen


def test_rerun_on_a_cluster_gives_the_serial_results(project, cluster, cli, tmp_path):
    project.edit("L1/raw", kill=[(2, 5)])
    with twin_of(project, tmp_path / "twin") as twin:
        serial = twin.rerun()
    cli(project, "rerun", "--cluster", cluster)
    assert len(serial.made) == 3
    assert [project.show(version.ref).hash for version in serial.made] == [version.hash for version in serial.made]
    assert json.loads(cli(project, "status", "--json").out)["stale"] == []


@pytest.mark.parametrize("odd", [0, 2])
def test_traces_stored_in_ranges_have_the_serial_segments(project, lengthening, cluster, tmp_path, odd):
    call = {"line": "L1", "settings": {"lengthen.odd": odd}}
    with twin_of(project, tmp_path / "twin") as twin:
        serial = twin.run(lengthening, **call)
    assert on_record(project.run(lengthening, **call, cluster=cluster)) == on_record(serial)
    assert len(serial.steps[0].warnings) == 8
    assert len(list(twin.trace_store.iterdir())) == (5 if odd else 4)
    assert len(list(tmp_path.glob("process-*"))) > 1
    if not odd:
        assert sorted(p.name for p in project.trace_store.iterdir()) == sorted(
            p.name for p in twin.trace_store.iterdir()
        )


def test_a_crash_on_a_worker_points_at_the_users_file(project, lengthening, cluster):
    with pytest.raises(RunFailedError, match=r"mine.py, line \d+: module lengthen failed: ZeroDivisionError"):
        project.run(lengthening, line="L1", settings={"lengthen.faulty": 5}, cluster=cluster)
    assert "long" not in [version.name for version in project.ls("L1")]


def test_cancelling_stops_all_lines_and_stores_nothing(project, small_segy, lengthening, cluster, tmp_path):
    project.import_traces(small_segy, line="L2")
    request = threading.Event()

    def cancel_once_under_way():
        while not (list(tmp_path.glob("process-*")) or request.wait(0.02)):
            pass
        request.set()

    threading.Thread(target=cancel_once_under_way, daemon=True).start()
    with cancelled_by(request), pytest.raises(Cancelled):
        project.run(lengthening, line=["L1", "L2"], settings={"lengthen.slow": True}, cluster=cluster)
    assert {run.outcome for run in project.runs() if run.subject == "long"} == {"cancelled"}
    assert "long" not in [version.name for line in ("L1", "L2") for version in project.ls(line)]


def test_a_worker_killed_in_mid_run_changes_no_result(project, lengthening, shared, tmp_path):
    call = {"line": "L1", "settings": {"lengthen.fatal": 5, "lengthen.odd": 2}}
    with twin_of(project, tmp_path / "twin") as twin:
        report = project.run(lengthening, **call, **shared)
        assert (tmp_path / "killed").exists()
        assert on_record(report) == on_record(twin.run(lengthening, **call))


def test_a_worker_opens_no_database(project, lengthening, cluster):
    def databases():
        import gc
        import sqlite3

        return sum(type(item) is sqlite3.Connection for item in gc.get_objects())

    project.run(lengthening, line="L1", cluster=cluster)
    with Client(cluster, set_as_default=False) as client:
        assert set(client.run(databases).values()) == {0}


@pytest.mark.parametrize("options", [("--jobs", 0), ("--jobs", 2, "--cluster", "tcp://127.0.0.1:1"), ("--cluster", "")])
def test_a_wrong_call_is_refused(project, cli, options):
    assert options[0] in cli(project, "run", "first-breaks", "--line", "L1", *options, status=2).err


def test_a_scheduler_that_does_not_answer_changes_nothing(project, monkeypatch):
    monkeypatch.setattr("nsproc.project.parallel.workers._CONNECT_SECONDS", 0.2)
    before = project.runs()
    with socket.socket() as silent, pytest.raises(NsprocError, match="No Dask scheduler answers"):
        silent.bind(("127.0.0.1", 0))
        project.run("first-breaks", line="L1", force=True, cluster=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert project.runs() == before
