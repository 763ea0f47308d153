"""The commands that compare two versions, and static solutions by their stacks."""

from pathlib import Path
from typing import Annotated

import typer

from nsproc.cli import phrasing
from nsproc.cli.options import Json, MaxTime, Message, Picture, Reference, VpVs, assignments, open_project
from nsproc.cli.terminal import say, say_json, say_table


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
    """Say how two versions differ, and why.

    Changes are the second minus the first.
    """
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


def compare_statics(
    context: typer.Context,
    solutions: Annotated[
        list[str],
        typer.Argument(metavar="NAME...", help="Each a name of statics, several joined by +, or none."),
    ],
    file: Picture,
    line: Annotated[str, typer.Option("--line", metavar="LINE", help="The line to stack.")],
    traces: Annotated[str, typer.Option(metavar="NAME", help="The shot records.")] = "raw",
    velocities: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use these for all. By default each stack gets its own picks.")
    ] = None,
    vp_vs: VpVs = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter of all the stacks.")
    ] = None,
    max_time: MaxTime = None,
    message: Message = None,
    json: Json = False,
) -> None:
    """Judge static solutions by their stacks.

    Stacks the line with each, draws the stacks side by side, and gives their stack power. To combine P statics,
    S statics and residual statics, join their names: statics+s-statics+ps-residual-statics.
    """
    found = open_project(context).compare_statics(
        *solutions,
        line=line,
        file=file,
        traces=traces,
        velocities=velocities,
        vp_vs=vp_vs,
        settings=assignments(settings),
        max_time=max_time,
        message=message,
    )
    power, best = found.power, max(found.power.values())
    if json:
        say_json([{"statics": name, "stack": found.stacks[name].ref, "stack_power": power[name]} for name in power])
        return
    shares = {name: f"{100 * value / best:.0f} %" if best > 0 else "" for name, value in power.items()}
    rows = [(name, f"{power[name]:.3f}", shares[name], stack.ref) for name, stack in found.stacks.items()]
    say_table([("statics", "stack power", "of the best", "stack"), *rows])
    say(f"Drew the stacks in {file}.")
