"""The project as a whole."""

from typing import Any

from fastapi import APIRouter

from nsproc.web.serving import STATIC, OpenProject

router = APIRouter(prefix="/api/project")


@router.get("")
def names(project: OpenProject) -> dict[str, Any]:
    """What the frame around the views needs. `styled` lists the views that have a style sheet."""
    styled = sorted(sheet.stem for sheet in (STATIC / "views").glob("*.css"))
    return {"name": project.folder.resolve().name, "lines": project.lines(), "styled": styled}
