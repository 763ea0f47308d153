"""The project as a whole: its surveys and lines, what a line holds, and where it lies."""

from collections import Counter
from typing import Any

import numpy as np
from fastapi import APIRouter, Response

from nsproc.core.errors import UsageError
from nsproc.core.labels import headline
from nsproc.project import Version
from nsproc.web.serving import STATIC, OpenProject, packed, plain

router = APIRouter(prefix="/api/project")


@router.get("")
def names(project: OpenProject) -> dict[str, Any]:
    """What the frame around the views needs. `styled` lists the views that have a style sheet."""
    styled = sorted(sheet.stem for sheet in (STATIC / "views").glob("*.css"))
    return {"name": project.folder.resolve().name, "lines": project.lines(), "styled": styled}


@router.get("/overview")
def overview(project: OpenProject, line: str) -> Any:
    """Every survey with its lines, and the entities of one line with the reasons for which each is stale."""
    heads, stale = project.ls(), project.status()
    reasons = {item.version.path: item.reasons for item in stale}
    counts = Counter(item.version.line for item in stale)
    geometries = {head.line: head.ref for head in heads if head.kind == "geometry"}
    surveys = [
        {
            "name": survey.name,
            "headline": headline(survey.summary),
            "lines": [
                {"name": name, "stale": counts[name], "geometry": geometries.get(name)}
                for name in project.lines(survey.name)
            ],
        }
        for survey in heads
        if survey.kind == "survey"
    ]
    entities = [_entity(head) | {"stale": reasons.get(head.path, ())} for head in project.ls(line)]
    interrupted = [run for run in project.runs(line, unfinished=True) if run.outcome == "interrupted"]
    return plain({"surveys": surveys, "entities": entities, "interrupted": interrupted})


@router.get("/stations")
def stations(project: OpenProject, ref: str) -> Response:
    """Sources and receivers on the map. A line with no coordinates is laid out by position, and is not `mapped`."""
    if (version := project.show(ref)).kind != "geometry":
        raise UsageError(f"{version.ref} has no stations to map. Name a geometry, such as {version.line}/geometry.")
    geometry = project.get(version.ref)
    ends = {"source": geometry.sources, "receiver": geometry.receivers}
    mapped = any(np.isfinite(end.x).any() for end in ends.values())
    arrays: dict[str, np.ndarray] = {}
    for name, end in ends.items():
        arrays |= {
            f"{name}_x": end.x if mapped else end.position,
            f"{name}_y": np.nan_to_num(end.y),
            f"{name}_station": end.station,
            f"{name}_elevation": end.elevation,
        }
    return packed({"line": version.line, "crs": geometry.crs, "mapped": mapped}, **arrays)


def _entity(version: Version) -> dict[str, Any]:
    described = {name: getattr(version, name) for name in ("path", "ref", "name", "number", "author", "created")}
    return described | {
        "kind": "stack" if version.is_stack else version.kind,
        "type": "stack" if version.is_stack else str(version.type),
        "headline": headline(version.summary),
        "message": version.message,
    }
