"""The cells of survey tables that are more than a number: station names such as G12, and angles."""

import re

import numpy as np

from nsproc.core.columns import Array
from nsproc.formats.tables.table import Table

_DECIMAL = r"[0-9]{1,12}(?:[.,][0-9]*)?"
_PLAIN = re.compile(rf"[-+]?{_DECIMAL}")
_EXPONENT = re.compile(rf"[-+]?{_DECIMAL}[eE][-+][0-9]{{1,2}}")
_NAME = re.compile(r"([^\W\d_].*?)[-_ .#]*([0-9]{1,9}(?:\.[0-9]+)?)")
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([-+]?)({_DECIMAL})(?:\s*[°ºd: ]\s*(?:({_DECIMAL})(?:\s*['′’m: ]\s*(?:({_DECIMAL})\s*"
    r"(?:[\"″”]|''|′′)?)?)?)?)?\s*([NSEW]?)"
)


def station_numbers(table: Table, name: str) -> tuple[Array, Array]:
    """The number that each name ends in, and the text before it: "S-3" is 3 and "S". Empty cells are NaN."""
    cells = table[name] if name in table.values else table.get(name)
    if cells.dtype.kind != "U":
        return cells, np.full(len(cells), "")
    distinct, inverse = np.unique(cells, return_inverse=True)
    texts = distinct.tolist()
    names = [_NAME.fullmatch(text) for text in texts]
    plain = np.array([not text or bool(_PLAIN.fullmatch(text)) for text in texts])[inverse]
    named = np.array([bool(match) for match in names])[inverse]
    # One name among numbers is more likely a slip of the finger, such as l02 for 102.
    bad = ~plain & (~named | (plain & (cells != "")).any())
    problem = "is not a number. Correct it, or give every station a name that ends in a number, such as G12"
    table.refuse(bad, name, f'"{cells[bad.argmax()][:40]}" {problem}')
    numbers = [float(m[2] if m else text.replace(",", ".") or "nan") for text, m in zip(texts, names, strict=True)]
    return np.array(numbers)[inverse], np.array([match[1].upper() if match else "" for match in names])[inverse]


def degrees(table: Table, name: str) -> Array:
    """`longitude` or `latitude`, from decimal degrees or from degrees, minutes and seconds, with a sign or a letter."""
    values = table[name]
    if values.dtype.kind == "U":
        cells = values
        values = np.array([_angle(cell, "EW" if name == "longitude" else "NS") for cell in cells.tolist()])
        bad = np.isnan(values) & ~np.isin(np.char.lower(cells), ("", "nan"))
        problem = "is not an angle of that kind. Write it as -21.40861, or as 21°24'31.0\" with N, S, E or W"
        table.refuse(bad, name, f'"{cells[bad.argmax()][:40]}" {problem}')
    limit = 360 if name == "longitude" else 90
    problem = f"is over {limit}°. Check that it is in degrees, and that longitude and latitude are not swapped"
    table.refuse(np.abs(values) > limit, name, problem)
    return values


def _angle(cell: str, hemispheres: str) -> float:
    if _EXPONENT.fullmatch(cell):
        return float(cell.replace(",", "."))
    if not (match := _ANGLE.fullmatch(cell.replace("−", "-").strip())):
        return np.nan
    before, sign, *numbers, after = match.groups()
    parts = [float(number.replace(",", ".")) for number in numbers if number]
    letter = before + after
    if letter not in ("", *hemispheres) or (sign == "-" and letter == hemispheres[0]):
        return np.nan
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return np.nan
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if sign == "-" or letter == hemispheres[1] else size
