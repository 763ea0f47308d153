"""What a delay-time method measured along the line."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nsproc.core.columns import Columns
from nsproc.core.layered import LayeredModel
from nsproc.plots.figures import BLUE, GREY, MS, VERMILION, dress, legend_below, marker_size, new_figure, stacked_panels

_COLOURS = (BLUE, VERMILION, "#009e73", "#aa4499", "#b58900", "#332288")


def station_delays(model: LayeredModel, delays: Columns, crossovers: Columns, *, title: str) -> Figure:
    """Delays with their deviation and fold, velocities, and crossovers if there are any: a `DelayTimeSolution`."""
    heights = [2.2, 1, 1, 1.4] + [1.8] * bool(len(crossovers))
    figure = new_figure(title, 1.2 + 1.2 * sum(heights))
    times, scatter, folds, speeds, *rest = stacked_panels(figure, heights)
    velocity = model.velocity("p" if "p" in model.wave else "s")
    size = marker_size(len(model.position), 4.0)
    speeds.plot(model.position, velocity[:, 0], color=GREY, label="Top layer")
    for refractor in range(1, model.layers):
        own, colour = delays.take(delays["refractor"] == refractor), _COLOURS[(refractor - 1) % len(_COLOURS)]
        seen = own.take(own["fold"] > 0)
        times.plot(own["position"], MS * own["delay"], color=colour, linewidth=0.9, label=f"Refractor {refractor}")
        for axes, values in ((times, MS * seen["delay"]), (scatter, MS * seen["deviation"]), (folds, seen["fold"])):
            axes.plot(seen["position"], values, "o", color=colour, markersize=size, mew=0)
        speeds.plot(model.position, velocity[:, refractor], color=colour)
        for axes in rest:
            _draw_crossovers(axes, crossovers.take(crossovers["refractor"] == refractor), colour)
    dress(times, "Delay time (ms)", "One way, from the surface. Dots are measured; the line bridges the gaps")
    dress(scatter, "Deviation (ms)", "Standard deviation of the values at each station")
    dress(folds, "Fold")
    dress(speeds, "Velocity (m/s)")
    folds.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    for axes in rest:
        dress(axes, "Crossover (m)", "At each source, with one standard deviation. Hollow: not from time differences")
        axes.plot([], [], ">", color=GREY, mew=0, label="Ahead of the source")
        axes.plot([], [], "<", color=GREY, mew=0, label="Behind it")
    for axes in figure.axes:
        axes.set_ylim(bottom=0, top=1.05 * axes.get_ylim()[1])
    times.invert_yaxis()
    times.margins(x=0.015)
    legend_below(figure)
    return figure


def _draw_crossovers(axes: Axes, table: Columns, colour: str) -> None:
    position, distance, spread = table["position"], np.abs(table["offset"]), np.nan_to_num(table["deviation"])
    axes.vlines(position, distance - spread, distance + spread, color=colour, linewidth=0.6, alpha=0.5)
    size = marker_size(len(table) // 2, 5.0)
    for marker, side in ((">", table["offset"] > 0), ("<", table["offset"] < 0)):
        for face, rows in ((colour, side & (table["fold"] > 0)), ("white", side & (table["fold"] == 0))):
            axes.plot(position[rows], distance[rows], marker, color=colour, mfc=face, markersize=size, mew=0.6)
