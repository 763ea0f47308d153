"""Commands that tell where versions came from."""

from typing import Annotated

import typer

from nsproc.cli import phrasing
from nsproc.cli.options import Json, ModuleFiles, OnlyLine, Reference, open_project
from nsproc.cli.terminal import say, say_json, say_table


def log(context: typer.Context, reference: Reference, json: Json = False) -> None:
    """List the versions of a result, newest first."""
    project = open_project(context)
    tags = project.tags(reference)
    versions = {version: [name for name in tags if tags[name] == version] for version in project.log(reference)}
    if json:
        say_json([phrasing.as_json(version) | {"tags": names} for version, names in versions.items()])
        return
    actions = {run.id: f"{run.action} {run.subject}" for run in project.runs(next(iter(versions)).line)}
    for version, names in versions.items():
        tagged = f"({', '.join(names)})" if names else ""
        facts = (version.ref, tagged, version.hash[:12], phrasing.when(version.created), version.author)
        say("  ".join(filter(None, [*facts, actions.get(version.run_id)])))
        for text in (phrasing.headline(version), *(version.message or "").splitlines()):
            say(f"    {text}")


def runs(
    context: typer.Context,
    line: OnlyLine = None,
    last: Annotated[int, typer.Option(metavar="N", min=1, help="How many to list.")] = 30,
    json: Json = False,
) -> None:
    """List past runs, with imports, edits and exports, and how each ended."""
    found = open_project(context).runs(line, last=last)
    if json:
        say_json(found)
        return
    say_table(
        [
            (
                str(r.id),
                phrasing.when(r.started),
                r.author,
                r.line or "",
                f"{r.action} {r.subject}",
                r.outcome,
                r.error or "",
            )
            for r in found
        ]
    )


def lineage(
    context: typer.Context,
    reference: Reference,
    downstream: Annotated[bool, typer.Option("--downstream", help="Show what was made from it instead.")] = False,
    dot: Annotated[bool, typer.Option("--dot", help="Print a graph for Graphviz.")] = False,
    json: Json = False,
) -> None:
    """Trace a version back to the imported files and their checksums."""
    from nsproc.cli import graphs

    graph = open_project(context).lineage(reference, downstream=downstream)
    if json:
        say_json(graphs.as_json(graph))
    else:
        say("\n".join(graphs.as_dot(graph) if dot else graphs.as_tree(graph)))


def reproduce(
    context: typer.Context, reference: Reference, module_files: ModuleFiles = None, json: Json = False
) -> None:
    """Compute a version again from its record, and say whether it comes out the same."""
    found = open_project(context, module_files).reproduce(reference)
    if json:
        say_json(vars(found) | {"version": found.version.ref, "computed": found.computed.ref})
    else:
        if found.computed != found.version:
            say(f"{found.version.ref} comes from {found.computed.ref} by edits or reverts, which are not computed.")
        say(f"{found.computed.ref} was computed again: {'identical' if found.identical else 'different'}.")
        for text in found.differences:
            say(f"  {text}")
        for name, (then, now) in found.software.items():
            say(f"  {name} was {then}, and is now {now}")
        if not (found.identical or found.software):
            say("  The software is the same; the processor may differ.")
    raise typer.Exit(0 if found.identical else 1)
