"""Static solutions as tables."""

from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import FormatError
from nsproc.core.statics import FLAGS, Statics, StationStatics
from nsproc.formats.entities.columns import (
    DEPTH,
    ELEVATION,
    INDEX,
    LINE,
    POSITION,
    STATION,
    UPHOLE,
    WAVE,
    X,
    Y,
    constant_of,
    line_names,
    wave_of,
)
from nsproc.formats.tables.columns import Column
from nsproc.formats.tables.table import read_table
from nsproc.formats.tables.writer import require_table_suffix, write_table

_TIMES = {"weathering_static": "weathering", "elevation_static": "elevation", "static": "static", "sigma": "sigma"}
_VELOCITIES = ("weathering_velocity", "subweathering_velocity")
_STATICS = (
    Column("kind", "text", ("type",), required=True),
    *(STATION, LINE, INDEX, POSITION, X, Y, ELEVATION, DEPTH, replace(UPHOLE, unit="ms"), WAVE),
    Column("static", "time", ("total static", "statics", "total")),
    Column("weathering_static", "time", ("weathering",)),
    Column("elevation_static", "time", ("elevation_ms",), unit="ms"),
    Column("sigma", "time", ("uncertainty",)),
    Column("residual_static", "time", ("residual",)),
    Column("flags", "text"),
    Column("datum", "length"),
    Column("floating_datum", "length"),
    *(Column(name, "velocity") for name in ("replacement_velocity", *_VELOCITIES)),
)
_KINDS = {"source": True, "receiver": False, "shot": True, "geophone": False, "s": True, "r": False}


def read_statics(path: Path) -> Statics:
    """A row for each source and receiver, with its static in nsproc's sign. The wave is P unless the file says S."""
    table = read_table(path, _STATICS)
    if "static" not in table.values:
        table.require("static_ms")
    for name in sorted(table.unitless):
        if name in table:
            raise FormatError(f"{path}: the `{name}` column has no unit. Name it `{name}_ms` or `{name}_s`.")
    parts = table.get("weathering_static") + table.get("elevation_static")
    stations = StationStatics(
        **{name: table.get(name) for name in ("station", "position", "x", "y", "elevation", "sigma", *_VELOCITIES)},
        line=line_names(table, "line"),
        index=table.get("index", 1),
        depth=table.get("depth", 0.0),
        uphole_time=table.get("uphole"),
        static=table.get("static", parts),
        weathering_static=table.get("weathering_static"),
        elevation_static=table.get("elevation_static"),
        residual_static=table.get("residual_static"),
        floating_datum=table.get("floating_datum"),
        **{name: np.char.find(np.char.lower(table.get("flags", "")), name) >= 0 for name in FLAGS},
    )
    table.refuse(np.isnan(stations.static), "static_ms", "is empty. Fill it in, or remove the row")
    is_source = table.choice("kind", _KINDS, False)
    kinds = stations.replace(line=np.char.add(np.where(is_source, "s", "r"), stations.line))
    table.refuse(kinds.find(kinds) != np.arange(len(kinds)), "the station", "is listed twice. Remove one of its rows")
    datum, velocity = constant_of(table, "datum"), constant_of(table, "replacement_velocity")
    sources, receivers = stations.take(is_source), stations.take(~is_source)
    converted = (np.char.lower(table.get("wave", "")) == "ps").all()
    return Statics(sources, receivers, "ps" if converted else wave_of(table) or "p", datum, velocity)


def write_statics(path: Path, statics: Statics) -> None:
    require_table_suffix(path)
    write_table(path, statics_columns(statics))


def statics_columns(statics: Statics) -> dict[str, Array]:
    stations = StationStatics.concatenate([statics.sources, statics.receivers])
    constants = {"wave": statics.wave, "datum": statics.datum, "replacement_velocity": statics.replacement_velocity}
    filled = stations.filled_columns()
    columns = {
        "kind": np.repeat(["source", "receiver"], [len(statics.sources), len(statics.receivers)]),
        **{name: stations[name] for name in ("station", "x", "y", "elevation", "depth")},
        **{f"{heading}_ms": stations[name] * 1e3 for name, heading in _TIMES.items()},
        **{name: np.full(len(stations), value) for name, value in constants.items()},
        **{
            name: filled[name]
            for name in ("position", "line", "index", "floating_datum", *_VELOCITIES)
            if name in filled
        },
    }
    if "residual_static" in filled:
        columns["residual_ms"] = stations.residual_static * 1e3
    if "uphole_time" in filled:
        columns["uphole_ms"] = stations.uphole_time * 1e3
    raised = zip(*(stations[name] for name in FLAGS), strict=True)
    columns["flags"] = np.array([" ".join(compress(FLAGS, row)) for row in raised], dtype=np.str_)
    return columns
