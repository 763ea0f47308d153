"""Options on how to read a trace file, which several commands share."""

from typing import Annotated, Any, Literal

import typer

import nsproc

StartTime = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Time of the first sample, negative for a pre-trigger.")
]
Interval = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Sample interval, where the files' is missing or wrong.")
]
HeaderMap = Annotated[
    str | None,
    typer.Option(metavar="WORD=BYTE,...", help="SEG-Y: non-standard words, such as receiver_x=181,receiver_y=185:f4."),
]
SampleFormat = Annotated[
    Literal["ibm", "ieee"] | None,
    typer.Option(case_sensitive=False, help="SEG-Y: the kind of floating point, where the header is wrong."),
]
WholeTraces = Annotated[bool, typer.Option("--whole-traces", help="SEG-Y: read a file that is cut off up to the cut.")]
Crs = Annotated[
    str | None,
    typer.Option(metavar="CODE", help="The map to project degrees to [default: the line's, or the UTM zone]."),
]


def trace_options(context: typer.Context) -> dict[str, Any]:
    """Those of the command's parameters that were given and are `formats.TraceOptions`."""
    names = nsproc.formats.TraceOptions.names()
    return {name: value for name, value in context.params.items() if name in names and value is not None}
