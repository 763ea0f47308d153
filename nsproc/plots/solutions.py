"""Static solutions along the line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsproc.core.columns import Array
from nsproc.core.statics import Statics, StationStatics
from nsproc.plots.figures import (
    BLUE,
    INK,
    MS,
    POSITION,
    VERMILION,
    dress,
    legend_below,
    marker_size,
    new_figure,
    stacked_panels,
)
from nsproc.plots.stations import draw_receivers, draw_sources, in_line_order

_PARTS = {
    "weathering_static": "Weathering\nstatic (ms)",
    "residual_static": "Of which station\nterms (ms)",
    "elevation_static": "Elevation\nstatic (ms)",
}
_FLAGS = {"extrapolated": ("x", "Extrapolated"), "below_investigation": ("o", "Base below the depth of investigation")}
_MOST_ERROR_BARS = 300  # more would paint over the receivers' band


def statics(statics: Statics, *, title: str) -> Figure:
    """The total static with its uncertainty, then such of its parts and the elevations as are known."""
    sources, receivers = statics.sources, statics.receivers

    def known(name: str) -> bool:
        return bool(np.isfinite(sources[name]).any() or np.isfinite(receivers[name]).any())

    along, xlabel = ("position", POSITION) if known("position") else ("station", "Station")
    parts = {name: label for name, label in _PARTS.items() if known(name)}
    if not np.nan_to_num(np.concatenate([sources.residual_static, receivers.residual_static])).any():
        parts.pop("residual_static", None)
    times = {"static": "Total static (ms)"} | parts
    heights = [2.0] + [1.0] * (len(times) - 1 + known("elevation"))
    figure = new_figure(title, 1.5 + 1.45 * sum(heights))
    panels = stacked_panels(figure, heights, xlabel)
    for axes, (name, label) in zip(panels, times.items(), strict=False):
        draw_receivers(axes, receivers, receivers[along], MS * receivers[name])
        if len(sources):
            draw_sources(axes, sources[along], MS * sources[name])
        dress(axes, label, _caption(statics) if name == "static" else "")
    _draw_sigma(panels[0], statics, sources[along], receivers[along])
    draw_flags(panels[0], receivers, receivers[along])
    draw_flags(panels[0], sources, sources[along])
    if known("elevation"):
        axes = panels[-1]
        draw_receivers(axes, receivers, receivers[along], receivers.elevation)
        if len(sources):
            draw_sources(axes, sources[along], sources.elevation - sources.depth)
        if np.isfinite(statics.datum):
            axes.axhline(statics.datum, color=INK, linewidth=0.9, linestyle="--", label="Datum")
        if statics.floating:
            level = in_line_order(receivers, receivers[along], receivers.floating_datum)
            axes.plot(*level, color=INK, linewidth=1.2, zorder=5, label="Floating datum")
        dress(axes, "Elevation (m)")
    for axes in panels:
        axes.margins(0.015, 0.1)
    figure.align_ylabels()
    legend_below(figure)
    return figure


def draw_flags(axes: Axes, stations: StationStatics, place: Array, colour: str = INK) -> None:
    """Mark the statics that the model supports poorly."""
    for name, (marker, label) in _FLAGS.items():
        if (rows := stations[name]).any():
            size = marker_size(len(stations), 6.0) + 2
            style: dict[str, Any] = {"color": colour, "markersize": size, "mfc": "none", "mew": 0.6, "zorder": 5}
            axes.plot(place[rows], MS * stations.static[rows], marker, label=label, **style)


def _caption(statics: Statics) -> str:
    facts = [f"{statics.wave.upper()} statics"]
    if np.isfinite(statics.datum):
        facts.append(f"{'floating datum, final ' * statics.floating}datum {statics.datum:g} m")
    if np.isfinite(statics.replacement_velocity):
        facts.append(f"replacement velocity {statics.replacement_velocity:g} m/s")
    return f"{', '.join(facts)}. Added to trace time: a negative static moves events earlier."


def _draw_sigma(axes: Axes, statics: Statics, source_place: Array, receiver_place: Array) -> None:
    sources, receivers = statics.sources, statics.receivers
    if np.isfinite(receivers.sigma).any():
        place, static, sigma = in_line_order(receivers, receiver_place, MS * receivers.static, MS * receivers.sigma)
        axes.fill_between(place, static - sigma, static + sigma, color=BLUE, alpha=0.2, linewidth=0, label="± 1σ")
    if np.isfinite(sources.sigma).any():
        low, high = MS * (sources.static - sources.sigma), MS * (sources.static + sources.sigma)
        opacity = 1.0 if len(sources) <= _MOST_ERROR_BARS else 0.1
        axes.vlines(source_place, low, high, color=VERMILION, linewidth=0.7, alpha=opacity)
