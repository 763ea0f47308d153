"""The list of commands, and what becomes of errors."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from nsproc.cli import audit, changing, comparing, exports, imports, inspecting, looking, running, serving, upkeep
from nsproc.cli.options import command_group
from nsproc.cli.terminal import Terminal, say_error
from nsproc.core import notes
from nsproc.core.errors import NsprocError, UsageError

app = command_group("Near-surface processing of land seismic lines, from field records to audited statics.")
app.command()(upkeep.init)
app.command()(upkeep.demo)
app.command()(inspecting.inspect)
app.add_typer(imports.app, name="import")
app.add_typer(exports.app, name="export")
for _commands in (
    (running.run, running.status, running.rerun, running.flows, running.modules),
    (looking.ls, looking.show, looking.plot, looking.report, serving.serve),
    (changing.edit, changing.tag, changing.revert, changing.survey, changing.line),
    (audit.log, audit.runs, comparing.diff, comparing.compare_statics, audit.lineage, audit.reproduce),
    (upkeep.verify, upkeep.gc, upkeep.backup, upkeep.store),
):
    for _command in _commands:
        app.command()(_command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"nsproc {version('nsproc')}")
        raise typer.Exit


@app.callback()
def _choose_project(
    context: typer.Context,
    project: Annotated[
        Path | None,
        typer.Option(
            "--project", "-p", metavar="DIR", help="By default NSPROC_PROJECT, or the project at or above this folder."
        ),
    ] = None,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    context.obj = project


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit status: 0 done, 1 failed, 2 wrong call."""
    for stream in (sys.stdout, sys.stderr):  # a Windows pipe may not take every letter of a name
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with Terminal() as terminal, notes.listening(terminal), notes.hearing_asides(terminal.aside):
            app(args=arguments, prog_name="nsproc")
    except NsprocError as error:
        say_error(str(error))
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except OSError as error:
        say_error(f"{error.filename or 'The disk'}: {error.strerror or error}. Check the path, permissions and space.")
        sys.exit(1)
    except Exception as error:
        if os.environ.get("NSPROC_DEBUG"):
            raise
        say_error(
            f"{type(error).__name__}: {error}. This is a fault in nsproc; nothing stored was harmed. "
            "Set NSPROC_DEBUG=1 for a traceback to report."
        )
        sys.exit(1)
