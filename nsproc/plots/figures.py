"""The look that all figures share, and saving them. Nothing here touches matplotlib's global state."""

import textwrap
from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsproc.core.errors import UsageError

MS = 1000.0  # milliseconds in a second
POSITION = "Position along the line (m)"

# Blue and vermilion stay apart for every common kind of colour blindness.
BLUE = "#0072b2"
VERMILION = "#d55e00"
INK = "#222222"
GREY = "#666666"
SMALL = 9  # points

_FORMATS = ("png", "svg", "pdf")
_DOTS_PER_INCH = 150


def save(figure: Figure, path: str | Path) -> None:
    """Write PNG, SVG or PDF, as the extension says."""
    suffix = Path(path).suffix
    kind = suffix[1:].lower()
    if kind not in _FORMATS:
        given = f'as "{suffix}"' if suffix else "without an extension"
        raise UsageError(f"A figure cannot be saved {given}. End the file's name in .png, .svg or .pdf.")
    figure.savefig(path, format=kind, dpi=_DOTS_PER_INCH)


def new_figure(title: str, height: float, width: float = 11.0) -> Figure:
    """An empty figure, sized in inches. The title is drawn as it is written, dollar signs included."""
    figure = Figure(figsize=(width, height), layout="constrained", facecolor="white")
    figure.get_layout_engine().set(w_pad=0.1, h_pad=0.07)  # type: ignore[union-attr, call-arg]
    wrapped = textwrap.fill(title, int(9 * width))
    figure.suptitle(wrapped, fontsize=12, fontweight="bold", color=INK, parse_math=False)
    return figure


def stacked_panels(figure: Figure, heights: list[float], xlabel: str = POSITION) -> list[Axes]:
    """Panels one above another that share their horizontal axis."""
    panels = list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0])
    panels[-1].set_xlabel(xlabel)
    return panels


def dress(axes: Axes, ylabel: str, caption: str = "", *, grid: bool = True) -> None:
    """Label a panel, with plain numbers on its axes: map coordinates are never shown less an offset."""
    axes.set_ylabel(ylabel)
    axes.set_title(caption, loc="left", fontsize=SMALL, color=INK, parse_math=False)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.tick_params(labelsize=SMALL, color=GREY)
    axes.spines[:].set_color(GREY)
    if grid:
        axes.grid(color="#e6e6e6", linewidth=0.6)
        axes.set_axisbelow(True)


def legend_below(figure: Figure, columns: int | None = None) -> None:
    """One entry for each label in any panel, in a row (or rows of `columns`) where it hides no data."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        handles, labels = list(entries.values()), list(entries)
        legend = figure.legend(
            handles, labels, loc="outside lower center", ncols=columns or len(labels), frameon=False, fontsize=SMALL
        )
        for sample in legend.get_lines():
            sample.set_markersize(5)  # those in a crowded panel are too small to tell apart


def marker_size(count: int, largest: float = 6.0) -> float:
    """Points across, so that `count` markers in a row do not merge until they have to."""
    return min(largest, max(1.5, 500 / max(count, 1)))


def signed(value: float, decimals: int = 1) -> str:
    return f"{value:+.{decimals}f}".replace("-", "−")
