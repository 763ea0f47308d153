"""Sources and receivers on the map and along the line."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsproc.core.columns import Array
from nsproc.core.geometry import Geometry, Stations
from nsproc.core.notes import counted
from nsproc.plots.figures import BLUE, GREY, POSITION, VERMILION, dress, legend_below, marker_size, new_figure


def geometry(geometry: Geometry, *, title: str) -> Figure:
    """A map at true scale, and the elevations along the line with buried sources at their depth."""
    sources, receivers = geometry.sources, geometry.receivers
    share = 1.0 if len(np.unique(np.concatenate([sources.y, receivers.y]))) == 1 else 2.2  # a line along x needs little
    figure = new_figure(title, 2.1 + 2.0 * (share + 1))
    plan, profile = figure.subplots(2, height_ratios=[share, 1])
    plan.plot(geometry.axis.x, geometry.axis.y, color=GREY, linewidth=0.5)
    size = marker_size(len(receivers), 4.0)
    plan.plot(receivers.x, receivers.y, "o", color=BLUE, markersize=size, mew=0, zorder=4, label="Receivers")
    draw_sources(plan, sources.x, sources.y)
    _label_ends(plan, receivers)
    plan.set_aspect("equal", adjustable="datalim")
    plan.margins(0.07)
    plan.set_xlabel("x (m)")
    system = f", in {geometry.crs[:40]}" if geometry.crs else ""
    dress(plan, "y (m)", f"{counted(len(sources), 'source')}, {counted(len(receivers), 'receiver')}{system}")

    draw_receivers(profile, receivers, receivers.position, receivers.elevation)
    draw_sources(profile, sources.position, sources.elevation - sources.depth)
    unknown = int(np.isnan(sources.elevation).sum() + np.isnan(receivers.elevation).sum())
    remarks = ["Sources are drawn at their depth"] * bool(sources.depth.any())
    remarks += [f"No elevation for {counted(unknown, 'station')}"] * bool(unknown)
    if unknown == len(sources) + len(receivers):
        profile.set(xticks=[], yticks=[])
    profile.set_xlabel(POSITION)
    dress(profile, "Elevation (m)", ". ".join(remarks))
    legend_below(figure)
    return figure


def draw_sources(axes: Axes, x: Array, y: Array) -> None:
    axes.plot(x, y, "v", color=VERMILION, markersize=marker_size(len(x), 6.5), mew=0, zorder=3, label="Sources")


def draw_receivers(axes: Axes, receivers: Stations, place: Array, values: Array) -> None:
    x, y = in_line_order(receivers, place, values)
    size = marker_size(2 * len(receivers), 3.5)
    axes.plot(x, y, "o-", color=BLUE, linewidth=1, markersize=size, mew=0, zorder=4, label="Receivers")


def in_line_order(stations: Stations, place: Array, *values: Array) -> list[Array]:
    """`place` and `values` sorted for drawing as a curve, with a NaN between one receiver line and the next."""
    order = np.lexsort((place, stations.line))
    line = stations.line[order]
    breaks = 1 + np.flatnonzero(line[1:] != line[:-1])
    return [np.insert(column[order], breaks, np.nan) for column in (place, *values)]


def _label_ends(axes: Axes, receivers: Stations) -> None:
    """Name the end stations, which tells the direction in which positions run."""
    placed = receivers.take(np.isfinite(receivers.position + receivers.x + receivers.y))
    if len(placed):
        for row in sorted({placed.position.argmin(), placed.position.argmax()}):
            line = f" of line {placed.line[row]}" if len(np.unique(placed.line)) > 1 else ""
            label = f"Station {placed.station[row]:.10g}{line}, {round(placed.position[row]):d} m"
            at = (placed.x[row], placed.y[row])
            above = placed.y[row] >= np.median(placed.y)
            side = "right" if placed.x[row] > np.median(placed.x) else "left"  # inward, to stay within the frame
            axes.annotate(label, at, (0, 8 if above else -14), textcoords="offset points", ha=side, fontsize=8)
