"""SeisImager's `.vs` picks: two opening lines, then for each shot its position and count, and position and ms."""

import re
from pathlib import Path

import numpy as np

from nsproc.core.errors import FormatError
from nsproc.core.geometry import Geometry
from nsproc.core.notes import inform, warn
from nsproc.core.picks import Arrivals
from nsproc.core.tables import PickRows, PickTable
from nsproc.formats.files import replacing
from nsproc.formats.tables.columns import Column, Heading
from nsproc.formats.tables.layout import SPACES, Layout, is_data
from nsproc.formats.tables.table import parse_rows
from nsproc.formats.tables.writer import format_rows

_OPENING = re.compile(r"\s*1996\s+0\s+3[.,]0*\s*")
_COUNTED = re.compile(r"\s*\S+\s+([0-9]{1,9})(\s+\S+)?\s*")
_HEADINGS = {0: Heading(Column("position", "length", required=True)), 1: Heading(Column("time", required=True))}


def is_vs(lines: list[str]) -> bool:
    return bool(_OPENING.fullmatch(next(filter(is_data, lines), "")))


def parse_vs(path: Path, lines: list[str]) -> PickTable:
    filled = [index for index, line in enumerate(lines) if is_data(line)]

    def count_at(place: int, noun: str) -> int:
        if place >= len(filled) or not (stated := _COUNTED.fullmatch(lines[filled[place]])):
            where = f"line {filled[place] + 1}" if place < len(filled) else "at its end"
            raise FormatError(f"{path}, {where}: the number of {noun} should stand here. Is it a whole .vs file?")
        return int(stated[1])

    heads, end = [], 2
    for _ in range(count_at(1, "shots")):
        heads.append(end - 2)
        end += 1 + count_at(end, "a shot's picks")
    if end > len(filled) or end == 2 + len(heads):
        raise FormatError(f"{path} has no picks, or fewer than it states. Copy it again, or correct the counts.")
    if any(word.strip("0.,") for index in filled[end:] for word in lines[index].split()):
        warn(f"{path}: what follows the stated shots, from line {filled[end] + 1}, is not read. Check their number.")
    layout = Layout(SPACES, filled[2], len(lines[filled[2]].split()), _HEADINGS)
    table = parse_rows(path, lines[: filled[end - 1] + 1], layout)
    table.require("position", "time")
    picks = np.delete(np.arange(len(table)), heads)
    shot, position = np.searchsorted(heads, picks) - 1, table["position"]
    inform(f"{path.name} is a SeisImager file, which states no unit of length: its positions are taken as metres.")
    rows = PickRows(
        time=table["time"][picks] / 1000,
        record=shot + 1,
        channel=np.unique(position[picks], return_inverse=True)[1] + 1,
        source_position=position[heads][shot],
        receiver_position=position[picks],
        row=table.line[picks],
    )
    return PickTable(rows, str(path), sensor_numbers=True)


def write_vs(path: Path, arrivals: Arrivals, geometry: Geometry) -> None:
    """A block for each record, in order of position."""
    source, receiver = geometry.sources.position[arrivals.source], geometry.receivers.position[arrivals.receiver]
    order = np.lexsort((receiver, arrivals.record, source))
    shots = np.split(order, np.flatnonzero(np.diff(arrivals.record[order]) | np.diff(arrivals.source[order])) + 1)
    steps = np.diff(np.unique(receiver))
    with replacing(path) as temporary, temporary.open("w", encoding="ascii", newline="\r\n") as file:
        file.write(f"1996 0 3.0\n0 {len(shots)} {np.median(steps) if len(steps) else 1:.6f}\n")
        for rows in shots:
            file.write(f"{source[rows[0]]:.6f} {len(rows)} 0.0\n")
            file.write(format_rows([receiver[rows], arrivals.time[rows] * 1000, np.ones(len(rows))], " "))
        file.write("0 0\n0\n0 0\n")
    inform(f"{path.name} holds positions and times only: give SeisImager the elevations separately.")
