"""Options and arguments that several commands share."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import nsproc
from nsproc.core.errors import UsageError

if TYPE_CHECKING:
    from nsproc import Project


Reference = Annotated[str, typer.Argument(metavar="REF", help="LINE/NAME, LINE/NAME@3 or LINE/NAME@TAG.")]
File = Annotated[Path, typer.Argument(metavar="FILE")]
Lines = Annotated[list[str] | None, typer.Option("--line", metavar="LINE", help="A line; may be repeated.")]
Message = Annotated[str | None, typer.Option("--message", "-m", help="A note to keep with the new versions.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the plan and change nothing.")]
Overwrite = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
VpVs = Annotated[
    float | None, typer.Option(metavar="RATIO", help="Bin by conversion point for this Vp/Vs, and not by midpoint.")
]
ModuleFiles = Annotated[
    list[Path] | None, typer.Option("--module", metavar="FILE.py", help="Load your own modules from a Python file.")
]


def command_group(help: str) -> typer.Typer:
    # Plain help starts faster than Rich's, and takes no brackets for markup.
    return typer.Typer(
        help=help,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={
            "help_option_names": ["-h", "--help"],
            "terminal_width": min(max(shutil.get_terminal_size((120, 0)).columns, 80), 120),
        },
    )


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
