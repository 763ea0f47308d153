"""The cost of versioning: a million picks, and a project with a long history.

The peers are NumPy's compressed archive for the picks, and for the commands a Python that only imports NumPy and
SQLAlchemy's ORM.
"""

import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from timing import print_table, seconds

import nsproc
from nsproc.core import Picks, PickTimes
from nsproc.project.archive import Archive
from nsproc.project.recording import Provenance, operation, recording

LINES, VERSIONS = 100, 10_000


def row(work: str, ours: float, peer: float, limit: str) -> tuple[str, ...]:
    return work, f"{ours:.2f} s", f"{peer:.2f} s", f"{ours / peer:.2f}", limit


def million_picks(folder: Path) -> list[tuple[str, ...]]:
    record, channel = np.indices((2000, 500)).reshape(2, -1) + 1
    random = np.random.default_rng(0)
    times = PickTimes(record=record, channel=channel, time=random.random(10**6), uncertainty=random.random(10**6) / 1e3)
    project = nsproc.Project.create(folder / "picks")
    save = seconds(lambda: project.save("L/picks", Picks(times)), 1)
    load = seconds(lambda: project.get("L/picks"))
    peer_save = seconds(lambda: np.savez_compressed(folder / "picks.npz", **times.columns()), 1)
    peer_load = seconds(lambda: dict(np.load(folder / "picks.npz")))
    project.close()
    size = (project.folder / "project.db").stat().st_size
    project.edit("L/picks", picks={(1000, c): random.random() for c in range(1, 501)})
    project.close()
    added, whole = (project.folder / "project.db").stat().st_size - size, (folder / "picks.npz").stat().st_size
    return [
        row("save a million picks", save, peer_save, "2 s"),
        row("load them", load, peer_load, "2 s"),
        (
            "a version that changes one record",
            f"{added / 1e3:.0f} kB",
            f"{whole / 1e3:,.0f} kB",
            f"{added / whole:.3f}",
            "100 kB",
        ),
    ]


def long_history(folder: Path) -> list[tuple[str, ...]]:
    project = nsproc.Project.create(folder / "history")
    archive = Archive(project.folder)
    line = nsproc.synthetic.refraction_line(shots=4, receivers=16, channels=16)
    for name in (f"L{number}" for number in range(LINES)):
        project.save(f"{name}/geometry", line.geometry)
        with recording(archive, "edit", name, line=name) as run, run.saving():  # in bulk, for it is not what is timed
            for version in range(VERSIONS // LINES - 4):
                picks = replace(line.picks, times=line.picks.times.replace(time=line.picks.times.time + version * 1e-6))
                run.save(Provenance(operation("edit")), {f"{name}/picks": picks})
    project.run("refraction-statics", survey="default", layers=2)
    assert sum(head.number for head in project.ls()) >= VERSIONS
    project.close()
    python = partial(subprocess.run, check=True, capture_output=True)
    peer = seconds(lambda: python([sys.executable, "-c", "import numpy, sqlalchemy.orm"]), 5)
    command = [sys.executable, "-m", "nsproc", "-p", str(project.folder)]
    return [
        row(f"`nsproc {' '.join(words)}`{note}", seconds(partial(python, [*command, *words]), 5), peer, limit)
        for words, note, limit in (
            (["--help"], "", "0.4 s"),
            (["status"], f", {LINES} lines with {VERSIONS:,} versions", "1 s"),
            (["rerun"], " there, with nothing to do", "1 s"),
            (["run", "refraction-statics", "--line", "L1", "--set", "layers=2"], ", with nothing to do", "1 s"),
            (["ls"], "", "1 s"),
        )
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", nsproc.NsprocWarning)
    with tempfile.TemporaryDirectory() as scratch:
        rows = million_picks(Path(scratch)) + long_history(Path(scratch))
    print_table(("work", "nsproc", "peer", "ratio", "limit"), *rows)
