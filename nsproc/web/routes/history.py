"""Versions, their lineage and their tags."""

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel

from nsproc.project import Step, Version
from nsproc.project.history import described
from nsproc.web.exports import formats_of
from nsproc.web.serving import OpenProject, plain

router = APIRouter(prefix="/api/history")


class Tagging(BaseModel):
    ref: str
    name: str
    delete: bool = False


@router.get("")
def entities(line: str, project: OpenProject) -> Any:
    """What the line holds, then its own settings, its survey's, and the project's flows."""
    own = project.show(f"line:{line}")
    survey = project.show(f"survey:{project.get(own.ref).survey}")
    flows = [head for head in project.ls() if head.kind == "flow"]
    stale = {item.version.path: item.reasons for item in project.status(line)}
    return [
        _version(head) | {"stale": stale.get(head.path, ()), "records": head.is_records}
        for head in [*project.ls(line), own, survey, *flows]
    ]


@router.get("/versions")
def versions(ref: str, project: OpenProject) -> Any:
    """All versions of the entity, newest first; and of the one named, how it was made and its lineage both ways."""
    chosen = project.show(ref)
    tags = project.tags(ref)
    before, after = project.lineage(chosen.ref), project.lineage(chosen.ref, downstream=True)
    nodes, steps = before.versions | after.versions, before.steps | after.steps
    return {
        "ref": chosen.ref,
        "versions": [
            _version(version) | {"tags": [tag for tag, named in tags.items() if named.id == version.id]}
            for version in project.log(chosen.path)
        ],
        "step": _step(steps[chosen.step_id]),
        "formats": list(formats_of(chosen).items()),
        "lineage": [
            _version(version)
            | {
                "step": steps[version.step_id].name,
                "inputs": [item.version.ref for item in steps[version.step_id].inputs if item.version.id in nodes],
            }
            for _, version in sorted(nodes.items())
        ],
    }


@router.post("/tags")
def tag(tagging: Tagging, project: OpenProject) -> Any:
    """Give a version a tag or, with `delete`, take it away."""
    return _version((project.untag if tagging.delete else project.tag)(tagging.ref, tagging.name))


def _version(version: Version) -> dict[str, Any]:
    names = ("ref", "path", "name", "number", "kind", "hash", "author", "created", "message")
    return {name: plain(getattr(version, name)) for name in names}


def _step(step: Step) -> dict[str, Any]:
    return {
        "modules": [described(module) for module in step.modules],
        "chosen": [str(choice) for choice in step.chosen],
        "notes": step.notes,
        "warnings": step.warnings,
        "files": [file.path for file in step.files],
    }
