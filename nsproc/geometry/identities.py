"""Finding the stations that a table's rows and relations name."""

import numpy as np

from nsproc.core.columns import Array, find_rows, occurrence, values_at
from nsproc.core.errors import DataError
from nsproc.core.geometry import Stations
from nsproc.core.notes import counted, listed, warn
from nsproc.core.tables import RelationTable, StationRows, StationTable
from nsproc.geometry.places import nearest, points_of, spacing_of

_SAME_PLACE = 0.3  # in station spacings: how far a survey may put a station from its nominal place


def check_unique(table: StationTable) -> None:
    rows = table.rows.replace(index=np.maximum(table.rows.index, 1))
    first = rows.find(rows)
    if len(twice := np.flatnonzero(first != np.arange(len(rows)))):
        row = twice[0]
        lines = sorted((rows.row[row], rows.row[first[row]]))
        raise DataError(
            f"{table.origin}, lines {lines[0]} and {lines[1]}: station {rows.station[row]:.10g} is listed twice. "
            "Remove one row, or tell them apart with an `index` or a `line` column."
        )


def with_common_line(old: Stations, rows: StationRows) -> tuple[Stations, StationRows]:
    """Where one side has a single line name and the other has none, they mean the same line."""
    old_lines, new_lines = np.unique(old.line), np.unique(rows.line)
    if len(old_lines) == 1 == len(new_lines) and not (old_lines[0] and new_lines[0]):
        line = old_lines[0] or new_lines[0]
        return old.replace(line=line), rows.replace(line=line)
    return old, rows


def listing(old: Stations, rows: StationRows) -> Array:
    """The table's row for each station, or −1. A row without an index stands for every index of its station."""
    exact = rows.find(old)
    return np.where(exact >= 0, exact, rows.find(old.replace(index=0)))


def renumbered(old: Stations, held: Array, rows: StationRows, points: Array, origin: str, kind: str) -> Stations:
    """`old` under the table's numbers, if the table plainly lists the same places under other numbers.

    `held` are the rows of `old` whose traces get no new relations, so that a wrong match would misplace them.
    `points` are the table's places.
    """
    if not len(held) or np.isnan(points).all():
        return old
    places = points_of(old)
    spacing = spacing_of(places)
    by_name, by_place = listing(old, rows), nearest(points, places, _SAME_PLACE * min(spacing, spacing_of(points)))
    named, placed = (np.count_nonzero(found[held] >= 0) for found in (by_name, by_place))
    agreeing = np.count_nonzero((by_name == by_place)[held] & (by_name[held] >= 0))
    if placed > named and placed >= 0.8 * min(len(held), len(rows)) and agreeing < placed / 2:
        found, how = by_place, "by place"
    elif named < len(held) and not placed and (in_order := _in_order(old, rows, points)) is not None:
        found, how = in_order, "in order along the line, for their number and spacing agree"
    else:
        _check_names(old, held, by_name, rows, origin, kind)
        return old
    warn(
        f"{origin} numbers the {kind}s differently from the line. They are matched {how}, and take the table's "
        "numbers. If that is wrong, import the table together with --relations."
    )
    station = np.where(found >= 0, rows.station[found], old.station)
    clash = (found < 0) & np.isin(station, rows.station)
    station[clash] = np.floor(max(station.max(), rows.station.max())) + 1 + np.arange(clash.sum())
    index = np.where(found >= 0, np.maximum(rows.index[found], 1) + occurrence(found), old.index)
    return old.replace(station=station, index=index, line=np.where(found >= 0, rows.line[found], old.line))


def _in_order(old: Stations, rows: StationRows, points: Array) -> Array | None:
    """Pair two lists in different coordinates, if they are equally long and equally spaced."""
    if len(old) != len(rows) or len(old) < 3:
        return None
    ours, theirs = np.argsort(old.position, kind="stable"), np.argsort(rows.station, kind="stable")
    steps = np.abs(np.diff(points_of(old)[ours]))
    apart = np.abs(points[theirs] - points_of(old)[ours]).min() > steps.sum()
    if not apart or not np.allclose(np.abs(np.diff(points[theirs])), steps, rtol=_SAME_PLACE, atol=0):
        return None
    return theirs[np.argsort(ours)]


def _check_names(old: Stations, held: Array, by_name: Array, rows: StationRows, origin: str, kind: str) -> None:
    unnamed = held[by_name[held] < 0]
    new = np.setdiff1d(np.arange(len(rows)), by_name)
    if len(unnamed) and len(new):
        warn(
            f"{origin} does not list {counted(len(unnamed), kind)} that traces use "
            f"({listed(old.station[unnamed].tolist())}), and lists {len(new)} that none uses "
            f"({listed(rows.station[new].tolist())}). If it numbers them differently, import it with --relations."
        )


def resolve(stations: Stations, table: RelationTable, end: str, current: Array, listed_rows: Array) -> Array:
    """The row in `stations` of each relation's source or receiver.

    Where a relation leaves out the line or the index and several stations fit, it takes one of `listed_rows`,
    and of those the `current` one of its trace.
    """
    rows = table.rows
    number, line, index = rows[end], rows[f"{end}_line"], rows[f"{end}_index"]
    if not any(stations.line):
        line = np.full(len(rows), "")
    lines, codes = np.unique(np.concatenate([stations.line, line]), return_inverse=True)
    has_line, has_index = line != "", index > 0
    order = np.lexsort((stations.index, ~np.isin(np.arange(len(stations)), listed_rows)))
    found = np.full(len(rows), -1)
    ours, theirs = codes[: len(stations)], codes[len(stations) :]
    for by_line in (False, True):
        for by_index in (False, True):
            chosen = (has_line == by_line) & (has_index == by_index)
            keys = stations.station + 1j * (ours * by_line + len(lines) * stations.index.astype(float) * by_index)
            wanted = number[chosen] + 1j * (theirs * by_line + len(lines) * index.astype(float))[chosen]
            found[chosen] = values_at(order, find_rows(keys[order], wanted), -1)
    if (unknown := found < 0).any():
        row = unknown.argmax()
        name = f"{number[row]:.10g}" + (f" of line {line[row]}" if has_line[row] else "")
        name += f" with index {index[row]}" if has_index[row] else ""
        others = np.setdiff1d(number[unknown], number[row])
        raise DataError(
            f"{table.origin}, line {rows.row[row]}: there is no {end} station {name}"
            + (f" (nor {listed(others.tolist())})" if len(others) else "")
            + f". Correct the relation, or give the station with --{end}s."
        )
    rivals = stations.take(listed_rows) if len(listed_rows) else stations
    numbers = np.unique(rivals.station + 1j * np.unique(rivals.line, return_inverse=True)[1]).real
    if (vague := ~has_line & np.isin(number, numbers[1:][np.diff(numbers) == 0])).any():
        raise DataError(
            f"{table.origin}, line {rows.row[vague][0]}: several lines have a {end} {number[vague][0]:.10g}. "
            f"Add a `{end}_line` column."
        )
    stays = (
        ~has_index & (values_at(stations.station, current) == number) & (values_at(ours, current, -1) == ours[found])
    )
    if (vague := ~has_index & ~stays & np.isin(number, rivals.station[rivals.index > 1])).any():
        warn(
            f"{table.origin}: {end}s {listed(np.unique(number[vague]).tolist())} have several indices, and the lowest "
            f"is used. Add a `{end}_index` column to choose."
        )
    return np.where(stays, current, found)
