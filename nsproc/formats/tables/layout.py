"""Finding a table in a text file: its delimiter, its heading, and where its rows begin."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from nsproc.core.errors import FormatError, UsageError
from nsproc.core.notes import inform, listed, warn
from nsproc.formats.tables.columns import BRACKETED, UNITS, Column, Heading, Vocabulary, squeezed
from nsproc.formats.tables.source import current_table_options

COMMENT_MARKS = ("#", "%", "!", "//")
SPACES = " "  # as a delimiter, any run of white space
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_SPREADSHEET_ERRORS = ("#N/A", "#REF", "#VALUE", "#DIV/0", "#NUM!", "#NAME?", "#NULL!")
_MOST_TITLE_LINES = 500
_LONGEST_LINE = 20_000
_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eEdD][-+]?\d+)?")
_WORD = re.compile(r'"([^"]*)"|([^\s(\[]+\s*[(\[][^)\]]*[)\]]|\S+)')


@dataclass(frozen=True)
class Layout:
    delimiter: str
    start: int  # the index of the first line of data
    width: int
    headings: dict[int, Heading]  # by place in the row
    heading_line: str = ""


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [quoted or word for quoted, word in _WORD.findall(line[:_LONGEST_LINE])]
    if '"' in line:
        return [
            cell.strip()
            for cell in next(csv.reader([line[:_LONGEST_LINE]], delimiter=delimiter, skipinitialspace=True))
        ]
    return [cell.strip() for cell in line.split(delimiter)]


def is_data(line: str) -> bool:
    """False for comments and for rows with nothing in them."""
    text = line.strip(' \t,;|"\xa0')
    return bool(text) and not (text.startswith(COMMENT_MARKS) and not text.startswith(_SPREADSHEET_ERRORS))


def has_heading(lines: list[str], columns: Sequence[Column]) -> bool:
    """Whether a line near the top names two or more of `columns`."""
    vocabulary = Vocabulary(columns)
    rows = (line[:_LONGEST_LINE] for line in lines[:_MOST_TITLE_LINES] if not _NUMBER.match(line))
    return any(len(_headings(Path(), 0, line, vocabulary, strict=False).headings) >= 2 for line in rows)


def find_layout(
    path: Path, lines: list[str], columns: Sequence[Column], orders: Sequence[Sequence[str]], names: Sequence[str] = ()
) -> Layout:
    """Without a heading the columns are `names`, or those of --columns, or else the one of `orders` that is as wide."""
    if not (names := names or current_table_options().columns):
        return _found_layout(path, lines, columns, orders)
    if not has_heading(lines, columns):
        return _named_layout(path, lines, columns, names)
    warn(f"{path} names its own columns, so --columns is not used.")
    return _found_layout(path, lines, columns, orders)


def _named_layout(path: Path, lines: list[str], columns: Sequence[Column], names: Sequence[str]) -> Layout:
    """The rows begin at the first line that has a cell for each name, and numbers where numbers belong."""
    vocabulary, headings = Vocabulary(columns), dict[int, Heading]()
    for place, name in enumerate(map(str.strip, names)):
        if name == "-":
            continue
        if (heading := vocabulary.recognize(name)) is None:
            known = listed([column.name for column in columns], 30)
            raise UsageError(f'--columns: "{name}" is not known. Use {known}, or - to leave a column out.')
        if any(heading.column == other.column for other in headings.values()):
            raise UsageError("--columns names a column twice. Put - for one that is to be left out.")
        headings[place] = heading
    numeric = [place for place, heading in headings.items() if heading.column.kind != "text"]
    passed: list[tuple[int, int]] = []  # rows of numbers that do not fit: their line and width
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in ("\t", ";", "|", SPACES, ",") if is_data(line) else ():
            cells = split(line.partition(" #")[0], delimiter)
            if len(cells) < len(names) or any(cells[len(names) :]):
                continue
            values = [cells[place] for place in numeric if cells[place]]
            if 2 * sum(bool(_NUMBER.fullmatch(cell)) and cell[-1] != "," for cell in values) > len(values):
                if passed:
                    warn(f"{path}: lines {listed(line for line, _ in passed)} do not fit --columns, and are left out.")
                inform(f"{path.name}: its columns are read as {listed(map(str.strip, names), 20)}.")
                return Layout(delimiter, index, len(names), headings)
        if is_data(line) and (other := numeric_delimiter(line, None, wholly=False)):
            passed.append((index + 1, len(split(line, other))))
    found = f", line {passed[0][0]} has {passed[0][1]} columns" if passed else " has no rows of numbers"
    raise FormatError(f"{path}{found}, and --columns names {len(names)}. Give a name, or -, for each column.")


def _found_layout(path: Path, lines: list[str], columns: Sequence[Column], orders: Sequence[Sequence[str]]) -> Layout:
    vocabulary = Vocabulary(columns)
    best: Layout | None = None
    title = ""
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        line = line[:_LONGEST_LINE]
        if is_data(line) and (delimiter := numeric_delimiter(line, best, wholly=best is None)):
            if best is not None:
                return _with_data(best, lines)
            # A title may be all numbers too, such as a count of rows or a date; the rows after it then differ.
            following = next((other for other in lines[index + 1 : index + 20] if is_data(other)), line)
            if len(_headings(path, index, following, vocabulary, strict=False).headings) < 2:
                return _headerless(path, lines, index, delimiter, title, columns, orders)
        found = _headings(path, index, line, vocabulary, strict=False)
        if len(found.headings) >= max(2, len(best.headings) if best else 0):
            best = _headings(path, index, line, vocabulary, strict=True)
        elif is_data(line):
            title = line
    if best is not None:
        return _with_data(best, lines)
    if not any(map(is_data, lines[:_MOST_TITLE_LINES])):
        raise FormatError(f"{path} is empty. Is it the right file?")
    raise FormatError(f"{path} has no table that nsproc recognizes. {_advice(columns)}")


def other_headings(lines: list[str], columns: Sequence[Column], keys: Sequence[Column]) -> dict[str, str]:
    """The names that are none of `columns`, with their units, in the last line above the rows to name any of `keys`."""
    vocabulary, found = Vocabulary(columns), dict[str, str]()
    for line in lines[:_MOST_TITLE_LINES]:
        if found and is_data(line) and numeric_delimiter(line, None, wholly=False):
            break
        for delimiter in _DELIMITERS:
            cells = split(line[:_LONGEST_LINE].lstrip("#%!/ "), delimiter)
            known = [vocabulary.recognize(cell) for cell in cells]
            if len(cells) > 1 and any(heading and heading.column in keys for heading in known):
                others = [c for c, heading in zip(cells, known, strict=True) if heading is None and squeezed(c)]
                found = {m[1] if (m := BRACKETED.fullmatch(c)) else c: m[2] if m else "" for c in others}
                break
    return found


def _advice(columns: Sequence[Column]) -> str:
    return f"Name the columns in a first row, or with --columns, from: {', '.join(column.name for column in columns)}."


def numeric_delimiter(line: str, heading: Layout | None, wholly: bool) -> str | None:
    """The delimiter under which the line is a row of numbers: wholly so, or for at least half of its cells."""
    for delimiter in (heading.delimiter, SPACES) if heading else ("\t", ";", "|", SPACES, ","):
        cells = [cell for cell in split(line.partition(" #")[0], delimiter) if cell]
        numbers = sum(bool(_NUMBER.fullmatch(cell)) and cell[-1] != "," for cell in cells)
        if numbers >= 2 and numbers >= len(cells) * (1 if wholly else 0.5):
            return delimiter
    return None


def _headings(path: Path, index: int, line: str, vocabulary: Vocabulary, strict: bool) -> Layout:
    """The line read as a heading, with the delimiter under which the most names are known."""
    text = line.lstrip("#%!/ ")
    options = [(split(text, delimiter), delimiter) for delimiter in _DELIMITERS]
    known = [[vocabulary.recognize(cell) for cell in cells] for cells, _ in options]
    counts = [len({heading.column.name for heading in headings if heading}) for headings in known]
    # Spaces also cut up names of several words, so a proper delimiter wins if it gives a heading at all.
    choice = counts.index(max(counts[:-1])) if max(counts[:-1]) >= 2 else len(counts) - 1
    (cells, delimiter), chosen = options[choice], dict[str, tuple[int, Heading]]()
    for place, heading in enumerate(known[choice]):
        if heading is None:
            continue
        rival = chosen.setdefault(heading.column.name, (place, heading))
        if strict and rival[0] != place and rival[1] == heading and delimiter != SPACES:
            raise FormatError(
                f'{path}, line {index + 1}: there are two columns "{cells[place]}". Remove or rename one.'
            )
        if heading.rank < rival[1].rank:
            chosen[heading.column.name] = place, heading
    if delimiter == SPACES and 2 * len(chosen) < len(cells) and len(chosen) < 4:
        chosen = {}  # a sentence that happens to hold some of the names
    return Layout(delimiter, index + 1, len(cells), dict(chosen.values()), line)


def _with_data(layout: Layout, lines: list[str]) -> Layout:
    """Allow for a row of units or dashes under the names, and for rows delimited otherwise than the heading."""
    start = next((index for index in range(layout.start, len(lines)) if is_data(lines[index])), len(lines))
    if start == len(lines):
        return layout
    delimiter, headings = layout.delimiter, layout.headings
    if delimiter == SPACES:
        fitting = [other for other in ("\t", ";", ",") if lines[start].count(other) == layout.width - 1]
        delimiter = fitting[0] if fitting and len(lines[start].split()) != layout.width else SPACES
    elif delimiter not in lines[start]:
        delimiter = SPACES
    cells = split(lines[start], delimiter)
    units = {place: squeezed(cell) for place, cell in enumerate(cells) if place in headings}
    has_unit = any(unit in UNITS.get(headings[place].column.kind, ()) for place, unit in units.items())
    if not any(map(_NUMBER.fullmatch, cells)) and (has_unit or not squeezed(lines[start])):
        headings = {place: Heading(h.column, h.unit or units.get(place, "")) for place, h in headings.items()}
        start += 1
    return Layout(delimiter, start, layout.width, headings, layout.heading_line)


def _headerless(
    path: Path,
    lines: list[str],
    start: int,
    delimiter: str,
    title: str,
    columns: Sequence[Column],
    orders: Sequence[Sequence[str]],
) -> Layout:
    width = len(split(lines[start].partition(" #")[0].rstrip(delimiter + " "), delimiter))
    order = next((order for order in orders if len(order) == width), None)
    words = split(title, delimiter) if title else []
    if order is None or (len(words) == width and delimiter != SPACES):
        named = f"the names in {title.strip()[:80]!r} are not known" if title else "the columns have no names"
        raise FormatError(
            f"{path}, line {start + 1}: {named}, so its {width} columns cannot be told. {_advice(columns)}"
        )
    if len(words) == width:
        warn(f"{path}: the names in {title.strip()!r} are not known; read as {listed(order, 12)}. {_advice(columns)}")
    else:
        inform(f"{path.name} has no heading: its columns are read as {listed(order, 12)}.")
    by_name = {column.name: column for column in columns}
    return Layout(
        delimiter, start, width, {place: Heading(by_name[n]) for place, n in enumerate(order) if n in by_name}
    )
