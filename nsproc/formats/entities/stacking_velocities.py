"""Stacking velocities as tables."""

from pathlib import Path

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import FormatError
from nsproc.core.notes import warn
from nsproc.core.stacking_velocities import StackingVelocities, VelocityPicks
from nsproc.formats.entities.columns import POSITION, PROPERTIES, constant_of, refuse_small
from nsproc.formats.tables.columns import Column
from nsproc.formats.tables.layout import find_layout
from nsproc.formats.tables.table import Table, read_lines, read_table
from nsproc.formats.tables.writer import require_table_suffix, write_table

_COLUMNS = (
    POSITION,
    Column("time", "time", ("t0", "twt", "two way time", "t")),
    Column("velocity", "velocity", ("stacking velocity", "vrms", "rms velocity", "vnmo", "nmo velocity", "vstack")),
    Column("semblance"),
    Column("datum", "length"),
    Column("vp_vs"),
)
_PLACES = (Column("cmp", "text", ("cdp", "bin")), Column("x", "text"), Column("station", "text"))
_TIMES = (0.005, 30.0)  # s; if the latest pick is outside these, the column has the wrong unit


def holds_stacking_velocities(path: Path) -> bool:
    """Whether a model's table has times or plain velocities, and neither Vp nor Vs."""
    columns = (*_COLUMNS, *PROPERTIES)
    try:
        layout = find_layout(path, read_lines(path, columns), columns, ())
    except FormatError:
        return False  # the reader of layers says what is wrong with it
    names = {heading.column.name for heading in layout.headings.values()}
    return "time" in names and not names & {"vp", "vs"}


def read_stacking_velocities(path: Path, *, position: float | None = 0.0) -> StackingVelocities:
    """A row for each pick. A table without positions is one function at `position`; with None, it is refused."""
    table = read_table(path, (*_COLUMNS, *_PLACES))
    table.require("time", "velocity")
    if position is None or any(column.name in table.values for column in (POSITION, *_PLACES)):
        table.require("position")
    if "time" in table.unitless:
        raise FormatError(f"{path}: the `time` column has no unit. Name it `time_ms` or `time_s`.")
    refuse_small(table, "velocity")
    latest = table["time"].max()
    if latest > 0 and not _TIMES[0] <= latest <= _TIMES[1]:
        raise FormatError(f"{path}: the latest pick is at {latest:g} s. Check the unit: `time_ms` or `time_s`.")
    table.refuse(table.get("vp_vs") <= 1, "vp_vs", "is not above 1. Correct it, or leave it empty for PP data")
    picks = VelocityPicks(
        position=table.get("position", position or 0.0),
        time=table["time"],
        velocity=table["velocity"],
        semblance=table.get("semblance"),
    )
    _check_functions(table, picks)
    vp_vs = constant_of(table, "vp_vs")
    return StackingVelocities(picks.sorted(), constant_of(table, "datum"), None if np.isnan(vp_vs) else vp_vs)


def _check_functions(table: Table, picks: VelocityPicks) -> None:
    order = np.lexsort((picks.time, picks.position))
    position, time, velocity = (picks[name][order] for name in ("position", "time", "velocity"))
    follows, later = np.diff(position) == 0, order[1:]
    repeated = np.isin(np.arange(len(picks)), later[follows & (np.diff(time) == 0)])
    table.refuse(repeated, "this position and time", "are listed twice. Remove one of the rows")
    if len(slow := later[follows & (time[:-1] > 0) & (np.diff(velocity**2 * time) <= 0)]):
        warn(
            f"{table.path}, line {table.line[slow.min()]}: the velocity falls so fast from the pick above that no "
            "layer could cause it (Dix's formula). Check both picks."
        )


def write_stacking_velocities(path: Path, velocities: StackingVelocities) -> None:
    require_table_suffix(path)
    write_table(path, velocity_columns(velocities))


def velocity_columns(velocities: StackingVelocities) -> dict[str, Array]:
    picks = velocities.picks.sorted()
    constants = {"datum": velocities.datum, "vp_vs": velocities.vp_vs or np.nan}
    columns = {"position": picks.position, "time_ms": picks.time * 1e3, "velocity": picks.velocity}
    return (
        columns | {"semblance": picks.semblance} | {name: np.full(len(picks), item) for name, item in constants.items()}
    )
