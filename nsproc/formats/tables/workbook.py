"""Excel workbooks (`.xlsx`), through openpyxl."""

import re
import warnings
import zipfile
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

from nsproc.core.columns import Array
from nsproc.core.errors import FormatError, NsprocError
from nsproc.core.limits import SHEET_CELLS, WORKBOOK_BYTES
from nsproc.core.notes import listed
from nsproc.formats.files import replacing

MAX_ROWS = 1_048_576  # Excel's own limit

FORMULA_MARKS = ("=", "+", "-", "@")  # a spreadsheet computes text that starts with one
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CONTROLS = re.compile(r"[\x00-\x1f\ufffe\uffff]")
_SAVE_AS = "Save it as .xlsx or CSV."


def _opening(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4) if path.is_file() else b""
    except OSError:
        return b""  # the reader of text says what is wrong


def is_workbook(path: Path) -> bool:
    return path.is_file() and _opening(path) in (_ZIP, _OLE)


def read_sheets(path: Path, wanted: str | None) -> dict[str, list[str]]:
    """The `wanted` sheet, or all that are visible and not empty, each as a line for each row."""
    if _opening(path) == _OLE:
        raise FormatError(f"{path} is an old Excel file (.xls), or has a password. {_SAVE_AS}")
    try:
        _check_archive(path)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl would not write back
            with closing(_load(file, values=True)) as book:
                sheets = {sheet.title: _lines(path, sheet) for sheet in _chosen(path, book.worksheets, wanted)}
    except (NsprocError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise FormatError(f"{path} is a damaged workbook ({str(error)[:80]}). Copy or save it again.") from error
    return {name: lines for name, lines in sheets.items() if any(lines)}


def _check_archive(path: Path) -> None:
    """The zip reader gives no more than a member's stated size, so the stated sizes bound the work."""
    with zipfile.ZipFile(path) as archive:
        names, size = archive.namelist(), sum(member.file_size for member in archive.infolist())
    if "content.xml" in names:
        raise FormatError(f"{path} is an OpenDocument file (.ods). {_SAVE_AS}")
    if "xl/workbook.bin" in names:
        raise FormatError(f"{path} is a binary Excel workbook (.xlsb). {_SAVE_AS}")
    if not any(name.startswith("xl/") for name in names):
        raise FormatError(f"{path} is an archive, not a table or a workbook. Unpack it, and give the table.")
    if size > WORKBOOK_BYTES:
        raise FormatError(f"{path} unpacks to over {WORKBOOK_BYTES >> 20} MiB, the limit. Save the table as CSV.")


def _load(file: BinaryIO, values: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(file, read_only=True, data_only=values, keep_links=False)


def _chosen(path: Path, sheets: list[Any], wanted: str | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    named = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted.strip().casefold()]
    if not named:
        raise FormatError(f'{path} has no sheet "{wanted}". Use one of {listed([s.title for s in sheets], 12)}.')
    return named[:1]


def _lines(path: Path, sheet: Any) -> list[str]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows, blank, widest = list[list[str]](), set[str](), 0
    for row in sheet.iter_rows():
        widest = max(widest, len(row))
        if len(rows) >= MAX_ROWS or widest * len(rows) > SHEET_CELLS:
            raise FormatError(f'{path}: the sheet "{sheet.title}" spans over {SHEET_CELLS:,} cells. Save it as CSV.')
        rows.append([_text(cell.value) for cell in row])
        blank.update(c.coordinate for c in row if c.value is None and c.data_type == "n" and hasattr(c, "coordinate"))
    if blank:
        _refuse_uncomputed(path, sheet.title, blank)
    filled = {place for row in rows for place, text in enumerate(row) if text}
    first, end = min(filled, default=0), max(filled, default=0) + 1
    return ["\t".join((row + [""] * end)[first:end]) if any(row) else "" for row in rows]


def _refuse_uncomputed(path: Path, title: str, blank: set[str]) -> None:
    """A formula that no spreadsheet has worked out would pass for an empty cell."""
    with path.open("rb") as file, closing(_load(file, values=False)) as book:
        book[title].reset_dimensions()
        for row in book[title].iter_rows():
            for cell in row:
                if cell.data_type == "f" and cell.coordinate in blank:
                    raise FormatError(
                        f'{path}, sheet "{title}", cell {cell.coordinate}: the formula has no saved value. '
                        "Open the workbook in a spreadsheet, and save it again."
                    )


def _text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" * (text[-4:-3] == "." and "e" not in text)  # 1.234 might be taken for thousands
    text = "" if value is None else _CONTROLS.sub(" ", str(value)).strip()
    return '"' + text.replace('"', '""') + '"' if '"' in text or "#" in text[1:] else text


def write_workbook(path: Path, columns: Mapping[str, Array]) -> None:
    """One sheet. Text is stored as text whatever it starts with, and NaN is an empty cell."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if (count := len(next(iter(columns.values())))) >= MAX_ROWS:
        raise FormatError(f"Cannot write {path}: {count:,} rows are more than a sheet holds. Write CSV.")

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return round(float(value), 9) if abs(value) < float("inf") else None
        text = WriteOnlyCell(sheet, _CONTROLS.sub(" ", value))
        text.data_type, text.quotePrefix = "s", value.startswith(FORMULA_MARKS)  # even after an edit
        return text if value else None

    with replacing(path) as temporary:
        book = Workbook(write_only=True)
        sheet = book.create_sheet("table")
        sheet.freeze_panes = "A2"
        sheet.append([cell(name) for name in columns])
        for row in zip(*columns.values(), strict=True):
            sheet.append([cell(value) for value in row])
        book.save(temporary)
