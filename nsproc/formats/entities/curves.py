"""Dispersion curves as tables."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.curves import UNLABELLED, CurvePoints, Curves
from nsproc.core.errors import FormatError
from nsproc.core.notes import inform, listed, warn
from nsproc.formats.entities.columns import POSITION
from nsproc.formats.exchange.geopsy import curve_names, is_geopsy_curve, with_curve_labels, write_geopsy_curves
from nsproc.formats.tables.columns import UNITS, Column, Heading
from nsproc.formats.tables.layout import Layout, find_layout
from nsproc.formats.tables.source import current_table_options
from nsproc.formats.tables.table import Table, parse_rows, read_lines
from nsproc.formats.tables.writer import require_table_suffix, write_table


def _of_velocity(*words: str) -> tuple[str, ...]:
    return tuple(f"{prefix} {word}" for prefix in ("", "c", "v", "velocity") for word in words)


_GROUP = Column("group_velocity", "velocity", ("u", "vg"))
_SCATTER = (
    Column("sigma", "velocity", _of_velocity("sigma", "std", "stddev", "stdev", "sd", "uncertainty", "error")),
    Column("low", "velocity", _of_velocity("low", "lower", "lower bound", "min")),
    Column("high", "velocity", _of_velocity("high", "up", "upper", "upper bound", "max")),
)
_COLUMNS = (
    replace(POSITION, aliases=(*POSITION.aliases, "midpoint")),
    Column("wave", "text", ("wave type", "polarization")),
    Column("kind", "text", ("type", "velocity type")),
    Column("mode", "integer"),
    Column("frequency", "frequency", ("freq", "f")),
    Column("period", "time", ("t",), unit="s"),
    Column("wavelength", "length", ("lambda", "λ")),
    Column("velocity", "velocity", ("phase velocity", "c", "c mean", "mean velocity", "v", "vel", "vr", "vph")),
    _GROUP,
    Column("slowness", "slowness", ("phase slowness", "mean slowness")),
    *_SCATTER,
    Column("factor", "number", ("log std",)),
    Column("aperture", "length", ("spread length",)),
    Column("attenuation"),
)
_IS_LOVE = {"rayleigh": False, "love": True, "r": False, "l": True}
_IS_GROUP = {"phase": False, "group": True}
_VELOCITY_RANGE = (10.0, 10_000.0)  # m/s; beyond it the unit is wrong, or the column is something else


def read_curves(path: Path, *, position: float = 0.0) -> Curves:
    """A row for each point. `position` serves if the file has none."""
    lines, columns = read_lines(path, _COLUMNS), current_table_options().columns
    if is_geopsy_curve(lines):
        table = with_curve_labels(lines, parse_rows(path, lines, _layout(path, lines, columns or curve_names(lines))))
    else:
        table = parse_rows(path, lines, _layout(path, lines, columns))
    velocity, group = _velocity(table)
    mode, love = table.get("mode", UNLABELLED), table.choice("wave", _IS_LOVE, False)
    table.refuse(
        mode < UNLABELLED, "mode", "is negative. The fundamental is 0; leave the cell empty if it is not known"
    )
    if "mode" not in table.values:
        mode = np.zeros(len(table))
        inform(f"{path.name} has no `mode` column: all points are taken as the fundamental.")
    if "wave" not in table:
        inform(f"{path.name} names no `wave`: it is taken as Rayleigh.")
    if "position" in table:
        table.require("position")
    else:
        inform(f"{path.name} has no positions: the curves are put at {position:g} m.")
    table.refuse(table.get("aperture") < 0, "aperture", "is negative. Give the spread's length, or leave it empty")
    points = CurvePoints(
        frequency=_frequency(table, velocity, group),
        velocity=velocity,
        sigma=_sigma(table, velocity),
        position=table.get("position", position),
        mode=mode,
        love=love,
        group=group,
        aperture=table.get("aperture"),
        attenuation=table.get("attenuation"),
    )
    _warn_of_repeats(table, points)
    return Curves(points.sorted())


def _layout(path: Path, lines: list[str], names: Sequence[str]) -> Layout:
    """Bare numbers are never guessed at: a wavelength looks like a frequency, and a sigma like a bound."""
    try:
        layout = find_layout(path, lines, _COLUMNS, (), names)
    except FormatError as error:
        if names or not any(map(str.strip, lines)):
            raise
        raise FormatError(
            f"{error} For a file without names, give one for each column, as in --columns frequency,slowness,factor."
        ) from None
    headings = layout.headings
    found = {heading.column.name: heading for heading in headings.values()}
    if "slowness" in found and "velocity" not in found:
        for place, heading in headings.items():
            if heading.column in _SCATTER and heading.unit not in UNITS["velocity"]:
                column = Column(f"slowness {heading.column.name}", "slowness")
                headings[place] = Heading(column, heading.unit or found["slowness"].unit)
    for place, heading in headings.items():
        if heading.column.name in ("frequency", "velocity"):  # so that no message suggests leaving them empty
            headings[place] = replace(heading, column=replace(heading.column, required=True))
    return replace(layout, headings=headings)


def _one_of(table: Table, *names: str) -> str:
    name = next((name for name in names if name in table), None)
    if name is None:
        raise FormatError(
            f"{table.path} has no {' or '.join(f'`{name}`' for name in names)}; the columns recognized are "
            f"{listed(table.values, 20)}. Add one, or rename the column that holds it."
        )
    table.require(name)
    table.refuse(table[name] <= 0, name, "is not above zero. Correct it, or remove the row")
    return name


def _velocity(table: Table) -> tuple[Array, Array]:
    """The velocities, and which are group velocities."""
    name = _one_of(table, "velocity", "slowness", _GROUP.name)
    if name != _GROUP.name and _GROUP.name in table:
        warn(f"{table.path}: the group velocities are left out. Give them rows of their own, with `kind` group.")
    velocity = 1 / table[name] if name == "slowness" else table[name]
    low, high = _VELOCITY_RANGE
    advice = (
        "Give s/m, or the unit, as in `slowness (s/km)`"
        if name == "slowness"
        else "Give m/s, or the unit, as in `velocity (km/s)`; if it is a slowness, name the column `slowness`"
    )
    table.refuse((velocity < low) | (velocity > high), name, f"is not within {low:g} to {high:,g} m/s. {advice}")
    return velocity, table.choice("kind", _IS_GROUP, name == _GROUP.name)


def _frequency(table: Table, velocity: Array, group: Array) -> Array:
    name = _one_of(table, "frequency", "period", "wavelength")
    if name == "wavelength":
        table.refuse(group, name, "does not give the frequency of a group velocity. Give `frequency` or `period`")
        return velocity / table[name]
    return 1 / table[name] if name == "period" else table[name]


def _sigma(table: Table, velocity: Array) -> Array:
    """To first order, a velocity and its slowness have the same relative scatter."""
    for low, high, middle in (("low", "high", velocity), ("slowness low", "slowness high", 1 / velocity)):
        outside = (table.get(low) > middle * (1 + 1e-6)) | (table.get(high) < middle * (1 - 1e-6))
        table.refuse(outside, "the value", "is not between its low and high bounds. Correct them")
    table.refuse(table.get("factor") < 1, "factor", "is below 1. A scatter of 5 % is a factor of 1.05")
    sources = {
        "": table.get("sigma"),
        "that of the slowness, converted": table.get("slowness sigma") * velocity**2,
        "half the distance between the bounds": np.fmax(
            table.get("high") - table.get("low"), (table.get("slowness high") - table.get("slowness low")) * velocity**2
        )
        / 2,
        "the velocity times the logarithm of the factor": velocity * np.log(table.get("factor")),
    }
    sigma = np.full(len(table), np.nan)
    for meaning, values in sources.items():
        if meaning and (np.isnan(sigma) & np.isfinite(values)).any():
            inform(f"{table.path.name}: sigma is taken as {meaning}.")
        sigma = np.where(np.isnan(sigma), values, sigma)
    table.refuse((sigma < 0) | (sigma > 10 * velocity), "sigma", "is negative, or far above the value. Check its unit")
    if (sigma == 0).any():
        warn(f"{table.path}: a sigma of zero (lines {listed(table.line[sigma == 0])}) is taken as not known.")
    return np.where(sigma == 0, np.nan, sigma)


def _warn_of_repeats(table: Table, points: CurvePoints) -> None:
    keys = np.column_stack([points[name] for name in ("position", "love", "group", "mode", "frequency")])
    again = points.mode != UNLABELLED
    again[np.unique(keys, axis=0, return_index=True)[1]] = False
    if again.any():
        warn(
            f"{table.path}: lines {listed(table.line[again])} give a curve a second velocity at one frequency. "
            "All are kept; if they belong to another mode, say so in the `mode` column."
        )


def write_curves(path: Path, curves: Curves) -> None:
    """A table, or Geopsy's text if the extension is `.disp`."""
    if path.suffix.lower() == ".disp":
        write_geopsy_curves(path, curves)
        return
    require_table_suffix(path, ".csv, .xlsx or .disp (Geopsy)")
    write_table(path, curve_columns(curves))


def curve_columns(curves: Curves) -> dict[str, Array]:
    points = curves.points.sorted()
    filled = points.filled_columns()
    return {
        "position": points.position,
        "wave": np.where(points.love, "love", "rayleigh"),
        "kind": np.where(points.group, "group", "phase"),
        "mode": np.where(points.mode == UNLABELLED, np.nan, points.mode),
        **{name: points[name] for name in ("frequency", "velocity", "sigma")},
        **{name: filled[name] for name in ("aperture", "attenuation") if name in filled},
    }
