"""Options and arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import nsproc
from nsproc.core.errors import UsageError

if TYPE_CHECKING:
    from nsproc import Project


Reference = Annotated[str, typer.Argument(metavar="REF", help="LINE/NAME, LINE/NAME@3 or LINE/NAME@TAG.")]
Input = Annotated[Path, typer.Argument(metavar="FILE", help="The file to read.")]
Output = Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")]
Picture = Annotated[Path, typer.Argument(metavar="FILE", help="The picture to write: .png, .svg or .pdf.")]
OnlyLine = Annotated[str | None, typer.Argument(metavar="[LINE]", help="Only this line.")]
Lines = Annotated[list[str] | None, typer.Option("--line", metavar="LINE", help="A line; may be repeated.")]
Message = Annotated[
    str | None, typer.Option("--message", "-m", metavar="TEXT", help="A note to keep with the new versions.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the plan and change nothing.")]
Overwrite = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
VpVs = Annotated[
    float | None, typer.Option(metavar="RATIO", help="Bin by conversion point for this Vp/Vs, and not by midpoint.")
]
MaxTime = Annotated[float | None, typer.Option(metavar="SECONDS", help="The time at which traces and stacks end.")]
ModuleFiles = Annotated[
    list[Path] | None, typer.Option("--module", metavar="FILE.py", help="Load your own modules from a Python file.")
]


def open_project(context: typer.Context, module_files: list[Path] | None = None) -> "Project":
    project = nsproc.Project.open(context.obj)
    load_module_files(module_files)
    return project


def load_module_files(files: list[Path] | None) -> None:
    for file in files or ():
        nsproc.flows.load_modules(file)


def assignments(items: list[str] | None) -> dict[str, str]:
    """The NAME=VALUE pairs of --set."""
    for item in items or ():
        if "=" not in item:
            raise UsageError(f'--set takes NAME=VALUE, such as datum=930, and "{item}" has no "=".')
    return {name.strip(): value for name, _, value in (item.partition("=") for item in items or ())}
