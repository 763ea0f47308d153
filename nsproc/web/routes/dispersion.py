"""Dispersion curves with their images, and saving corrected ones."""

from typing import Any

import numpy as np
from fastapi import APIRouter, Response
from pydantic import BaseModel, Field, FiniteFloat

from nsproc.core.curves import CurvePoints, Curves
from nsproc.core.errors import UsageError
from nsproc.project import Project
from nsproc.web.serving import OpenProject, packed, plain

router = APIRouter(prefix="/api/dispersion")


class Point(BaseModel):
    frequency: float
    velocity: float
    sigma: float | None = None
    mode: int = Field(0, gt=-100, lt=100)
    love: bool = False
    group: bool = False
    aperture: float | None = None
    attenuation: float | None = None


class Place(BaseModel):
    position: float
    points: list[Point]


class Corrections(BaseModel):
    """`ref` is the version that was looked at. Each of `places` replaces all the points at its position."""

    ref: str
    message: str | None = None
    places: list[Place]


@router.get("")
def entities(project: OpenProject, line: str) -> Any:
    """The newest version of each set of curves on a line."""
    return [{"ref": head.ref, "path": head.path} for head in project.ls(line) if head.kind == "curves"]


@router.get("/curves")
def curves(project: OpenProject, ref: str) -> Any:
    """The points of a version of curves, its positions, and the models that were made from it."""
    version, value = project.show(ref), _curves(project, ref)
    stale = {item.version.path for item in project.status(str(version.line))}
    return plain(
        {
            "ref": version.ref,
            "path": version.path,
            "newest": project.show(version.path).ref,
            "positions": np.union1d(value.positions, value.images.position if value.images else []),
            "points": value.points.columns(),
            "models": [{"ref": model.ref, "stale": model.path in stale} for model in project._fitted_models(ref)],
        }
    )


@router.get("/image")
def image(project: OpenProject, ref: str, position: FiniteFloat) -> Response:
    """The dispersion image at a position, if there is one. `power` is (velocity, frequency)."""
    images = _curves(project, ref).images
    if images is None or not (here := np.flatnonzero(images.position == position)).size:
        return packed({})
    axes = {name: getattr(images, name).astype(np.float64) for name in ("frequency", "velocity")}
    return packed({}, power=images.power[here[0]].astype(np.float32), **axes)


@router.get("/modelled")
def modelled(project: OpenProject, ref: str, model: str, position: FiniteFloat) -> Any:
    """The modes of the model's profile nearest to a position."""
    points = project._modelled_curves(ref, model, position)
    return plain({name: points[name] for name in ("frequency", "velocity", "mode", "love", "group")})


@router.post("/save")
def save(project: OpenProject, corrections: Corrections) -> Any:
    """Replace the points at some positions, as a new version of the curves."""
    seen, old = project.show(corrections.ref), _curves(project, corrections.ref).points
    kept = old.take(~np.isin(old.position, [place.position for place in corrections.places]))
    points = CurvePoints.concatenate([kept, *map(_points, corrections.places)])
    report = project.save(seen.ref, Curves(points.sorted()), message=corrections.message)
    return {"ref": report.steps[-1].versions[0].ref, "changed": bool(report.made)}


def _curves(project: Project, ref: str) -> Curves:
    if (version := project.show(ref)).kind != "curves":
        raise UsageError(f"{version.ref} holds {version.type}. Name dispersion curves.")
    return project.get(version.ref)


def _points(place: Place) -> CurvePoints:
    columns: dict[str, Any] = {name: [getattr(point, name) for point in place.points] for name in Point.model_fields}
    return CurvePoints(**columns).replace(position=place.position)
