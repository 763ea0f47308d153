"""The coordinate system that an import projects longitude and latitude to."""

from nsproc import geometry
from nsproc.core import notes
from nsproc.core.errors import UsageError
from nsproc.project.archive import Archive
from nsproc.project.imports.job import Target
from nsproc.project.settings import DEFAULT_SURVEY


def map_system(archive: Archive, target: Target, asked: str | None, *, replacing: bool = False) -> str | None:
    """The one `asked` for, else the line's, else that of another line of its survey; None if there is none yet.

    Only an import that is `replacing` all the stations may change a line's. Keep the result in `Geometry.crs`.
    """
    own = _system_of(archive, target.line)
    if asked is not None:
        asked = geometry.crs_name(asked)
        if own not in (None, asked) and not replacing:
            raise UsageError(
                f'Line "{target.line}" is in {own}, not {asked}. Leave --crs out, or move the whole line with '
                "`nsproc import geometry --sources FILE --receivers FILE --crs CODE`."
            )
        return asked
    if own is not None:
        notes.choose("crs", own, "", "the line's")
        return own
    line = archive.head(f"line:{target.line}")
    survey = line.summary["survey"] if line else target.survey or DEFAULT_SURVEY
    for other in archive.lines(survey) if archive.head(f"survey:{survey}") else []:
        if shared := _system_of(archive, other):
            notes.choose("crs", shared, "", f'that of line "{other}" in the same survey')
            return shared
    return None


def _system_of(archive: Archive, line: str) -> str | None:
    held = archive.geometry(line)
    return held.crs if held else None
