"""Stacking velocities along the line, and the semblance that they are picked on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from nsproc.core.columns import Array
from nsproc.core.stacking_velocities import StackingVelocities, VelocityPicks
from nsproc.plots.figures import INK, MS, SMALL, VERMILION, dress, legend_below, new_figure, stacked_panels

_TIME = "Time from the datum (ms)"
_VELOCITY = "Stacking velocity (m/s)"
_NODES = 300


@dataclass(frozen=True, eq=False)
class SemblancePanel:
    position: float
    time: Array
    velocity: Array
    semblance: Array  # (velocity, time)


def velocity_section(velocities: StackingVelocities, *, title: str) -> Figure:
    figure = new_figure(title, 5.5)
    (axes,) = stacked_panels(figure, [1.0])
    position, time = _nodes(velocities.picks)
    _draw(axes, position, time, velocities.at(position, time), _VELOCITY, cmap="viridis")
    _draw_picks(axes, velocities.picks)
    datum = f"Datum {velocities.datum:g} m" if np.isfinite(velocities.datum) else ""
    ratio = f"Converted waves, Vp/Vs {velocities.vp_vs:.2f}" if velocities.vp_vs else ""
    dress(axes, _TIME, ". ".join(filter(None, (datum, ratio))), grid=False)
    legend_below(figure)
    return figure


def velocity_difference(old: StackingVelocities, new: StackingVelocities, names: tuple[str, str]) -> Figure:
    figure = new_figure(f"From {names[0]} (first) to {names[1]} (second)", 9.5)
    panels = stacked_panels(figure, [1.0] * 3)
    position, time = _nodes(VelocityPicks.concatenate([old.picks, new.picks]))
    before, after = old.at(position, time), new.at(position, time)
    colours = Normalize(np.min([before, after]), np.max([before, after]))
    for axes, values, side in zip(panels, (before, after), (old, new), strict=False):
        _draw(axes, position, time, values, _VELOCITY, cmap="viridis", norm=colours)
        _draw_picks(axes, side.picks)
    change = CenteredNorm(0, float(np.abs(after - before).max()) or 1.0)
    _draw(panels[2], position, time, after - before, "Change (m/s)", cmap="RdBu", norm=change)
    for axes, caption in zip(panels, ("First", "Second", "Second minus first"), strict=True):
        dress(axes, _TIME, caption, grid=False)
    legend_below(figure)
    return figure


def semblance_panels(panels: Sequence[SemblancePanel], velocities: StackingVelocities, *, title: str) -> Figure:
    """Each with the velocity function there, and the picks if they were made at that place."""
    figure = new_figure(title, 7.5, max(7.0, 1.5 + 3.8 * len(panels)))
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    colours = Normalize(0, max(float(panel.semblance.max()) for panel in panels) or 1.0)
    for axes, panel in zip(row, panels, strict=True):
        time = MS * panel.time
        mesh = axes.pcolormesh(panel.velocity, time, panel.semblance.T, cmap="Blues", norm=colours, rasterized=True)
        function = velocities.at(np.array([panel.position]), panel.time)[0]
        axes.plot(function, time, color=VERMILION, linewidth=1.2, label="Velocity function")
        picks = velocities.picks.take(velocities.picks.position == panel.position)
        if len(picks):
            axes.plot(picks.velocity, MS * picks.time, "o", mfc="none", color=VERMILION, mew=1.6, label="Picks")
        axes.set(xlabel=_VELOCITY, ylim=(time[-1], time[0]))
        dress(axes, _TIME if axes is row[0] else "", f"At {round(panel.position, 1):.10g} m", grid=False)
    figure.colorbar(mesh, ax=list(row), label="Semblance", pad=0.01, aspect=35).ax.tick_params(labelsize=SMALL)
    legend_below(figure)
    return figure


def _nodes(picks: VelocityPicks) -> tuple[Array, Array]:
    margin = 0.03 * np.ptp(picks.position) or 100.0
    position = np.linspace(picks.position.min() - margin, picks.position.max() + margin, _NODES)
    return position, np.linspace(min(picks.time.min(), 0), max(1.15 * picks.time.max(), 0.1), _NODES)


def _draw(axes: Axes, position: Array, time: Array, values: Array, label: str, **colours: Any) -> None:
    mesh = axes.pcolormesh(position, MS * time, values.T, rasterized=True, **colours)
    axes.figure.colorbar(mesh, ax=axes, label=label, pad=0.01, aspect=20).ax.tick_params(labelsize=SMALL)
    axes.set_ylim(MS * time[-1], MS * time[0])


def _draw_picks(axes: Axes, picks: VelocityPicks) -> None:
    by_hand = np.isnan(picks.semblance)
    for chosen, marker, colour, label in (
        (~by_hand, "o", "white", "Picks"),
        (by_hand, "D", VERMILION, "Given by hand"),
    ):
        if chosen.any():
            place = picks.position[chosen], MS * picks.time[chosen]
            axes.plot(*place, marker, color=colour, mec=INK, mew=0.6, markersize=4.5, label=label)
