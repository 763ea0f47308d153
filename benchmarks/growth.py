"""How the time and memory of each stage, as a whole command, grow with the length of a production line."""

import argparse
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np

import nsproc
from nsproc.core.recorded import TraceBlock

CHANNELS = 500
STATIONS_PER_SHOT = 4
# A short line with fewer channels is run first and not shown, so that no stage is timed while it compiles.
WARM_UP = 15_000
MAIN_JOB = ("import", "first-breaks", "gli", "statics", "export")
STAGES = (*MAIN_JOB, "stack", "tomography", "surface-wave-statics")
FLOWS = {
    "gli": "invert_layers: {picks: picks, output: model}",
    "statics": "datum_statics: {model: model, picks: picks, output: statics}",
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    gigabytes: float


def synthesize(traces: int, segy: Path) -> None:
    """A line, and beside it the statics of its earth."""
    shots = traces // CHANNELS
    channels = min(CHANNELS, STATIONS_PER_SHOT * shots)
    line = nsproc.synthetic.reflection_line(
        shots=shots, receivers=STATIONS_PER_SHOT * shots, channels=channels, components=1
    )
    truth = {}
    for statics, residuals in ((line.p_statics, line.p_residuals), (line.s_statics, line.s_residuals)):
        truth[f"{statics.wave}_static"] = statics.receivers.static - residuals.receivers.static
        truth[f"{statics.wave}_velocity"] = statics.replacement_velocity
    np.savez(segy.with_suffix(".npz"), datum=line.p_statics.datum, **truth)
    blocks = ((TraceBlock.of(gather), gather.headers) for gather in line.traces)
    nsproc.formats.write_segy(segy, None, blocks, len(line.traces.headers), description=["A synthetic production line"])


def apart(work: Callable[..., Any], *arguments: object) -> Any:
    """In a process of its own, since a command's peak memory counts that of the process which starts it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def words(stage: str, segy: Path, project: Path) -> list[str]:
    """The command of a stage. Only the datum and the replacement velocity are taken from the truth."""
    if stage == "import":
        return ["import", "traces", str(segy), "--line", "L"]
    if stage == "export":
        return ["export", "headers", "L/statics", str(segy), "--force"]
    flow, settings = stage, []
    if stage in FLOWS:
        flow = str(project / f"{stage}.yaml")
        Path(flow).write_text(f"name: {stage}\nsteps:\n  - {FLOWS[stage]}\n")
    with np.load(segy.with_suffix(".npz")) as truth:
        if stage == "statics":
            settings = [f"datum_statics.datum={truth['datum']}"]
            settings += [f"datum_statics.replacement_velocity={truth['p_velocity']}"]
        if stage == "surface-wave-statics":
            settings = [f"datum={truth['datum']}", f"replacement_velocity={truth['s_velocity']}", "p_model=model"]
    return ["run", flow, "--line", "L", "--force", *(word for each in settings for word in ("--set", each))]


def run(project: Path, command: list[str]) -> Cost | None:
    """None if the command fails, and then what it printed is shown."""
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        child = subprocess.Popen([sys.executable, "-m", "nsproc", "-p", project, *command], stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            print(log.read(), file=sys.stderr)
            return None
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6))


def statics_error(stage: str, segy: Path, folder: Path) -> str:
    name, wave = ("statics", "p") if stage == "statics" else ("sw-statics", "s")
    with nsproc.Project.open(folder) as project, np.load(segy.with_suffix(".npz")) as truth:
        error = 1e3 * (project.get(f"L/{name}").receivers.static - truth[f"{wave}_static"])
    return f"{error.mean():+.2f} ± {error.std():.2f} ms"


def show(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def show_cost(stage: str, traces: int, cost: Cost, before: Cost | None, error: str = "") -> None:
    growth = f"{cost.seconds / before.seconds:.1f}" if before else ""
    times = f"{cost.seconds:.1f} s", f"{cost.cpu_seconds:.1f} s"
    show(stage, f"{traces:,}", *times, f"{cost.gigabytes:.2f} GB", growth, error)


def prepare(traces: int, folder: Path, anew: bool) -> tuple[Path, Path]:
    """The line's file and its project."""
    segy, project = folder / f"line-{traces}.sgy", folder / f"project-{traces}"
    if not segy.exists():
        apart(synthesize, traces, segy)
    if anew:
        shutil.rmtree(project, ignore_errors=True)
    if not project.exists():
        subprocess.run([sys.executable, "-m", "nsproc", "init", project], check=True, capture_output=True)
    return segy, project


def measure(sizes: list[int], stages: list[str], folder: Path) -> bool:
    """Print a row for each stage and size, with its growth from the size before. False if a command failed."""
    lines = {traces: prepare(traces, folder, "import" in stages) for traces in sizes}
    costs: dict[int, dict[str, Cost]] = {traces: {} for traces in sizes}
    show("stage", "traces", "time", "CPU time", "peak memory", "growth", "error of receiver statics")
    show(*["---"] * 7)
    for stage in stages:
        before, timed = (
            None,
            {traces: run(project, words(stage, segy, project)) for traces, (segy, project) in lines.items()},
        )
        # A machine's speed drifts, so the shortest line is timed both before and after the others. A file imports once.
        segy, project = lines[sizes[0]]
        if stage != "import" and (first := timed[sizes[0]]) and (last := run(project, words(stage, segy, project))):
            timed[sizes[0]] = Cost(*np.mean([astuple(first), astuple(last)], axis=0))
        for traces, (segy, project) in lines.items():
            if cost := timed[traces]:
                costs[traces][stage] = cost
                error = apart(statics_error, stage, segy, project) if stage.endswith("statics") else ""
                show_cost(stage, traces, cost, before, error)
            else:
                show(stage, f"{traces:,}", "failed", *[""] * 4)
            before = cost
        if stage == MAIN_JOB[-1] and all(set(MAIN_JOB) <= set(each) for each in costs.values()):
            before = None
            for traces, each in costs.items():
                seconds, cpu, memory = np.array([astuple(each[name]) for name in MAIN_JOB]).T
                show_cost("import to export", traces, total := Cost(seconds.sum(), cpu.sum(), memory.max()), before)
                before = total
    return all(len(each) == len(stages) for each in costs.values())


def warm_up(stages: list[str], folder: Path) -> None:
    segy, project = prepare(WARM_UP, folder, anew=True)
    for stage in STAGES:
        if stage in stages or stage in MAIN_JOB:
            run(project, words(stage, segy, project))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100_000, 1_000_000], help="in traces")
    parser.add_argument("--stages", nargs="*", choices=STAGES, default=STAGES, help="with none, only make the files")
    parser.add_argument("--folder", type=Path, help="keeps lines and projects for later runs; a million takes 6 GB")
    parser.add_argument("--warm", action="store_true", help="the kernels are compiled already: skip the warm-up")
    given = parser.parse_args()
    if min(given.sizes) < (least := CHANNELS**2 // STATIONS_PER_SHOT):
        parser.error(f"a line of fewer than {least} traces is shorter than its spread")
    stages = [stage for stage in STAGES if stage in given.stages]
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        if stages and not given.warm:
            warm_up(stages, folder)
        sys.exit(not measure(given.sizes, stages, folder))


if __name__ == "__main__":
    main()
