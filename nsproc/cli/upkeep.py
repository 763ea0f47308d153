"""Commands that make and look after a project."""

from pathlib import Path
from typing import Annotated

import typer

import nsproc
from nsproc.cli.options import open_project
from nsproc.cli.phrasing import say_step
from nsproc.cli.terminal import say

Folder = Annotated[Path, typer.Argument(metavar="DIR")]


def init(
    folder: Folder,
    trace_store: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the samples there, such as on a shared disk.")
    ] = None,
) -> None:
    """Make an empty project."""
    nsproc.Project.create(folder, trace_store=trace_store)
    say(f"Made a project in {folder}. Work inside it, or name it with -p or NSPROC_PROJECT.")


def demo(folder: Folder) -> None:
    """Make a project with a synthetic line, and take it from records to statics in SEG-Y."""
    from nsproc.project.demo import run_demo

    run_demo(folder, say_step)


def store(context: typer.Context, folder: Annotated[Path | None, typer.Argument(metavar="[DIR]")] = None) -> None:
    """Print where the samples are kept, or say where you have moved them."""
    project = open_project(context)
    if folder is not None:
        project.set_trace_store(folder)
    say(str(project.trace_store))
