"""Stacks and their velocities."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from nsproc import plots, processing
from nsproc.core import notes
from nsproc.core.errors import NsprocError, UsageError
from nsproc.core.names import GEOMETRY
from nsproc.core.stacking_velocities import StackingVelocities
from nsproc.flows.task import Task
from nsproc.project.archive import Archive
from nsproc.project.history import load_step
from nsproc.project.recording import Collector
from nsproc.project.results import Version
from nsproc.project.runner.tasks import input_values
from nsproc.project.views.scene import Scene, view

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = 3  # of semblance, unless positions are named
_MOST_PANELS = 5
_SCAN = (0.6, 1.4, 120)  # from this share of the least pick to this of the greatest, in so many steps


@view("section", "stack")
def section(scene: Scene) -> "Figure":
    own, stacks = scene.version, {scene.version.ref: scene.version}
    for name in scene.beside:
        other = scene.archive.find(name if "/" in name else f"{own.line}/{name}", "traces")
        if not other.is_stack:
            raise UsageError(f"{other.ref} holds records, which cannot be drawn beside a stack. Name a stack.")
        stacks[other.ref] = other
    title = f"Stacks of line {own.line}" if len({s.line for s in stacks.values()}) == 1 else "Stacks"
    return side_by_side(scene.archive, stacks, own.ref if len(stacks) == 1 else title, scene.max_time)


def side_by_side(archive: Archive, stacks: Mapping[str, Version], title: str, max_time: float | None) -> "Figure":
    panels = {}
    for name, version in stacks.items():
        facts = [name]
        if (datum := version.summary.get("datum_m")) is not None:
            facts.append(f"datum {datum:g} m")
        if (power := version.summary.get("stack_power")) is not None:
            facts.append(f"stack power {power:.3f}")
        panels[", ".join(facts)] = next(iter(archive.trace_reader(version).stream()))
    return plots.stack_sections(panels, title=title, max_time=max_time)


@view("section", "stacking velocities")
def velocity_section(scene: Scene) -> "Figure":
    return plots.velocity_section(scene.value, title=scene.version.ref)


@view("semblance", "stacking velocities")
def semblance(scene: Scene) -> "Figure":
    if len(scene.positions) > _MOST_PANELS:
        raise UsageError(f"A figure holds at most {_MOST_PANELS} semblance panels. Draw the others in another.")
    velocities: StackingVelocities = scene.value
    picks, line = velocities.picks, _prepared(scene)
    places = np.unique(picks.position)
    if len(places) == 1:  # one function serves the whole line
        places = line.bins.position[line.bins.fold > 0]
    wanted = np.array(scene.positions or np.quantile(places, (np.arange(_PANELS) + 0.5) / _PANELS))
    chosen = np.unique(places[np.abs(places - wanted[:, None]).argmin(axis=1)])
    scan = np.linspace(_SCAN[0] * picks.velocity.min(), _SCAN[1] * picks.velocity.max(), _SCAN[2])
    panels = []
    for found in processing.semblance(line, chosen, scan):
        shown = slice(max(int((found.time <= (scene.max_time or np.inf)).sum()), 2))
        panels.append(plots.SemblancePanel(found.position, found.time[shown], scan, found.value[:, shown]))
    return plots.semblance_panels(panels, velocities, title=scene.version.ref)


def _prepared(scene: Scene) -> "processing.Prestack":
    """The records as the newest stack with these velocities had them, or else as they were when picked."""
    archive, own = scene.archive, scene.version
    made = (load_step(archive, head.recipe_id) for head in archive.line_heads(str(own.line))[::-1] if head.is_stack)
    using = [step for step in made if any(item.version.recipe_id == own.recipe_id for item in step.inputs)]
    for step in [*using, load_step(archive, own.recipe_id)]:
        task = Task.from_recipe(step.modules) if step.is_computed else None
        if task and (prepare := getattr(task.modules[-1], "prepared", None)):
            values = input_values(archive, [item for item in step.inputs if item.role != "flow"])
            with notes.listening(Collector()):  # its choices are on record already
                return prepare(task.last_inputs(values, values.get(GEOMETRY)))
    raise NsprocError(f"{own.ref} has not been used on any traces, so it has no semblance. Stack with it first.")
