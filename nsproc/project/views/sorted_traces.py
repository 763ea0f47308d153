"""A line's fold, its stacking chart, and its gathers by CMP, receiver and offset."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from nsproc import plots
from nsproc.core.columns import Array
from nsproc.core.errors import DataError, UsageError
from nsproc.core.traces import Component
from nsproc.project.gathers import Gathers, Sorting, binned
from nsproc.project.views.scene import Scene, view

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from nsproc.processing.stacking.binning import Bins

_PANELS = 3  # gathers in a figure, unless positions are named
_MOST_PANELS = 6


@view("fold", "geometry", "traces")
def fold(scene: Scene) -> "Figure":
    bins, _, _ = _bins(scene)
    return plots.fold(bins.position, bins.fold, title=scene.version.ref, caption=_caption(scene, bins))


@view("stacking-chart", "geometry", "traces")
def stacking_chart(scene: Scene) -> "Figure":
    bins, source, offset = _bins(scene)
    caption = _caption(scene, bins)
    return plots.stacking_chart(bins.position, bins.index, source, offset, title=scene.version.ref, caption=caption)


def _bins(scene: Scene) -> tuple["Bins", Array, Array]:
    """With each trace's source position and offset. The components of one receiver count once."""
    geometry = scene.geometry
    pairs = geometry.relations
    if scene.version.kind == "traces":
        headers = scene.value.headers
        pairs = geometry.locate(headers.take(~headers.dead & (headers.component != Component.AUXILIARY)))
    pairs = pairs.take(np.isfinite(geometry.offset(pairs.source, pairs.receiver)))
    if len(pairs) == 0:
        raise DataError(f"No live trace of {scene.version.ref} has a source and a receiver. Check the geometry.")
    pairs = pairs.take(np.unique((pairs.record << 32) + pairs.receiver, return_index=True)[1])
    bins = binned(geometry, pairs, scene.vp_vs)
    return bins, geometry.sources.position[pairs.source], geometry.offset(pairs.source, pairs.receiver)


def _caption(scene: Scene, bins: "Bins") -> str:
    points = f"Conversion points for Vp/Vs {scene.vp_vs:g}" if scene.vp_vs else "Midpoints"
    return f"{points}, in {len(bins):,} bins of {bins.size:.3g} m. The fold reaches {bins.fold.max()}."


@view("cmp", "traces")
def cmp_gathers(scene: Scene) -> "Figure":
    return _gathers(scene, "cmp", "offset")


@view("receiver", "traces")
def receiver_gathers(scene: Scene) -> "Figure":
    return _gathers(scene, "receiver", "offset")


@view("offset", "traces")
def offset_gathers(scene: Scene) -> "Figure":
    return _gathers(scene, "offset", "midpoint")


def _gathers(scene: Scene, by: Sorting, along: Literal["offset", "midpoint"]) -> "Figure":
    if scene.records:
        raise UsageError("These gathers cut across the records. Choose them with --position, not --record.")
    if len(scene.positions) > _MOST_PANELS:
        raise UsageError(f"A figure holds at most {_MOST_PANELS} gathers. Draw the others in another.")
    gathers = Gathers(scene.archive, scene.version, by, scene.vp_vs)
    spread = np.quantile(np.repeat(gathers.places, gathers.fold), (np.arange(_PANELS) + 0.5) / _PANELS)
    panels, captions = [], []
    for index in dict.fromkeys(gathers.nearest(place) for place in scene.positions or spread):
        gather, place = gathers[index], round(gathers.places[index], 1) + 0
        name = {
            "cmp": f"{'Conversion point' if scene.vp_vs else 'CMP'} {gathers.numbers[index]} at",
            "receiver": f"Receiver {gather.headers.receiver_station[0]:.10g} at",
            "offset": "Offset",
        }[by]
        for code in np.unique(gather.headers.component):
            panels.append(gather.take(gather.headers.component == code))
            captions.append(f"{name} {place:.10g} m" + (f", {Component(code).name.lower()}" if code else ""))
    return plots.gathers(
        panels[:_MOST_PANELS], title=scene.version.ref, max_time=scene.max_time, along=along, captions=captions
    )
