"""Commands that show what a project holds."""

from typing import Annotated

import typer

from nsproc.cli import phrasing
from nsproc.cli.options import Json, MaxTime, OnlyLine, Output, Overwrite, Picture, Reference, VpVs, open_project
from nsproc.cli.terminal import say, say_json, say_table
from nsproc.core.labels import labelled


def ls(context: typer.Context, line: OnlyLine = None, json: Json = False) -> None:
    """List the newest version of everything on a line, or in the project."""
    project = open_project(context)
    places = {name: place for place, name in enumerate(project.lines())}
    heads = sorted(
        project.ls(line), key=lambda v: (places.get(v.name if v.kind == "line" else v.line or "", -1), v.kind != "line")
    )
    if json:
        say_json([phrasing.as_json(version) for version in heads])
    elif heads:
        say_table([(version.ref, phrasing.kind(version), phrasing.headline(version)) for version in heads])
    else:
        say("The project is empty. Begin with `nsproc import traces FILE... --line LINE`.")


def show(context: typer.Context, reference: Reference, json: Json = False) -> None:
    """Describe a version: what it holds, and how it was made."""
    from nsproc.project.history import described
    from nsproc.project.plotting import views_of

    project = open_project(context)
    version = project.show(reference)
    run, step = project.made_by(version.ref)
    if json:
        inputs = {item.role: item.version.ref for item in step.inputs}
        how = {name: getattr(step, name) for name in ("modules", "chosen", "notes", "warnings", "files", "seconds")}
        say_json(phrasing.as_json(version) | how | {"inputs": inputs, "run": run})
        return
    say(f"{version.ref}: {phrasing.kind(version)}")
    made = f"{phrasing.when(version.created)} by {version.author}, in run {run.id} ({run.action} {run.subject})"
    sections = {
        "hash": [version.hash],
        "made": [made],
        "message": (version.message or "").splitlines(),
        "steps": [described(module) for module in step.modules],
        "chose": [str(choice) for choice in step.chosen],
        "inputs": [item.version.ref for item in step.inputs],
        "files": [f"{file.path}  sha256 {(file.sha256 or '')[:16]}" for file in step.files],
        "notes": step.notes,
        "warnings": step.warnings,
        "views": [", ".join(views)] if (views := sorted(views_of(version))) else [],
        "software": [", ".join(f"{name} {number}" for name, number in run.software.items())],
    }
    rows = [labelled(name, value) for name, value in version.summary.items()]
    rows += [("" if place else label, text) for label, texts in sections.items() for place, text in enumerate(texts)]
    say_table(rows, indent="  ")


def plot(
    context: typer.Context,
    reference: Reference,
    file: Picture,
    view: Annotated[
        str | None, typer.Option(metavar="NAME", help="Another picture than the usual; `nsproc show REF` lists them.")
    ] = None,
    records: Annotated[
        list[int] | None, typer.Option("--record", metavar="N", help="Draw this record's gather; may be repeated.")
    ] = None,
    picks: Annotated[str | None, typer.Option(metavar="REF", help="The picks to draw on traces.")] = None,
    model: Annotated[str | None, typer.Option(metavar="REF", help="The model to draw with picks or curves.")] = None,
    max_time: MaxTime = None,
    beside: Annotated[
        list[str] | None, typer.Option(metavar="REF", help="Another version to compare with; may be repeated.")
    ] = None,
    velocity: Annotated[
        float | None, typer.Option(metavar="M/S", help="For --view reduced: the reduction velocity.")
    ] = None,
    positions: Annotated[
        list[float] | None,
        typer.Option("--position", metavar="M", help="Draw the curves, profile or gather here; may be repeated."),
    ] = None,
    frequencies: Annotated[
        list[float] | None, typer.Option("--frequency", metavar="HZ", help="For --view sensitivity; may be repeated.")
    ] = None,
    vp_vs: VpVs = None,
) -> None:
    """Draw traces, a stack, picks, curves, a model, statics, geometry or a well."""
    open_project(context).plot(
        reference,
        file,
        view=view,
        records=records or (),
        picks=picks,
        model=model,
        beside=beside or (),
        max_time=max_time,
        velocity=velocity,
        positions=positions or (),
        frequencies=frequencies or (),
        vp_vs=vp_vs,
    )
    say(f"Drew {reference} in {file}.")


def report(
    context: typer.Context,
    file: Output,
    line: Annotated[str, typer.Option("--line", metavar="LINE", help="The line to report on.")],
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="REF", help="Only this result and what it was made from; may be repeated."),
    ] = None,
    force: Overwrite = False,
) -> None:
    """Write a line's results, warnings and lineage as one HTML file."""
    phrasing.say_report(open_project(context).report(line, file, only=only or (), force=force))
