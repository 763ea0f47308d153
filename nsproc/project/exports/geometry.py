"""Writing a line's geometry as SPS, with statics if wanted, or as CSV."""

from pathlib import Path
from typing import Literal

from nsproc import formats
from nsproc.core import notes
from nsproc.core.errors import UsageError
from nsproc.core.names import GEOMETRY
from nsproc.project.archive import Archive
from nsproc.project.companions import find_on_line
from nsproc.project.exports.job import exporting, refuse_overwriting
from nsproc.project.results import Report
from nsproc.project.staleness import warn_if_stale


def export_geometry(
    archive: Archive,
    reference: str,
    path: Path,
    *,
    statics: str | None = None,
    revision: Literal["0", "2.1"] | None = None,
    force: bool = False,
) -> Report:
    """`reference` may be just the line. `path` stands for three files: see `formats.geometry_files`."""
    version = archive.find(reference if "/" in reference else f"{reference}/{GEOMETRY}", "geometry")
    solution = find_on_line(archive, statics, "statics", version, option="--statics")
    paths, as_sps = formats.geometry_files(path), formats.names_sps(path)
    if revision not in (None, "0", "2.1"):
        raise UsageError(f'The SPS revision is "0" or "2.1", not {revision!r}.')
    if not as_sps and (solution or revision):
        raise UsageError("--statics and --revision are for SPS. Name a .sps file, or use `nsproc export statics`.")
    line = archive.load(version)
    paths = {role: file for role, file in paths.items() if len(getattr(line, role))}
    for file in paths.values():
        refuse_overwriting(archive, file, force)
    first = next(iter(paths.values()), path)
    with exporting(archive, "geometry", first, {GEOMETRY: version, "statics": solution}, revision=revision) as report:
        warn_if_stale(archive, [solution] if solution else [])
        if as_sps:
            formats.write_sps(paths, line, archive.load(solution) if solution else None, revision)
        else:
            formats.write_geometry_tables(paths, line)
        subject = version.ref + (f" with {solution.ref}" if solution else "")
        notes.inform(f"Wrote {subject} to {notes.listed(paths.values())}.")
    return report
