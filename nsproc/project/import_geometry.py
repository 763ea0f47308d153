"""Importing a line's geometry."""

from pathlib import Path

from nsproc import formats, geometry
from nsproc.core.errors import UsageError
from nsproc.project.archive import Archive
from nsproc.project.importing import Target, importing
from nsproc.project.recording import FileUse
from nsproc.project.results import Report
from nsproc.project.storage.hashing import file_checksum


def import_geometry(archive: Archive, target: Target, paths: dict[str, Path]) -> Report:
    """`paths` has any of sources, receivers, relations and topography."""
    if not paths:
        raise UsageError("Name at least one table: --sources, --receivers, --relations or --topography.")
    readers = {"relations": formats.read_relations, "topography": formats.read_topography}
    with importing(archive, target, "geometry", **{role: path.name for role, path in paths.items()}) as job:
        tables: dict = {role: readers.get(role, formats.read_stations)(path) for role, path in paths.items()}
        job.files = [FileUse(path, file_checksum(path)) for path in paths.values()]
        with job.saving():
            job.save_geometry(geometry.with_tables(archive.geometry(target.line), **tables))
        return job.report
