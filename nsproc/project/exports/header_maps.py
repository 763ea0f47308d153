"""The header map under which to read a user's own SEG-Y file."""

from pathlib import Path

from sqlalchemy import func, select

from nsproc import formats
from nsproc.core import notes
from nsproc.models.contents import TraceFile
from nsproc.project.archive import Archive


def header_map_for(archive: Archive, path: Path, asked: str | None = None) -> str:
    """The one `asked` for, or else that of the last import of a file with the same binary header."""
    if asked is not None:
        return asked
    start, binary = formats.read_binary_header(path)
    query = select(TraceFile.header_map).where(func.substr(TraceFile.header, start, len(binary)) == binary)
    with archive.reading() as session:
        found = session.scalar(query.order_by(TraceFile.version_id.desc()).limit(1)) if binary else None
    if found:
        notes.choose("header_map", found, "", "as when a file with this binary header was imported")
    return found or ""
