"""Redoing what is stale, each step with the parameters that it last had."""

from collections.abc import Iterator, Sequence

from nsproc.flows.task import Task
from nsproc.project.archive import Archive
from nsproc.project.history import load_run, load_step
from nsproc.project.recording import recording
from nsproc.project.results import Observer, Report, StepResult
from nsproc.project.running import line_by_line
from nsproc.project.staleness import Stale, find_stale
from nsproc.project.tasks import run_task


def rerun(
    archive: Archive, lines: Sequence[str], *, message: str | None, dry_run: bool, observer: Observer | None
) -> Report:
    by_line: dict[str, dict[int, list[Stale]]] = {}
    for item in find_stale(archive, lines):
        by_line.setdefault(str(item.version.line), {}).setdefault(item.version.recipe_id, []).append(item)

    def steps(line: str) -> Iterator[StepResult]:
        recipes = [(load_step(archive, recipe_id), stale) for recipe_id, stale in by_line[line].items()]
        tasks = [Task.from_recipe(step.modules) for step, _ in recipes]  # a missing module stops the line at once
        for task, (step, stale) in zip(tasks, recipes, strict=True):
            # Only these: another output of the step may have been replaced by an import since.
            paths = tuple(item.version.path for item in stale)
            if dry_run:
                yield StepResult(task.name, "planned", paths, notes=stale[0].reasons)
                continue
            last = load_run(archive, step.run_id)
            with recording(
                archive,
                "rerun",
                last.subject,
                line=line,
                message=message,
                parameters=last.parameters,
                flow_text=last.flow_text,
            ) as run:
                result = run_task(run, line, task, flow=step.input("flow"), force=False, only=paths)
            yield result

    return line_by_line(list(by_line), steps, observer)
