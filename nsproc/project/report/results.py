"""The report's account of each result: its figures, its pictures and what was said of it."""

from collections.abc import Iterator

import numpy as np

from nsproc.core import notes
from nsproc.core.errors import NsprocError
from nsproc.core.labels import labelled
from nsproc.core.statics import Statics
from nsproc.project.archive import Archive
from nsproc.project.history import Step
from nsproc.project.plotting import figure_of
from nsproc.project.report.markup import Content, facts, picture, table, tag
from nsproc.project.results import Version
from nsproc.project.views.scene import Scene

CHAPTERS = {
    "geometry": "Geometry",
    "traces": "Records",
    "picks": "First breaks",
    "curves": "Dispersion curves",
    "well": "Wells",
    "model": "Near-surface models",
    "statics": "Statics",
    "stack": "Stacks",
}
SIGN_CONVENTION = (
    "A static is added to trace time: a negative one moves events earlier. It is minus the vertical time from the "
    "source's depth, or the surface, to the base of the model, plus (datum − elevation of the base) / replacement "
    "velocity. A solution without a datum is a residual part, to be added to one that has. "
    "Sigma is one standard deviation."
)


def chapter_of(version: Version) -> str:
    return "stack" if version.is_stack or version.type.form else version.kind


def describe(archive: Archive, version: Version, step: Step) -> Iterator[Content]:
    yield facts((labelled(name, value) for name, value in version.summary.items()), columns=True)
    if version.kind == "statics":
        yield _uncertainty(archive.load(version))
    for note in step.notes:
        yield tag("p", note)
    for view, caption in _views(version, step):
        try:
            with notes.quietly():
                yield picture(figure_of(Scene(archive, version), view), f"{caption} {version.ref}.")
        except NsprocError as error:
            yield tag("p", f"{caption} {version.ref} cannot be drawn: {error}", class_="muted")


def _views(version: Version, step: Step) -> list[tuple[str | None, str]]:
    fitted = {item.version.kind for item in step.inputs}
    if version.kind == "picks":
        views: list[tuple[str | None, str]] = [("times", "Travel times of")]
        if "traces" in fitted or step.input("earlier"):
            views.insert(0, ("gathers", "Records with the picks of"))
        return views + [("reciprocity", "Agreement of reciprocal times in")] * ("reciprocal_pairs" in version.summary)
    if chapter_of(version) == "model":
        views = [(None, "Velocities of")]
        views += [("residuals", "Misfit to the first breaks of")] * ("picks" in fitted)
        return views + [("curves", "Fit to the dispersion curves of")] * ("curves" in fitted)
    captions = {"geometry": "Map and profile of", "statics": "Source and receiver statics of", "stack": "Section of"}
    shown = chapter_of(version) != "traces" and not version.type.form
    return [(None, captions.get(chapter_of(version), "Plot of"))] * shown


def _uncertainty(statics: Statics) -> Content:
    def row(name: str, static: np.ndarray, sigma: np.ndarray) -> list[str]:
        static, sigma = 1e3 * static[np.isfinite(static)], 1e3 * sigma[np.isfinite(sigma)]
        span = f"{static.min():.1f} to {static.max():.1f}" if len(static) else ""
        spread = [f"{np.median(sigma):.2f}", f"{sigma.max():.2f}"] if len(sigma) else ["not known"] * 2
        return [name, f"{len(static):,}", span, *spread]

    ends = {"sources": statics.sources, "receivers": statics.receivers}
    heading = ("", "stations", "static (ms)", "median sigma (ms)", "largest sigma (ms)")
    return table(heading, (row(name, end.static, end.sigma) for name, end in ends.items()))
