"""Start-up: the quick commands, and what compiling adds to the first run after installing.

`python benchmarks/start.py quick` leaves the compiling out, which takes minutes.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

from timing import print_table, seconds

import nsproc

FIRST_RUNS = (("first-breaks", "refraction-statics"), ("masw",), ("surface-wave-statics",))


def python(*words: str, cache: Path | None = None) -> str:
    settings = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    return subprocess.run([sys.executable, *words], env=settings, check=True, capture_output=True, text=True).stderr


def quick_commands(command: list[str]) -> list[tuple[str, ...]]:
    floor = seconds(partial(python, "-c", "import numpy, sqlalchemy.orm"), 5)
    return [("Python importing NumPy and SQLAlchemy's ORM, for scale", f"{floor:.2f} s", "")] + [
        (f"`nsproc {words}`", f"{seconds(partial(python, *command, *words.split()), 5):.2f} s", limit)
        for words, limit in (("--help", "0.4 s"), ("ls", "1 s"), ("log L/picks", "1 s"), ("status", "1 s"))
    ]


def first_run(command: list[str], flows: tuple[str, ...], cache: Path) -> tuple[str, ...]:
    said: list[str] = []
    call = [*command, "run", *flows, "--line", "L", "--force"]
    first, second = (seconds(lambda: said.append(python(*call, cache=cache)), 1) for _ in range(2))
    assert [text.count("Compiling") for text in said] == [1, 0], said
    return f"the first `nsproc run {' '.join(flows)}`, beyond the second", f"{first - second:.0f} s", "30 s"


if __name__ == "__main__":
    warnings.simplefilter("ignore", nsproc.NsprocWarning)
    with tempfile.TemporaryDirectory() as scratch:
        with nsproc.Project.create(Path(scratch) / "project") as project:
            project.run("model-line", line="L", shot_count=8, receiver_count=48, channel_count=48, component_count=3)
            project.run("first-breaks", "refraction-statics", line="L")
        command = ["-m", "nsproc", "-p", str(project.folder)]
        rows = quick_commands(command)
        if sys.argv[1:] != ["quick"]:
            rows += [first_run(command, flows, Path(scratch) / flows[0]) for flows in FIRST_RUNS]
    print_table(("work", "time", "limit"), *rows)
