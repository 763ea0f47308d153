"""Models, statics and stacks to draw, and how two versions differ."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any

from fastapi import APIRouter, Response

from nsproc.web.result_arrays import arrays_of
from nsproc.web.serving import OpenProject, packed, plain

router = APIRouter(prefix="/api/results")
_drawing = Lock()  # matplotlib's settings and fonts are shared between threads


@router.get("")
def versions(project: OpenProject, line: str) -> Any:
    """Every version on a line, each entity's newest first. Two can be compared if their `family` is the same."""
    stale = {item.version.path for item in project.status(line)}
    return [
        {
            "ref": version.ref,
            "path": version.path,
            "name": version.name,
            "number": version.number,
            "family": "stack" if version.is_stack else "velocities" if version.type.form else version.kind,
            "wave": version.wave,
            "author": version.author,
            "message": version.message,
            "newest": version.number == head.number,
            "stale": version.number == head.number and version.path in stale,
        }
        for head in project.ls(line)
        for version in project.log(head.ref)
    ]


@router.get("/content")
def content(project: OpenProject, ref: str) -> Response:
    """A version's summary, warnings and views and, for a model, statics or a stack, the arrays to draw."""
    version = project.show(ref)
    drawn = version.kind in ("model", "statics") or version.is_stack
    head, arrays = arrays_of(project.get(version.ref)) if drawn else ({"form": "picture"}, {})
    about = {
        "ref": version.ref,
        "summary": version.summary,
        "views": project.views(version.ref),
        "warnings": project.made_by(version.ref)[1].warnings,
    }
    return packed(plain(head | about), **arrays)


@router.get("/difference")
def difference(project: OpenProject, ref: str, other: str) -> Any:
    """`other` minus `ref`, in words, and why."""
    found = project.diff(ref, other)
    return {"lines": found.lines, "why": found.why, "identical": found.identical}


@router.get("/picture")
def picture(project: OpenProject, ref: str, view: str | None = None, other: str | None = None) -> Response:
    """A PNG of one version or, with `other`, of both and their difference."""
    if other is None:
        return _png(lambda file: project.plot(ref, file, view=view))
    return _png(lambda file: project.plot_diff(project.diff(ref, other), file))


def _png(draw: Callable[[Path], None]) -> Response:
    with _drawing, TemporaryDirectory() as folder:
        draw(file := Path(folder) / "picture.png")
        return Response(file.read_bytes(), media_type="image/png")
