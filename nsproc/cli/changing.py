"""Commands that correct, mark and restore versions."""

import re
from pathlib import Path
from typing import Annotated

import typer

from nsproc.cli.options import Message, Reference, assignments, open_project
from nsproc.cli.phrasing import say_report
from nsproc.cli.terminal import say
from nsproc.core.errors import UsageError

_TRACE = re.compile(r"(-?[0-9]{1,9})?(?::([0-9]{1,9}))?")


def edit(
    context: typer.Context,
    reference: Reference,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A table with record, channel, action and time_ms.")
    ] = None,
    pick: Annotated[list[str] | None, typer.Option(metavar="RECORD:CHANNEL=MS", help="Set a pick.")] = None,
    kill: Annotated[
        list[str] | None,
        typer.Option(metavar="RECORD:CHANNEL", help="Kill traces, or their picks; also RECORD or :CHANNEL."),
    ] = None,
    reverse: Annotated[
        list[str] | None, typer.Option(metavar="RECORD:CHANNEL", help="Reverse traces; also RECORD or :CHANNEL.")
    ] = None,
    kill_receiver: Annotated[
        list[float] | None, typer.Option(metavar="STATION", help="Kill a receiver station's traces, or their picks.")
    ] = None,
    reverse_receiver: Annotated[
        list[float] | None, typer.Option(metavar="STATION", help="Reverse a receiver station's traces.")
    ] = None,
    shift: Annotated[
        list[str] | None, typer.Option(metavar="RECORD=MS", help="Correct a shot time: added to the recorded times.")
    ] = None,
    message: Message = None,
) -> None:
    """Correct picks, traces or stacking velocities.

    Corrections survive picking again. Every option may be repeated. For stacking velocities, FILE has new functions.
    """
    picks, shifts = _timed(pick, "--pick", "12:5=31.5"), _timed(shift, "--shift", "12=-69")
    if any(None in trace for trace in picks) or any(channel is not None for _, channel in shifts):
        raise UsageError("--pick takes one trace, as in 12:5=31.5, and --shift one record, as in 12=-69.")
    report = open_project(context).edit(
        reference,
        file,
        picks={(record or 0, channel or 0): time for (record, channel), time in picks.items()},
        kill=[_trace(text, "--kill") for text in kill or ()],
        reverse=[_trace(text, "--reverse") for text in reverse or ()],
        kill_receivers=kill_receiver or (),
        reverse_receivers=reverse_receiver or (),
        shift={record or 0: time for (record, _), time in shifts.items()},
        message=message,
    )
    say_report(report)


def _trace(text: str, option: str) -> tuple[int | None, int | None]:
    if not text or not (match := _TRACE.fullmatch(text)):
        raise UsageError(f'{option} cannot take "{text}". Name a trace as 12:5, a record as 12, or a channel as :5.')
    return int(match[1]) if match[1] else None, int(match[2]) if match[2] else None


def _timed(items: list[str] | None, option: str, example: str) -> dict[tuple[int | None, int | None], float]:
    pairs = [item.partition("=") for item in items or ()]
    try:
        return {_trace(trace, option): float(time) / 1e3 for trace, _, time in pairs}
    except ValueError:
        raise UsageError(f"{option} needs a time in ms, as in {example}.") from None


def tag(
    context: typer.Context,
    reference: Reference,
    name: Annotated[str, typer.Argument(metavar="TAG", help="A word, such as delivered.")],
    force: Annotated[bool, typer.Option("--force", help="Take the tag from another version.")] = False,
    delete: Annotated[bool, typer.Option("--delete", help="Remove the tag.")] = False,
) -> None:
    """Name a version, for use as LINE/NAME@TAG."""
    if delete:
        say(f'Removed the tag "{name}" from {open_project(context).untag(reference, name).ref}.')
    else:
        version = open_project(context).tag(reference, name, force=force)
        say(f"{version.path}@{name} is {version.ref}.")


def revert(context: typer.Context, reference: Reference, message: Message = None) -> None:
    """Bring an old version back as the newest.

    Without @ in REF, it is the one before the newest. No version is lost.
    """
    say_report(open_project(context).revert(reference, message=message))


def survey(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="SURVEY", help='Lines are in "default" unless you named another.')],
    datum: Annotated[float | None, typer.Option(metavar="M", help="Elevation of the datum.")] = None,
    p_replacement_velocity: Annotated[float | None, typer.Option(metavar="M/S", help="For P statics.")] = None,
    s_replacement_velocity: Annotated[float | None, typer.Option(metavar="M/S", help="For S statics.")] = None,
    message: Message = None,
) -> None:
    """Set the datum and replacement velocities that a survey remembers."""
    if datum is p_replacement_velocity is s_replacement_velocity is None:
        raise UsageError(f"Give --datum or a replacement velocity. `nsproc show survey:{name}` shows the present ones.")
    report = open_project(context).set_survey(
        name,
        datum=datum,
        p_replacement_velocity=p_replacement_velocity,
        s_replacement_velocity=s_replacement_velocity,
        message=message,
    )
    say_report(report)


def line(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="LINE", help="The line to change.")],
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="A flow parameter of the line's own.")
    ] = None,
    unset: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Remove such a parameter.")] = None,
    survey: Annotated[str | None, typer.Option("--survey", metavar="SURVEY", help="Move the line there.")] = None,
    message: Message = None,
) -> None:
    """Give a line flow parameters of its own, or move it to another survey."""
    project = open_project(context)
    say_report(
        project.set_line(name, survey=survey, overrides=assignments(settings), unset=unset or (), message=message)
    )
