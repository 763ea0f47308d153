"""The options that describe a regular spread."""

from dataclasses import fields
from typing import Annotated

import typer

import nsproc
from nsproc.core.errors import UsageError

Spacing = Annotated[float | None, typer.Option(metavar="M", help="Spread: from one channel to the next.")]
FirstPosition = Annotated[
    float | None, typer.Option(metavar="M", help="Spread: the first record's first channel [default: 0].")
]
SourcePositions = Annotated[
    str | None, typer.Option(metavar="M,M,...", help="Spread: each shot point in turn, or only the first.")
]
SourceStep = Annotated[
    float | None, typer.Option(metavar="M", help="Spread: from one shot point to the next [default: the roll].")
]
Roll = Annotated[
    float | None, typer.Option(metavar="M", help="Spread: how far it moves with each shot point [default: 0].")
]
Repeats = Annotated[int | None, typer.Option(metavar="N", help="Spread: records at each shot point [default: 1].")]
Channels = Annotated[int | None, typer.Option(metavar="N", help="Spread: channels, if the line has no traces yet.")]
Records = Annotated[int | None, typer.Option(metavar="N", help="Spread: records, if the line has no traces yet.")]


def spread_of(context: typer.Context) -> "nsproc.geometry.Spread | None":
    """The spread that the command's options describe, if any was given."""
    names = [item.name for item in fields(nsproc.geometry.Spread)]
    given = {name: context.params[name] for name in names if context.params[name] is not None}
    if "source_positions" in given:
        text = given["source_positions"]
        try:
            given["source_positions"] = tuple(float(part) for part in text.replace("−", "-").split(","))
        except ValueError:
            raise UsageError(f'--source-positions "{text}" is not a list of numbers, such as -5,23.5,51.') from None
    return nsproc.geometry.Spread(**given) if given else None
