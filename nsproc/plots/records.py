"""Shot records, with picks and a model's times on top."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nsproc.core.columns import Array, values_at
from nsproc.core.errors import DataError, UsageError
from nsproc.core.notes import counted, listed
from nsproc.core.picks import Picks, PickTimes
from nsproc.core.traces import Component, Gather
from nsproc.plots.figures import BLUE, INK, MS, VERMILION, dress, legend_below, marker_size, new_figure, signed

_MOST_PANELS = 6
_WIGGLES_PER_INCH = 18  # any closer and they merge into a grey
_WIGGLE_POINTS = 800  # traces are interpolated to about this many, so that the fill starts at the zero crossing
_IMAGE_COLUMNS = 4000
_GREYS = LinearSegmentedColormap.from_list("amplitude", ["white", "#444444"])  # light, so picks stand out
_FIRST_BREAK = 0.12  # the share of the time window after a pick that sets its trace's gain


@dataclass(frozen=True, eq=False)
class _Panel:
    """A gather's traces from left to right. Times are in seconds after the corrected shot instant."""

    samples: Array
    times: Array
    place: Array
    xlabel: str
    caption: str
    picked: Array
    uncertainty: Array
    modelled: Array

    @property
    def spacing(self) -> float:
        return float(np.median(np.diff(self.place))) if len(self.place) > 1 else 1.0


def gathers(
    gathers: Sequence[Gather],
    picks: Picks | None = None,
    modelled: PickTimes | None = None,
    *,
    title: str,
    max_time: float | None = None,
    along: Literal["receiver", "offset", "midpoint"] = "receiver",
    captions: Sequence[str] = (),
) -> Figure:
    """A panel for each gather, every trace scaled by itself, down to `max_time` seconds.

    With picks, the window and the gain suit the first breaks, and later arrivals are clipped. The traces are
    then drawn in the picks' time, which includes their corrections of the shot instant; so is `modelled`.
    """
    if not 1 <= len(gathers) <= _MOST_PANELS:
        raise UsageError(f"A figure holds 1 to {_MOST_PANELS} gathers, not {len(gathers)}. Choose which to draw.")
    if any(gather.samples.size == 0 for gather in gathers):
        raise DataError("A gather has no samples to draw. Choose another record or component.")
    panels = [_panel(gather, picks, modelled, along) for gather in gathers]
    panels[: len(captions)] = [replace(panel, caption=text) for panel, text in zip(panels, captions, strict=False)]
    start, end = _window(panels, max_time)
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    width = 11.0 if columns == 1 else 14.0
    figure = new_figure(title, 6.5 if rows == 1 else 9.5, width)
    wiggles = max(len(panel.place) for panel in panels) <= _WIGGLES_PER_INCH * width / columns
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        dress(axes, "" if index % columns else "Time (ms)", panel.caption, grid=False)
        times, amplitude = _normalized(panel, start, end)
        if len(times) > 1:
            (_draw_wiggles if wiggles else _draw_density)(axes, panel, MS * times, amplitude)
        _draw_times(axes, panel, max(marker_size(len(panel.place) * columns, 4.0), 2.8))
        axes.set(
            xlabel=panel.xlabel,
            xlim=(panel.place[0] - panel.spacing, panel.place[-1] + panel.spacing),
            ylim=(MS * end, MS * start),
        )
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    legend_below(figure)
    return figure


def _panel(gather: Gather, picks: Picks | None, modelled: PickTimes | None, along: str) -> _Panel:
    rows, place, xlabel = _arrangement(gather, along)
    headers = gather.headers.take(rows)
    shot_shift = headers.shot_shift if picks is None else picks.shifts.of(headers.record)
    correction = shot_shift - headers.shot_shift
    # Traces of several records cannot all follow their own correction on one axis, so their picks follow them.
    common = float(np.median(correction))
    lag = common - correction

    def column(times: PickTimes | None, name: str) -> Array:
        return np.full(len(rows), np.nan) if times is None else values_at(times[name], times.find(headers))

    records, components = np.unique(headers.record), np.unique(headers.component)
    caption = f"Record{'s' * (len(records) > 1)} {listed(records, 3)}"
    if len(components) == 1 and components[0] != Component.UNKNOWN:
        caption += f", {Component(components[0]).name.lower()}"
    if len(records) == 1 and np.isfinite(headers.source_position[0]):
        caption += f", source at {round(headers.source_position[0], 1) + 0:.10g} m".replace("-", "−")
    if len(records) == 1 and shot_shift[0] != 0:
        caption += f"\nShot time corrected by {signed(MS * shot_shift[0])} ms"
    if len(rows) < len(gather):
        caption += f"\n{counted(len(gather) - len(rows), 'trace')} without a position left out"
    picked = None if picks is None else picks.times
    return _Panel(
        samples=np.where(headers.dead[:, None], 0, np.nan_to_num(gather.samples[rows], posinf=0, neginf=0)),
        times=gather.times + common,
        place=place,
        xlabel=xlabel,
        caption=caption,
        picked=column(picked, "time") + lag,
        uncertainty=column(picked, "uncertainty"),
        modelled=column(modelled, "time") + lag,
    )


def _arrangement(gather: Gather, along: str) -> tuple[Array, Array, str]:
    """The rows to draw, their places and the axis label, by the first header that tells the traces apart."""
    headers = gather.headers
    choices = {
        "receiver": [(headers.receiver_position, "Receiver position (m)"), (headers.channel, "Channel")],
        "offset": [(headers.offset, "Offset (m)")],
        "midpoint": [((headers.source_position + headers.receiver_position) / 2, "Midpoint (m)")],
    }
    for values, label in choices[along]:
        known = np.flatnonzero(np.isfinite(values))
        place, first = np.unique(values[known], return_index=True)
        if len(place) == len(known) > 0:
            return known[first], place.astype(float), label
    return np.arange(len(gather)), 1.0 + np.arange(len(gather)), "Trace"


def _window(panels: list[_Panel], max_time: float | None) -> tuple[float, float]:
    first, last = min(panel.times[0] for panel in panels), max(panel.times[-1] for panel in panels)
    arrivals = np.concatenate([times for panel in panels for times in (panel.picked, panel.modelled)])
    arrivals = arrivals[arrivals >= first]
    if max_time is not None:
        if not max_time > first:
            raise UsageError(f"The traces start at {first:g} s, so nothing lies before {max_time:g} s. Ask for more.")
        last = min(last, max_time)
    elif (arrivals > 0).any():
        last = min(last, 1.5 * arrivals.max())
    # Of a long pre-trigger a little is enough, unless a late trigger has put arrivals in it.
    return (max(first, arrivals.min(initial=0) - 0.05 * last) if last > 0 else first), last


def _normalized(panel: _Panel, start: float, end: float) -> tuple[Array, Array]:
    """The times within the window and the amplitudes there, from −1 to 1."""
    first, last = np.searchsorted(panel.times, [start, end])
    inside = slice(max(first - 1, 0), last + 1)
    times, samples = panel.times[inside], panel.samples[:, inside] - _baseline(panel)[:, None]
    size = np.abs(samples)
    peak = size.max(axis=1)
    picked = np.isfinite(panel.picked)
    if picked.any():
        until = np.interp(panel.place, panel.place[picked], panel.picked[picked]) + _FIRST_BREAK * (end - start)
        early = np.where(times <= until[:, None], size, 0).max(axis=1)
        peak = np.where(early > 0, early, peak)
    return times, np.clip(samples / np.where(peak > 0, peak, 1)[:, None], -1, 1)


def _baseline(panel: _Panel) -> Array:
    """Each trace's level at rest: before its pick where that leaves a few samples, else over its whole length."""
    quiet = panel.times < panel.picked[:, None]
    count = quiet.sum(axis=1)
    before = np.where(quiet, panel.samples, 0).sum(axis=1) / np.maximum(count, 1)
    return np.where(count >= 10, before, np.median(panel.samples, axis=1))


def _draw_wiggles(axes: Axes, panel: _Panel, times: Array, amplitude: Array) -> None:
    steps = len(times) - 1
    fine = np.linspace(0, steps, steps * max(_WIGGLE_POINTS // steps, 1) + 1)
    before = np.minimum(fine.astype(int), steps - 1)
    swing = 0.8 * panel.spacing * (amplitude[:, before] + np.diff(amplitude)[:, before] * (fine - before))
    times = np.interp(fine, np.arange(len(times)), times)

    def curves(swing: Array, times: Array) -> list[Array]:
        return list(np.stack(np.broadcast_arrays(panel.place[:, None] + swing, times), axis=-1))

    lobes = curves(np.pad(np.maximum(swing, 0), ((0, 0), (1, 1))), np.pad(times, 1, mode="edge"))
    axes.add_collection(PolyCollection(lobes, facecolors="#777777", linewidths=0, rasterized=True))
    axes.add_collection(LineCollection(curves(swing, times), colors=INK, linewidths=0.4))


def _draw_density(axes: Axes, panel: _Panel, times: Array, amplitude: Array) -> None:
    """Each column shows its nearest trace, and a gap in the spread stays blank."""
    place, half = panel.place, panel.spacing / 2
    edges = np.linspace(place[0] - half, place[-1] + half, min(4 * len(place), _IMAGE_COLUMNS) + 1)
    centres = (edges[1:] + edges[:-1]) / 2
    nearest = np.searchsorted((place[1:] + place[:-1]) / 2, centres)
    image = np.where(np.abs(place[nearest] - centres) <= 1.5 * half, amplitude[nearest].T, np.nan)
    margin = (times[1] - times[0]) / 2
    extent = (edges[0], edges[-1], times[-1] + margin, times[0] - margin)
    axes.imshow(image, cmap=_GREYS, vmin=-0.6, vmax=0.6, extent=extent, aspect="auto")


def _draw_times(axes: Axes, panel: _Panel, size: float) -> None:
    if np.isfinite(panel.modelled).any():
        axes.plot(panel.place, MS * panel.modelled, "_-", color=BLUE, linewidth=1.1, markersize=size, label="Model")
    if np.isfinite(panel.picked).any():
        label = "Picks"
        if np.isfinite(panel.uncertainty).any():
            label = "Picks ± 1σ"
            early, late = MS * (panel.picked - panel.uncertainty), MS * (panel.picked + panel.uncertainty)
            axes.vlines(panel.place, early, late, color=VERMILION, linewidth=size / 3, zorder=3)
        axes.plot(panel.place, MS * panel.picked, "o", color=VERMILION, markersize=size, mew=0, zorder=4, label=label)
