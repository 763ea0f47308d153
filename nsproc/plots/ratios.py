"""Vp/Vs and Poisson's ratio under the line."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nsproc.core.gridded import GriddedModel
from nsproc.plots.figures import INK, SMALL, dress, new_figure, stacked_panels


def velocity_ratio(model: GriddedModel, *, title: str) -> Figure:
    """Ground that the rays of either wave miss is left blank."""
    unseen = np.zeros(model.velocity("p").shape, bool) if model.coverage is None else model.coverage <= 0
    ratio = np.ma.array(model.velocity("p") / model.velocity("s"), mask=unseen)
    poisson = (ratio**2 - 2) / (2 * np.ma.masked_less_equal(ratio**2 - 1, 0))
    levelled = bool(np.isfinite(model.elevation).all())
    position, surface = model.position, model.elevation if levelled else np.zeros(len(model.position))
    if len(position) == 1:
        position, surface = position + np.array([-0.5, 0.5]), surface.repeat(2)
        ratio, poisson = ratio.repeat(2, axis=0), poisson.repeat(2, axis=0)
    figure = new_figure(title, 8.0)
    low, high = np.percentile(ratio.compressed(), [2, 98])
    panels = (("Vp/Vs", ratio, (0.95 * low, 1.05 * high)), ("Poisson's ratio", poisson, (0.0, 0.5)))
    for axes, (label, values, (least, most)) in zip(stacked_panels(figure, [1.0, 1.0]), panels, strict=True):
        across = np.broadcast_to(position[:, None], values.shape)
        style: dict[str, Any] = {"cmap": "cividis", "vmin": least, "vmax": most, "shading": "gouraud"}
        mesh = axes.pcolormesh(across, surface[:, None] - model.depth, values, rasterized=True, **style)
        axes.plot(position, surface, color=INK, linewidth=1)
        axes.use_sticky_edges = False
        axes.margins(0.01, 0.04)
        extend = "both" if label == "Vp/Vs" else "min"
        figure.colorbar(mesh, ax=axes, label=label, pad=0.01, aspect=25, extend=extend).ax.tick_params(labelsize=SMALL)
        dress(axes, "Elevation (m)" if levelled else "Height above the surface (m)", grid=False)
    return figure
