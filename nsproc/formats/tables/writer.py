"""The one writer of tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import FormatError
from nsproc.formats.files import replacing
from nsproc.formats.tables.workbook import FORMULA_MARKS, write_workbook

_CHUNK = 50_000  # rows that are held as text at one time


def write_table(path: Path, columns: Mapping[str, Array]) -> None:
    """Write CSV, with up to six decimals, or `.xlsx`. NaN is an empty cell, and text is never a formula."""
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, columns)
        return
    count = len(next(iter(columns.values())))
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_guarded, columns)) + "\n")
        for first in range(0, count, _CHUNK):
            file.write(format_rows([values[first : first + _CHUNK] for values in columns.values()], ","))


def format_rows(columns: Sequence[Array], delimiter: str, decimals: int = 6) -> str:
    cells = []
    for values in columns:
        distinct, inverse = np.unique(values, return_inverse=True)
        if values.dtype.kind == "U":
            texts = [_guarded(text) for text in distinct.tolist()]
        else:
            rounded = (np.round(distinct.astype(np.float64), decimals) + 0.0).tolist()
            texts = [f"{value:.{decimals}f}".rstrip("0").rstrip(".") if value == value else "" for value in rounded]
        cells.append(np.array(texts, dtype=object)[inverse].tolist())
    return "".join([delimiter.join(row) + "\n" for row in zip(*cells, strict=True)])


def _guarded(text: str) -> str:
    text = " ".join(text.splitlines())
    text = "'" + text if text.lstrip().startswith(FORMULA_MARKS) else text
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"#') else text


def require_table_suffix(path: Path, choices: str = ".csv or .xlsx") -> None:
    if path.suffix.lower() not in (".csv", ".txt", ".xlsx"):
        raise FormatError(f"Cannot tell the format of {path} from its extension. End the name in {choices}.")
