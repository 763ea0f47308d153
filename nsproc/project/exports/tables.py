"""Writing models, curves, statics and wells."""

from pathlib import Path

from nsproc import formats
from nsproc.core import notes
from nsproc.project.archive import Archive
from nsproc.project.exports.job import exporting, refuse_overwriting
from nsproc.project.results import Report
from nsproc.project.staleness import warn_if_stale


def export_table(
    archive: Archive, kind: str, reference: str, path: Path, *, quantity: str | None, force: bool
) -> Report:
    version = archive.find(reference, kind)
    refuse_overwriting(archive, path, force)
    with exporting(archive, kind, path, {kind: version}, **({"quantity": quantity} if quantity else {})) as report:
        warn_if_stale(archive, [version])
        value = archive.load(version)
        if kind == "curves":
            formats.write_curves(path, value)
        elif version.type.form:
            formats.write_stacking_velocities(path, value)
        elif kind == "well":
            formats.write_well(path, value)
        elif kind == "model":
            formats.write_model(path, value, quantity)
        else:
            formats.write_statics(path, value)
        notes.inform(f"Wrote {version.ref} to {path}.")
    return report
