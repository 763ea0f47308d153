"""The command that compares two versions."""

from pathlib import Path
from typing import Annotated

import typer

from nsproc.cli import phrasing
from nsproc.cli.options import Json, Reference, open_project
from nsproc.cli.terminal import say, say_json


def diff(
    context: typer.Context,
    first: Reference,
    second: Annotated[
        str | None, typer.Argument(metavar="[REF]", help="Without it, the first is compared with the one before it.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw both and their difference, as PNG, SVG or PDF.")
    ] = None,
    json: Json = False,
) -> None:
    """Say how two versions differ, and why. Changes are the second minus the first."""
    project = open_project(context)
    difference = project.diff(first, second)
    if plot is not None:
        project.plot_diff(difference, plot)
    if json:
        say_json(vars(difference) | {side: phrasing.as_json(getattr(difference, side)) for side in ("first", "second")})
        return
    say(f"From {difference.first.ref} to {difference.second.ref}:")
    for line in difference.lines:
        say(f"  {line}")
    if difference.why:
        say("How they were made:" if difference.identical else "Why:")
    for line in difference.why:
        say(f"  {line}")
    if plot is not None:
        say(f"Drew both and their difference in {plot}.")
