"""Commands that run flows, and that describe flows and modules."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

import nsproc
from nsproc.cli.options import (
    DryRun,
    Json,
    Lines,
    Message,
    ModuleFiles,
    assignments,
    load_module_files,
    open_project,
)
from nsproc.cli.phrasing import say_report, say_step
from nsproc.cli.terminal import say, say_json, say_table
from nsproc.core.errors import NsprocError, UsageError

if TYPE_CHECKING:
    from nsproc.flows.parameters import Parameter
    from nsproc.project import Report

Jobs = Annotated[int, typer.Option("--jobs", metavar="N", help="Share lines and records among N processes.")]
Cluster = Annotated[
    str | None,
    typer.Option("--cluster", metavar="ADDRESS", help="Share lines and records among a Dask scheduler's workers."),
]


def run(
    context: typer.Context,
    names: Annotated[list[str], typer.Argument(metavar="FLOW...", help="Ready flows, YAML files or stored flows.")],
    lines: Lines = None,
    survey: Annotated[str | None, typer.Option("--survey", metavar="SURVEY", help="Run on all its lines.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Set a parameter: NAME, FLOW.NAME or MODULE.NAME; may be repeated."
        ),
    ] = None,
    message: Message = None,
    dry_run: DryRun = False,
    force: Annotated[bool, typer.Option("--force", help="Run steps even if nothing has changed.")] = False,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    module_files: ModuleFiles = None,
    json: Json = False,
) -> None:
    """Run flows on lines.

    Steps whose inputs and parameters are unchanged are skipped. `nsproc flows` lists the flows.
    """
    project = open_project(context, module_files)
    _reporting(
        lambda: project.run(
            *names,
            line=lines or (),
            survey=survey,
            settings=assignments(settings),
            message=message,
            dry_run=dry_run,
            force=force,
            jobs=jobs,
            cluster=cluster,
            on_step=None if json else say_step,
        ),
        json,
    )


def status(context: typer.Context, lines: Lines = None, module_files: ModuleFiles = None, json: Json = False) -> None:
    """List what is stale, and why."""
    project = open_project(context, module_files)
    stale = project.status(lines or ())
    interrupted = [run for run in project.runs(unfinished=True) if not lines or run.line in lines]
    if json:
        reasons = {item.version.path: item.reasons for item in stale}
        say_json({"stale": list(reasons), "reasons": reasons, "unfinished": interrupted})
        return
    say_table([(item.version.path, "stale: " + "; ".join(item.reasons)) for item in stale])
    say("`nsproc rerun` redoes these." if stale else "Everything is up to date.")
    for run in interrupted:
        advice = " Give the same command to finish it." if run.outcome == "interrupted" else ""
        say(f"Run {run.id} ({run.action} {run.subject}) is {run.outcome}.{advice}")


def rerun(
    context: typer.Context,
    lines: Lines = None,
    message: Message = None,
    dry_run: DryRun = False,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    module_files: ModuleFiles = None,
    json: Json = False,
) -> None:
    """Redo what is stale, each step with the parameters it last had."""
    project = open_project(context, module_files)
    observer = None if json else say_step
    report = _reporting(
        lambda: project.rerun(
            lines or (), message=message, dry_run=dry_run, on_step=observer, jobs=jobs, cluster=cluster
        ),
        json,
    )
    if not (report.steps or json):
        say("Nothing is stale.")


def _reporting(work: Callable[[], "Report"], json: bool) -> "Report":
    """End with how the lines fared, also when some failed."""

    def conclude(report: "Report") -> "Report":
        if json:
            say_report(report, json=True)
        elif len(report.lines) > 1:
            failed = f"; failed: {', '.join(report.failures)}" if report.failures else ""
            say(f"{len(report.lines) - len(report.failures)} of {len(report.lines)} lines done{failed}.")
        return report

    try:
        return conclude(work())
    except nsproc.project.RunFailedError as error:
        conclude(error.report)
        raise


def flows(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Print this flow, with its parameters.")] = None,
    json: Json = False,
) -> None:
    """List the flows, or print one to start your own from."""
    from nsproc.flows.flow_file import parse_flow, ready_flows

    texts = ready_flows()
    with suppress(NsprocError):  # the ready flows need no project
        project = open_project(context)
        stored = [head.name for head in project.ls() if head.kind == "flow"]
        texts = {n: project.get(f"flow:{n}").text for n in [*stored, *([name] if name and "@" in name else [])]} | texts
    if name is not None and name not in texts:
        from nsproc.core.names import suggestion

        raise UsageError(f'There is no flow "{name}". {suggestion(name, texts)}')
    found = {n: parse_flow(text, f"flow {n}", n) for n, text in texts.items() if name in (None, n)}
    if json:
        described = [
            {key: getattr(f, key) for key in ("name", "description", "parameters", "text")} for f in found.values()
        ]
        say_json(described if name is None else described[0])
    elif name is None:
        say_table([(n, flow.description) for n, flow in found.items()])
    else:
        say(texts[name].rstrip("\n"))


def modules(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Describe this module and its parameters.")
    ] = None,
    module_files: ModuleFiles = None,
    json: Json = False,
) -> None:
    """List the modules that flows can use, or describe one."""
    from nsproc.core.names import suggestion
    from nsproc.flows.parameters import declared
    from nsproc.flows.registry import all_modules

    load_module_files(module_files)
    known = all_modules()
    if name is not None and name not in known:
        raise UsageError(f'There is no module "{name}". {suggestion(name, known)}')
    helps = {n: inspect.cleandoc(module.__doc__ or "") for n, module in known.items() if name in (None, n)}
    if json:
        described = [{"name": n, "help": text, "parameters": declared(known[n])} for n, text in helps.items()]
        say_json(described if name is None else described[0])
    elif name is None:
        say_table([(n, text.partition("\n")[0]) for n, text in helps.items()])
    else:
        say(f"{name}: {helps[name]}\n")
        for item in declared(known[name]):
            say(f"  {item.name}  ({_facts(item)})\n      {item.help}")


def _facts(item: "Parameter") -> str:
    role = "reads " if item.reads else "writes " if item.writes else ""
    default = "required" if item.required else "optional" if item.default is None else f"default {item.default}"
    return ", ".join(filter(None, [role + item.type, item.unit, item.limits, default]))
