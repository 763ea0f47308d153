"""Gridded models under the line, with their ray coverage."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure

from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.geometry import Geometry
from nsproc.core.gridded import GriddedModel
from nsproc.plots.figures import INK, SMALL, dress, legend_below, new_figure, stacked_panels
from nsproc.plots.sections import layered_model
from nsproc.plots.stations import draw_sources
from nsproc.plots.wells import Wells, draw_wells

_NAMES = {"vp": "Vp", "vs": "Vs"}


def gridded_model(
    model: GriddedModel, *, title: str, geometry: Geometry | None = None, wells: Wells | None = None
) -> Figure:
    """A section for each of Vp and Vs, blank below the rays' reach, and one of the rays' density."""
    if len(model.position) < 2 or len(model.depth) < 2 or not model.wave:
        return layered_model(model.as_layers(), title=title, geometry=geometry, wells=wells)
    names = [name for name in _NAMES if getattr(model, name) is not None]
    has_rays = model.coverage is not None and bool(model.coverage.any())
    figure = new_figure(title, 1.4 + 3.4 * len(names) + 2.4 * has_rays)
    panels = stacked_panels(figure, [1.0] * len(names) + [0.7] * has_rays)
    seen = model.covered if has_rays else np.ones((len(model.position), len(model.depth)), bool)
    for axes, name in zip(panels, names, strict=False):
        velocity = np.where(seen, getattr(model, name), np.nan)
        colours = Normalize(*np.nanpercentile(velocity, [0.5, 99.5]))
        mesh = _draw(axes, model, velocity, f"{_NAMES[name]} (m/s)", cmap="viridis", norm=colours)
        draw_wells(axes, wells or {}, model.position, model.surface, name, mesh)
        if geometry is not None:
            ground = np.interp(geometry.sources.position, model.position, model.surface)
            draw_sources(axes, geometry.sources.position, ground - geometry.sources.depth)
        dress(axes, axes.get_ylabel(), "Blank where few rays or none go as deep" if has_rays else "", grid=False)
    if model.coverage is not None and has_rays:
        density = model.coverage / np.outer(np.gradient(model.position), np.gradient(model.depth))
        colours = LogNorm(np.percentile(density[density > 0], 5) / 3, density.max(), clip=True)
        _draw(
            panels[-1], model, np.where(density > 0, density, np.nan), "Ray length (m/m²)", cmap="Greys", norm=colours
        )
        dress(panels[-1], panels[-1].get_ylabel(), "Ray coverage", grid=False)
    legend_below(figure, columns=5)
    return figure


def grid_difference(old: GriddedModel, new: GriddedModel, names: tuple[str, str]) -> Figure:
    """The models have the same nodes, and no velocity where they are not to be compared."""
    shared = [name for name in _NAMES if getattr(old, name) is not None and getattr(new, name) is not None]
    if len(new.position) < 2 or not any(np.isfinite(getattr(new, n) - getattr(old, n)).any() for n in shared):
        raise DataError("The models share no section, so they have no difference to draw. Use `nsproc plot` on each.")
    figure = new_figure(f"From {names[0]} (first) to {names[1]} (second)", 1 + 7.5 * len(shared))
    panels = iter(stacked_panels(figure, [1.0] * 3 * len(shared)))
    for name in shared:
        before, after = getattr(old, name), getattr(new, name)
        colours = Normalize(*np.nanpercentile([before, after], [0.5, 99.5]))
        change = CenteredNorm(0, float(np.nanpercentile(np.abs(after - before), 99)) or 1.0)
        for caption, values, cmap, norm in (
            ("First", before, "viridis", colours),
            ("Second", after, "viridis", colours),
            ("Second minus first", after - before, "RdBu", change),
        ):
            axes = next(panels)
            _draw(axes, new, values, f"{_NAMES[name]} (m/s)", cmap=cmap, norm=norm)
            dress(axes, axes.get_ylabel(), caption, grid=False)
    return figure


def _draw(axes: Axes, model: GriddedModel, values: Array, label: str, **colours: Any) -> ScalarMappable:
    """Each node fills the cell around it."""
    along, down = (np.concatenate([v[:1], (v[1:] + v[:-1]) / 2, v[-1:]]) for v in (model.position, model.depth))
    surface = model.surface
    height = np.interp(along, model.position, surface)[:, None] - down
    mesh = axes.pcolormesh(np.broadcast_to(along[:, None], height.shape), height, values, rasterized=True, **colours)
    axes.figure.colorbar(mesh, ax=axes, label=label, pad=0.01, aspect=20).ax.tick_params(labelsize=SMALL)
    axes.plot(model.position, surface, color=INK, linewidth=1)
    floor = height[1:, 1:][np.isfinite(values)].min(initial=surface.min())
    margin = 0.05 * (surface.max() - floor) or 1.0
    axes.set_ylim(floor - margin, surface.max() + margin)
    axes.set_ylabel("Elevation (m)" if np.isfinite(model.elevation).any() else "Height above the surface (m)")
    return mesh
