"""How a curve changes along the line, beside how well it is known."""

import numpy as np
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure

from nsproc.core.columns import Array
from nsproc.core.curves import Curves
from nsproc.core.errors import DataError
from nsproc.plots.dispersion_curves import cell_edges, plain_log_ticks, sampled_at
from nsproc.plots.figures import dress, new_figure, stacked_panels


def curve_anomaly(curves: Curves, *, title: str) -> Figure:
    """The fundamental's velocity, its departure from the line's median at each frequency, and its sigma.

    Dispersion hides lateral change in the first panel. In the second, a wrong mode shows as a patch with sharp edges.
    """
    points = curves.points.take(curves.points.mode == 0)
    if len(points) == 0:
        raise DataError("The curves have no points of mode 0. Use --view section for the others.")
    names, counts = np.unique(points.names, return_counts=True)
    curve = points.take(points.names == names[counts.argmax()])
    positions, frequency = (
        curves.positions,
        np.geomspace(curve.frequency.min() / 1.02, curve.frequency.max() * 1.02, 300),
    )
    velocity, sigma = (
        np.array([sampled_at(quantity.take(curve.position == place), frequency) for place in positions])
        for quantity in (curve, curve.replace(velocity=100 * curve.sigma / curve.velocity))
    )
    median = np.ma.median(np.ma.masked_invalid(velocity), axis=0).filled(np.nan)
    departure = 100 * (velocity / median - 1)
    reach = max(float(np.nanquantile(np.abs(departure), 0.99)), 1.0)
    panels: list[tuple[Array, str, Normalize, str, str]] = [
        (velocity, "viridis", LogNorm(), "Velocity (m/s)", f"{names[counts.argmax()]}. Blank where nothing is picked"),
        (departure, "coolwarm_r", CenteredNorm(0, reach), "Faster (%)", "Against the line's median at each frequency"),
    ]
    if np.isfinite(sigma).any():
        panels.append((sigma, "cividis", Normalize(0), "Sigma (%)", "One standard deviation"))
    figure = new_figure(title, 1.2 + 2.6 * len(panels))
    for axes, (values, colours, norm, label, caption) in zip(
        stacked_panels(figure, [1.0] * len(panels)), panels, strict=True
    ):
        mesh = axes.pcolormesh(
            cell_edges(positions), cell_edges(frequency), values.T, cmap=colours, norm=norm, rasterized=True
        )
        bar = figure.colorbar(mesh, ax=axes, label=label, pad=0.01, aspect=20)
        dress(axes, "Frequency (Hz)", caption, grid=False)
        axes.set_yscale("log")
        for scale in (axes, bar.ax) if values is velocity else (axes,):
            plain_log_ticks(scale)
    return figure
