"""Writing entities as tables, and what all exports share."""

import filecmp
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nsproc import formats, geometry, refraction
from nsproc.core import notes
from nsproc.core.columns import Array, values_at
from nsproc.core.errors import NsprocError, UsageError
from nsproc.core.geometry import Geometry
from nsproc.core.names import refuse_other_form
from nsproc.core.picks import Picks
from nsproc.models import runs
from nsproc.project.archive import DATABASE, Archive
from nsproc.project.history import load_runs
from nsproc.project.recording import FileUse, Input, Provenance, operation, recording
from nsproc.project.results import Report, Version
from nsproc.project.staleness import warn_if_stale


def refuse_overwriting(archive: Archive, path: Path, force: bool) -> None:
    place = path.resolve()
    if place.is_relative_to(archive.store.folder.resolve()) or (
        place.parent == archive.folder.resolve() and place.name.startswith(DATABASE)
    ):
        raise NsprocError(f"{path} is part of the project's own storage. Write the file elsewhere.")
    if path.exists() and not force:
        raise NsprocError(f"{path} exists. Choose another name, or replace it with --force.")


def may_be_left_by_export(archive: Archive, path: Path) -> bool:
    """Whether the last export to a file of this name stopped, perhaps after writing it but before saying so."""
    named = runs.Run.parameters["file"].as_string() == path.name
    last = load_runs(archive, runs.Run.action == "export", named, last=1) if path.is_file() else []
    return any(run.outcome in ("interrupted", "failed") for run in last)


@contextmanager
def confirming(archive: Archive, path: Path) -> Iterator[Path]:
    """Yield another place to write to, and refuse unless `path` holds just what is written there."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".nsproc-") as scratch:
        yield (again := Path(scratch) / path.name)
        refuse_overwriting(archive, path, force=filecmp.cmp(again, path, shallow=False))


@contextmanager
def exporting(
    archive: Archive, what: str, path: Path, inputs: dict[str, Version | None], **options: Any
) -> Iterator[Report]:
    """Record the export that the body writes to `path`. The first of `inputs` is its subject."""
    used = [Input(role, version) for role, version in inputs.items() if version is not None]
    subject, report = used[0].version, Report()
    with recording(archive, "export", subject.ref, line=subject.line, parameters=options | {"file": path.name}) as run:
        run.begin()
        yield report
        provenance = Provenance(operation(f"export {what}", **options), inputs=used, files=[FileUse(path)])
        report.steps.append(run.save(provenance, {}))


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
            formats.write_model_file(path, value, quantity)
        else:
            formats.write_statics(path, value)
        notes.inform(f"Wrote {version.ref} to {path}.")
    return report


def find_on_line(
    archive: Archive,
    reference: str | None,
    kind: str,
    beside: Version,
    form: str | None = None,
    option: str = "--model",
) -> Version | None:
    """An option's version, which must be on the same line as `beside`; the line may be left out."""
    if reference is None:
        return None
    version = archive.find(reference if "/" in reference else f"{beside.line}/{reference}", kind)
    if version.line != beside.line:
        raise UsageError(f"{version.ref} and {beside.ref} are on different lines, whose stations do not correspond.")
    refuse_other_form(option, version.path, version.type, form)
    return version


def modelled_times(archive: Archive, model: Version, picks: Picks, line: Geometry | None) -> Array:
    """The model's first arrival for each pick; NaN where its trace has no stations."""
    if line is None:
        raise NsprocError(f'Line "{model.line}" has no geometry to compute times for. Import one first.')
    line = geometry.require_elevations(line)
    arrivals = picks.arrivals(line)
    times = refraction.first_arrival_times(archive.load(model), line, arrivals.source, arrivals.receiver, picks.wave)
    return values_at(times, arrivals.find(picks.times))
