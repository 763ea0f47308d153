"""Stacked sections, and the fold and stacking chart of a line."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from nsproc.core.columns import Array
from nsproc.core.errors import UsageError
from nsproc.core.traces import Gather
from nsproc.plots.figures import BLUE, MS, POSITION, SMALL, dress, new_figure, stacked_panels

MOST_SECTIONS = 9
_CLIP = 99.0  # the percentile of the amplitudes that is drawn black
_CHART_ROWS = 600  # more records than this share a row of the stacking chart
_CHART_COLUMNS = 1500


def stack_sections(stacks: Mapping[str, Gather], *, title: str, max_time: float | None = None) -> Figure:
    """A section under each caption. All have one gain, so that a stronger stack looks stronger."""
    if not 1 <= len(stacks) <= MOST_SECTIONS:
        raise UsageError(f"A figure holds 1 to {MOST_SECTIONS} stacks, not {len(stacks)}. Choose which to draw.")
    start, end = min(stack.times[0] for stack in stacks.values()), max(stack.times[-1] for stack in stacks.values())
    if max_time is not None and not max_time > start:
        raise UsageError(f"The stack starts at {start:g} s, so nothing lies before {max_time:g} s. Ask for more.")
    end = end if max_time is None else min(end, max_time)
    shown = (np.abs(stack.samples[:, stack.times <= end]) for stack in stacks.values())
    clip = max((float(np.percentile(size[size > 0], _CLIP)) for size in shown if (size > 0).any()), default=1.0)
    columns = 2 if len(stacks) == 4 else min(len(stacks), 3)
    rows = -(-len(stacks) // columns)
    figure = new_figure(title, 7.0 if rows == 1 else 4.8 * rows, (12.0, 15.0, 18.0)[columns - 1])
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[1, 9] * rows)
    most = max(int(stack.headers.fold.max()) for stack in stacks.values())
    first = None
    for index, (caption, stack) in enumerate(stacks.items()):
        row, column = divmod(index, columns)
        axes = figure.add_subplot(grid[2 * row + 1, column], sharex=first, sharey=first)
        first = first or axes
        _draw_section(axes, stack, clip)
        axes.set(xlabel=POSITION, ylim=(MS * end, MS * start))
        dress(axes, "" if column else "Time (ms)", grid=False)
        above = figure.add_subplot(grid[2 * row, column], sharex=first)
        _draw_fold(above, stack.headers.receiver_position, stack.headers.fold, most)
        dress(above, "" if column else "Fold", caption, grid=False)
        above.tick_params(labelbottom=False)
    return figure


def _draw_section(axes: Axes, stack: Gather, clip: float) -> None:
    """Each column shows its nearest trace, and where there is none it stays blank."""
    stack = stack.take(np.argsort(stack.headers.receiver_position))
    place = stack.headers.receiver_position
    step = (float(np.median(np.diff(place))) if len(place) > 1 else 0.0) or 1.0
    centres = np.linspace(place[0], place[-1], min(round((place[-1] - place[0]) / step), 4 * len(place)) + 1)
    nearest = np.searchsorted((place[1:] + place[:-1]) / 2, centres)
    live = (np.abs(place[nearest] - centres) <= step) & (stack.headers.fold[nearest] > 0)
    times, half = MS * stack.times, MS * stack.interval / 2
    extent = (place[0] - step / 2, place[-1] + step / 2, times[-1] + half, times[0] - half)
    image = np.where(live, stack.samples[nearest].T, np.nan)
    axes.imshow(image, cmap="Greys", vmin=-clip, vmax=clip, extent=extent, aspect="auto", interpolation="lanczos")


def _draw_fold(axes: Axes, position: Array, fold: Array, most: int) -> None:
    axes.fill_between(position, fold, step="mid", color=BLUE, alpha=0.6, linewidth=0)
    axes.set(ylim=(0, 1.1 * most or 1), xmargin=0)


def fold(position: Array, count: Array, *, title: str, caption: str) -> Figure:
    """The number of traces in the bin at each position."""
    figure = new_figure(title, 4.0)
    (axes,) = stacked_panels(figure, [1.0])
    _draw_fold(axes, position, count, int(count.max()))
    dress(axes, "Fold", caption)
    return figure


def stacking_chart(
    position: Array, trace_bin: Array, source_position: Array, offset: Array, *, title: str, caption: str
) -> Figure:
    """Each trace at its bin, which is an index into `position`, and its source, coloured by offset; the fold above."""
    figure = new_figure(title, 8.5)
    above, axes = stacked_panels(figure, [1.0, 4.0])
    count = np.bincount(trace_bin, minlength=len(position))
    _draw_fold(above, position, count, int(count.max()))
    dress(above, "Fold", caption)
    # One mark for each cell that the picture can resolve, however long the line is.
    row = np.rint(_CHART_ROWS * (source_position - source_position.min()) / (np.ptp(source_position) or 1)).astype(int)
    _, shown = np.unique(row * _CHART_COLUMNS + trace_bin * _CHART_COLUMNS // len(position), return_index=True)
    colours = CenteredNorm() if offset.min() < 0 < offset.max() else Normalize()
    size = np.clip(350 / len(np.unique(row)), 1, 6) ** 2
    place = position[trace_bin[shown]], source_position[shown]
    marks = axes.scatter(*place, size, offset[shown], marker="|", cmap="coolwarm", norm=colours, rasterized=True)
    figure.colorbar(marks, ax=[above, axes], label="Offset (m)", pad=0.01, aspect=35).ax.tick_params(labelsize=SMALL)
    dress(axes, "Source position (m)")
    return figure
