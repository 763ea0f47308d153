"""The main job, on a line whose earth is known."""

from pathlib import Path

import numpy as np

from nsproc import formats, statics, synthetic
from nsproc.core.errors import NsprocError
from nsproc.core.recorded import TraceBlock
from nsproc.core.statics import Statics
from nsproc.project.archive import DATABASE
from nsproc.project.project import Project
from nsproc.project.results import Observer, StepResult

_LINE = "L1"
_FIELD_FILE = "field-records.sgy"
_DATUM, _REPLACEMENT_VELOCITY = 440.0, 2900.0  # above the synthetic surface; near its bedrock's velocity


def run_demo(folder: Path, on_step: Observer) -> Project:
    """Make the demo's project, or run the job again in one that the demo made."""
    if (folder / DATABASE).exists() and not (folder / _FIELD_FILE).exists():
        raise NsprocError(f"{folder} holds a project of your own. Give the demo a new folder.")
    project = Project.open(folder) if (folder / DATABASE).exists() else Project.create(folder)
    line = synthetic.refraction_line()
    blocks = ((TraceBlock.of(gather), gather.headers) for gather in line.traces)
    formats.write_segy(folder / _FIELD_FILE, None, blocks, len(line.traces.headers), description=["Synthetic line"])
    for step in project.import_traces(folder / _FIELD_FILE, line=_LINE, survey="demo").steps:
        on_step(step)
    project.run(
        "first-breaks",
        "refraction-statics",
        line=_LINE,
        datum=_DATUM,
        replacement_velocity=_REPLACEMENT_VELOCITY,
        on_step=on_step,
    )
    pictures = {name: folder / f"{name}.png" for name in ("raw", "picks", "model", "statics")}
    for name, path in pictures.items():
        project.plot(f"{_LINE}/{name}", path)
    exported = project.export_segy(
        f"{_LINE}/raw", folder / f"{_LINE}.sgy", statics=f"{_LINE}/statics", time_scalar=-10, force=True
    )
    on_step(exported.steps[0])
    truth = statics.datum_statics(
        line.model, line.geometry, "p", datum=_DATUM, replacement_velocity=_REPLACEMENT_VELOCITY
    )
    error = _errors(project.get(f"{_LINE}/statics"), truth) * 1e3
    closing = (
        f"Against the true earth, the statics' error has a mean of {error.mean():.2f} ms "
        f"and a standard deviation of {error.std():.2f} ms.",
        f"Pictures: {', '.join(map(str, pictures.values()))}",
        f"Next: nsproc -p {folder} ls",
    )
    on_step(StepResult("demo", "done", notes=closing))
    return project


def _errors(found: Statics, truth: Statics) -> np.ndarray:
    pairs = ((found.sources, truth.sources), (found.receivers, truth.receivers))
    return np.concatenate([mine.static - np.interp(mine.position, true.position, true.static) for mine, true in pairs])
