"""Bringing two values onto common ground, for the picture of their difference."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from nsproc import plots
from nsproc.core.curves import Curves
from nsproc.core.errors import DataError
from nsproc.core.geometry import Geometry
from nsproc.core.layered import LayeredModel
from nsproc.core.picks import Picks
from nsproc.core.stacking_velocities import StackingVelocities
from nsproc.core.statics import Statics
from nsproc.core.traces import TraceStream
from nsproc.core.wells import Well
from nsproc.project.differences.change import differs
from nsproc.project.differences.grids import Model, on_shared_nodes
from nsproc.project.differences.layers import paired_layers, resampled, shared_positions
from nsproc.project.differences.traces import shared_traces

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Scene:
    names: tuple[str, str]
    figures: dict[str, Any]  # of the comparison
    geometry: Geometry | None  # of the second's line


def of_statics(old: Statics, new: Statics, scene: Scene) -> "Figure":
    return plots.statics_difference(old, new, scene.names)


def of_geometry(old: Geometry, new: Geometry, scene: Scene) -> "Figure":
    return plots.geometry_difference(old, new, scene.names)


def of_picks(old: Picks, new: Picks, scene: Scene) -> "Figure":
    return plots.picks_difference(old.times, new.times, scene.names, scene.geometry)


def of_curves(old: Curves, new: Curves, scene: Scene) -> "Figure":
    return plots.curves_difference(old, new, scene.names)


def of_velocities(old: StackingVelocities, new: StackingVelocities, scene: Scene) -> "Figure":
    return plots.velocity_difference(old, new, scene.names)


def of_wells(old: Well, new: Well, scene: Scene) -> "Figure":
    return plots.well_logs(dict(zip(scene.names, (old, new), strict=True)), title=" and ".join(scene.names))


def of_layered_models(old: LayeredModel, new: LayeredModel, scene: Scene) -> "Figure":
    position = shared_positions(old, new)
    if len(position) == 0:
        raise DataError("The models do not overlap, so they have no difference to draw. Use `nsproc plot` on each.")
    return plots.model_difference(
        resampled(old, position), resampled(new, position), paired_layers(old, new), scene.names
    )


def of_grids(old: Model, new: Model, scene: Scene) -> "Figure":
    return plots.grid_difference(*on_shared_nodes(old, new), scene.names)


def of_traces(old: TraceStream, new: TraceStream, scene: Scene) -> "Figure":
    """The record whose samples changed most, or else the one with most edited traces."""
    rows = old.headers.find(new.headers)
    before, after = old.headers.take(rows[rows >= 0]), new.headers.take(rows >= 0)
    if len(after) == 0:
        raise DataError("The versions share no trace, so they have no difference to draw. Use `nsproc plot` on each.")
    if changed := scene.figures["samples"]["records"]:
        record = max(changed, key=lambda entry: entry["rms_percent"] or 0)["record"]
    else:
        records, place = np.unique(after.record, return_inverse=True)
        edited = np.any([differs(before[name], after[name]) for name in ("dead", "scale", "start_time")], axis=0)
        record = int(records[np.bincount(place, edited).argmax()])
    first, second = shared_traces(old.read(record), new.read(record))
    first, second = (replace(g, samples=np.where(g.headers.dead[:, None], 0, g.samples)) for g in (first, second))
    return plots.gather_difference(first, second, scene.names)
