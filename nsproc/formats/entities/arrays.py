"""Any entity as named columns, and a model in the format that a file's extension names."""

from pathlib import Path
from typing import Any

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.curves import Curves
from nsproc.core.errors import UsageError
from nsproc.core.geometry import Geometry, Stations
from nsproc.core.gridded import GriddedModel
from nsproc.core.layered import LayeredModel
from nsproc.core.picks import Picks
from nsproc.core.stacking_velocities import StackingVelocities
from nsproc.core.statics import Statics
from nsproc.core.traces import TraceStream
from nsproc.core.wells import Well
from nsproc.formats.entities.curves import curve_columns
from nsproc.formats.entities.models import model_columns, statics_columns, write_model
from nsproc.formats.entities.picks import pick_columns, require_csv
from nsproc.formats.entities.stacking_velocities import velocity_columns
from nsproc.formats.entities.wells import well_columns
from nsproc.formats.exchange.geopsy import write_geopsy_model
from nsproc.formats.exchange.pick_words import SEGY_SUFFIXES
from nsproc.formats.exchange.sections import write_section_segy, write_vtk, write_xyz

_SECTIONS = {".vtk": write_vtk, ".xyz": write_xyz, **dict.fromkeys(SEGY_SUFFIXES, write_section_segy)}


def columns_of(value: Any, geometry: Geometry | None = None) -> dict[str, Array]:
    """The columns of the value's CSV export. A geometry gives its stations, and traces give their headers."""
    match value:
        case Picks():
            return pick_columns(value, geometry)
        case Curves():
            return curve_columns(value)
        case LayeredModel() | GriddedModel():
            return model_columns(value)
        case Statics():
            return statics_columns(value)
        case Well():
            return well_columns(value)
        case StackingVelocities():
            return velocity_columns(value)
        case Geometry():
            stations = Stations.concatenate([value.sources, value.receivers]).columns()
            kind = np.repeat(["source", "receiver"], [len(value.sources), len(value.receivers)])
            uphole = stations.pop("uphole_time")
            return {"kind": kind, **stations, "uphole_ms": uphole * 1e3}
        case TraceStream():
            return value.headers.filled_columns() | {"offset": value.headers.offset}
    raise UsageError("That is not a table. Name picks, curves, a model, statics, a well, a geometry or traces.")


def write_model_file(path: Path, model: LayeredModel | GriddedModel, wanted: str | None = None) -> None:
    """A table, a Geopsy model or a section. `wanted` limits a section to vp, vs or density."""
    suffix = path.suffix.lower()
    if suffix in _SECTIONS:
        return _SECTIONS[suffix](path, model, wanted)
    if wanted is not None:
        raise UsageError("--quantity goes with a section: .vtk, .xyz or .sgy.")
    if suffix == ".model":
        return write_geopsy_model(path, model.as_layers() if isinstance(model, GriddedModel) else model)
    require_csv(path, ".csv, .xlsx, .model (Geopsy), .vtk, .xyz or .sgy")
    return write_model(path, model)
