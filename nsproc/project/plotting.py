"""Choosing the figure for a version, and what to draw with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nsproc import formats, plots
from nsproc.core.errors import NsprocError, UsageError
from nsproc.core.picks import Picks
from nsproc.project.archive import Archive
from nsproc.project.exporting import find_on_line, modelled_times
from nsproc.project.history import load_step
from nsproc.project.results import Version

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = 3  # gathers in a figure, unless records are named
_MOST_PANELS = 6


@dataclass(frozen=True)
class PlotOptions:
    records: Sequence[int] = ()
    picks: str | None = None
    model: str | None = None
    max_time: float | None = None


def save_figure(figure: "Figure", path: Path) -> None:
    with formats.replacing(path) as partial:
        try:
            plots.save(figure, partial)
        except NsprocError as error:
            raise type(error)(str(error).replace(str(partial), str(path)).replace(partial.name, path.name)) from None


def figure_of(archive: Archive, reference: str, options: PlotOptions) -> "Figure":
    version = archive.find(reference)
    if version.kind == "traces":
        picks = find_on_line(archive, options.picks, "picks", version) or _made_from(archive, version, "picks")
        return _gathers(archive, version, picks, options)
    if version.kind == "picks" and options.records:
        traces = load_step(archive, version.recipe_id).input("traces")
        traces = traces or next((head for head in archive.line_heads(str(version.line)) if head.kind == "traces"), None)
        if traces is None:
            raise NsprocError(f'Line "{version.line}" has no traces to draw the picks on. Leave --record out.')
        return _gathers(archive, traces, version, options)
    if version.kind == "picks":
        model = find_on_line(archive, options.model, "model", version) or _made_from(archive, version, "model")
        return _time_distance(archive, version, model)
    if version.kind == "model" and (picks := find_on_line(archive, options.picks, "picks", version)):
        return _time_distance(archive, picks, version)
    if options != PlotOptions():
        raise UsageError(
            f"{version.ref} holds {version.kind}; --record, --picks, --model and --max-time are for traces and picks."
        )
    if version.kind == "model":
        return plots.layered_model(archive.load(version), title=version.ref, geometry=archive.geometry(version.line))
    if version.kind == "statics":
        return plots.statics(archive.load(version), title=version.ref)
    if version.kind == "geometry":
        return plots.geometry(archive.load(version), title=version.ref)
    raise UsageError(f"A {version.kind} has no picture. Name one of a line's entities, as `nsproc ls` lists them.")


def _made_from(archive: Archive, version: Version, kind: str) -> Version | None:
    """The newest entity of a kind that was computed from this content."""
    for head in reversed(archive.line_heads(str(version.line))):
        if head.kind == kind and any(i.version.hash == version.hash for i in load_step(archive, head.recipe_id).inputs):
            return head
    return None


def _gathers(archive: Archive, traces: Version, picked: Version | None, options: PlotOptions) -> "Figure":
    stream, line = archive.located_stream(traces), archive.geometry(traces.line)
    spread = np.unique(np.linspace(0, len(stream) - 1, _PANELS).round().astype(int))
    if len(options.records) > _MOST_PANELS:
        raise UsageError(f"A figure holds at most {_MOST_PANELS} records. Draw the others in another.")
    records = [stream.read(int(record)) for record in options.records or stream.records[spread]]
    gathers = [g.take(g.headers.component == code) for g in records for code in np.unique(g.headers.component)]
    picks: Picks | None = archive.load(picked) if picked else None
    model = find_on_line(archive, options.model, "model", traces)
    if model and not picks:
        raise UsageError("A model's times are drawn beside picks. Name them with --picks.")
    modelled = picks.times.replace(time=modelled_times(archive, model, picks, line)) if picks and model else None
    title = ", ".join(version.ref for version in (traces, picked, model) if version)
    return plots.gathers(gathers[:_MOST_PANELS], picks, modelled, title=title, max_time=options.max_time)


def _time_distance(archive: Archive, picked: Version, model: Version | None) -> "Figure":
    picks, line = archive.load(picked), archive.geometry(picked.line)
    if line is None:
        raise NsprocError(f'Line "{picked.line}" has no geometry to plot picks against. Import one first.')
    arrivals = picks.arrivals(line)
    modelled = modelled_times(archive, model, picks, line)[picks.times.find(arrivals)] if model else None
    return plots.time_distance(arrivals, line, modelled, title=picked.ref + (f" and {model.ref}" if model else ""))
