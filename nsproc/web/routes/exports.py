"""The files under the project's exports/ folder. A job writes them."""

from typing import Any

from fastapi import APIRouter
from fastapi.responses import FileResponse

from nsproc.core.errors import NsprocError
from nsproc.web.exports import exported
from nsproc.web.serving import OpenProject

router = APIRouter(prefix="/api/exports")


@router.get("")
def files(project: OpenProject) -> list[dict[str, Any]]:
    """The name and size of each exported file, newest first."""
    return [{"name": file.name, "bytes": file.stat().st_size} for file in exported(project)]


@router.get("/file")
def download(name: str, project: OpenProject) -> FileResponse:
    """One exported file, to download."""
    for file in exported(project):
        if file.name == name:
            return FileResponse(file, filename=name, media_type="application/octet-stream")
    raise NsprocError(f'There is no "{name}" in the project\'s exports folder. Export it again.')
