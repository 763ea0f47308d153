"""Velocity models and static solutions as tables."""

from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import FormatError
from nsproc.core.gridded import GriddedModel
from nsproc.core.layered import LayeredModel
from nsproc.core.notes import inform
from nsproc.core.statics import FLAGS, Statics, StationStatics
from nsproc.formats.entities.picks import WAVE, require_csv, wave_of
from nsproc.formats.entities.survey import DEPTH, ELEVATION, INDEX, LINE, POSITION, STATION, UPHOLE, X, Y, line_names
from nsproc.formats.exchange.geopsy import is_geopsy_model, parse_geopsy_model
from nsproc.formats.tables.columns import Column
from nsproc.formats.tables.table import Table, read_lines, read_table, table_in, write_table

PROPERTIES = (
    Column("vp", "velocity", ("p velocity", "p wave velocity")),
    Column("vs", "velocity", ("s velocity", "s wave velocity")),
    Column("density", "density", ("rho",)),
)
_MODEL = (
    *(POSITION, X, Y, ELEVATION),
    Column("top_depth", "length", ("top", "depth top")),
    Column("bottom_depth", "length", ("bottom", "depth bottom", "base depth")),
    Column("thickness", "length", ("thick",)),
    Column("node_depth", "length"),
    Column("coverage", "length"),
    Column("investigation_depth", "length"),
    *PROPERTIES,
)
_SMALLEST = 10.0  # a velocity or density below this is in km/s or g/cm³, or a mistake
_GAP = 2e-3  # m between one layer's bottom and the next one's top that is put down to rounding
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


def read_model(path: Path) -> LayeredModel | GriddedModel:
    """A row for each layer of each profile. Without positions, the table is one profile, at position 0.

    With a `node_depth` column the rows are the nodes of a grid. Geopsy's models are read under any extension.
    """
    order = ("position", "x", "y", "elevation", "top_depth", "bottom_depth", "vp", "vs", "density")
    lines = read_lines(path, _MODEL)
    if is_geopsy_model(lines):
        return parse_geopsy_model(path, lines)
    table = table_in(path, lines, _MODEL, [order])
    if "vp" not in table and "vs" not in table:
        raise FormatError(f"{path} has no velocities. It needs a `vp` or a `vs` column.")
    along = "position" if "position" in table or ("y" in table and table["y"].any()) else "x"
    properties = [column.name for column in PROPERTIES if column.name in table]
    table.require(*properties, *([along] if along in table or along == "position" else []))
    for name in properties:
        refuse_small(table, name)
    position, profile, count = np.unique(table.get(along, 0.0), return_inverse=True, return_counts=True)
    table.refuse(
        count[profile] != count[profile[0]],
        "this profile",
        f"does not have the {count[profile[0]]} layers of the first. Give a missing layer a thickness of zero",
    )
    keys = table.get("bottom_depth", np.inf), table.get("top_depth", 0.0), table.get("node_depth", 0.0), profile
    rows = np.lexsort(keys).reshape(len(count), -1)
    top = rows[:, 0]
    profiles = dict(
        position=position,
        x=table.get("x")[top] if "x" in table.values else position,
        y=table.get("y")[top] if "y" in table.values else np.zeros(len(position)),
        elevation=table.get("elevation")[top],
        **{name: table[name][rows] for name in properties},
    )
    if "node_depth" not in table:
        reach = table["investigation_depth"][top] if "investigation_depth" in table else None
        return LayeredModel(**profiles, thickness=_thickness(table, rows), investigation_depth=reach, alternatives=None)
    coverage = table.get("coverage", 0.0)[rows] if "coverage" in table else None
    return GriddedModel(**profiles, depth=_levels(table, rows), coverage=coverage, alternatives=None)


def refuse_small(table: Table, name: str) -> None:
    unit, other = ("kg/m³", "g/cm3") if name == "density" else ("m/s", "km/s")
    table.refuse(table[name] < _SMALLEST, name, f"is too small. Give {unit}, or the unit, as in `{name} ({other})`")


def _levels(table: Table, rows: Array) -> Array:
    table.require("node_depth")
    depth = table["node_depth"][rows]
    wrong = (np.abs(depth - depth[0]) > _GAP) | (np.diff(depth, axis=1, prepend=-1.0) <= 0)
    wrong[:, 0] |= np.abs(depth[:, 0]) > _GAP
    problem = "does not fit a grid. Give every profile the same depths, each once, from 0"
    table.refuse(np.isin(np.arange(len(table)), rows[wrong]), "node_depth", problem)
    return depth[0]


def _thickness(table: Table, rows: Array) -> Array:
    def refuse(layers: Array, wrong: Array, name: str, problem: str) -> None:
        table.refuse(np.isin(np.arange(len(table)), layers[wrong]), name, problem)

    top, bottom = table.get("top_depth")[rows], table.get("bottom_depth")[rows]
    refuse(
        rows[:, 0], np.abs(top[:, 0]) > _GAP, "top_depth", "of the first layer is not 0. Give depths from the surface"
    )
    gaps = np.abs(top[:, 1:] - bottom[:, :-1]) > _GAP
    refuse(rows[:, 1:], gaps, "top_depth", "is not the bottom_depth of the layer above. Make them equal")
    thickness = np.diff(np.where(np.isnan(top[:, 1:]), bottom[:, :-1], top[:, 1:]), prepend=0.0, axis=1)
    thickness = np.where(np.isnan(thickness), table.get("thickness")[rows[:, :-1]], thickness)
    refuse(rows[:, :-1], ~(thickness >= 0), "the layer", "has no thickness, or a negative one. Give its `bottom_depth`")
    if np.isfinite(bottom[:, -1]).any():
        inform(f"{table.path.name}: the last layer is taken as a half-space, whatever its bottom_depth.")
    return thickness


def write_model(path: Path, model: LayeredModel | GriddedModel) -> None:
    require_csv(path)
    write_table(path, model_columns(model))


def model_columns(model: LayeredModel | GriddedModel) -> dict[str, Array]:
    """A grid is given as a layer around each node, with the node's own depth and its ray coverage."""
    nodes = {}
    if isinstance(model, GriddedModel):
        nodes = {"node_depth": np.tile(model.depth, (len(model.position), 1)), "coverage": model.coverage}
        model = model.as_layers()
    top, unknown = model.top_depth, np.full((len(model.position), model.layers), np.nan)
    columns = {name: np.repeat(getattr(model, name), model.layers) for name in ("position", "x", "y", "elevation")}
    layers: dict[str, Array | None] = {"top_depth": top, "bottom_depth": np.hstack([top[:, 1:], unknown[:, :1]])}
    layers |= {column.name: getattr(model, column.name) for column in PROPERTIES} | nodes | _reliability(model)
    return columns | {name: (unknown if grid is None else grid).ravel() for name, grid in layers.items()}


def _reliability(model: LayeredModel) -> dict[str, Array]:
    """The sigma of Vs in each layer's middle, and 1 where its top is at or below the depth of investigation."""
    columns = {}
    if model.vs is not None and model.alternatives:
        # By depth, for an alternative's layer of the same number may lie elsewhere.
        middle = model.top_depth + np.pad(model.thickness / 2, ((0, 0), (0, 1)), constant_values=np.inf)
        squares = np.zeros(middle.shape)
        for other in model.alternatives:
            layer = (other.top_depth[:, None, :] <= middle[..., None]).sum(axis=2) - 1
            squares += (np.take_along_axis(other.velocity("s"), layer, axis=1) - model.vs) ** 2
        columns["vs_sigma"] = np.sqrt(squares / len(model.alternatives))
    if model.investigation_depth is not None:
        reach = columns["investigation_depth"] = np.repeat(model.investigation_depth[:, None], model.layers, axis=1)
        columns["below_investigation"] = np.where(np.isnan(reach), np.nan, model.top_depth >= reach)
    return columns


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


def constant_of(table: Table, name: str) -> float:
    if name not in table:
        return np.nan
    values = table[name]
    first = float(values[np.isfinite(values)][0])
    table.refuse(np.abs(values - first) > 1e-3, name, "differs from the rows above. Give all rows the same")
    return first


def write_statics(path: Path, statics: Statics) -> None:
    require_csv(path)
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
