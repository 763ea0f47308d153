"""The options that say how to read a table, and where picks stand in a trace header."""

from typing import Annotated, Any, Literal

import typer

import nsproc

Columns = Annotated[
    str | None, typer.Option(metavar="NAMES", help="The columns of a table without a heading; - skips one.")
]
Sheet = Annotated[
    str | None, typer.Option(metavar="NAME", help="The sheet of a workbook [default: the one that suits].")
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The code page of a table's text, such as cp1251.")]
Byte = Annotated[int | None, typer.Option(metavar="N", help="SEG-Y: the first byte of the picks' word [default: 237].")]
Word = Annotated[Literal["int16", "int32", "float32", "ibm"] | None, typer.Option(help="SEG-Y: the type of that word.")]
Unit = Annotated[Literal["s", "ms", "0.1ms", "us"] | None, typer.Option(help="SEG-Y: its unit [default: ms].")]


def table_of(context: typer.Context) -> dict[str, Any]:
    return {name: context.params[name] for name in ("columns", "sheet", "encoding")}


def word_of(context: typer.Context) -> "nsproc.formats.PickWord | None":
    fields = {"byte": "byte", "type": "word", "unit": "unit"}
    given = {field: context.params[name] for field, name in fields.items() if context.params[name] is not None}
    return nsproc.formats.PickWord(**given) if given else None
