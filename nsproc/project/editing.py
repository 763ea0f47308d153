"""Saving a user's corrections as versions."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from nsproc import formats
from nsproc.core.columns import TraceColumns
from nsproc.core.edits import EVERY, Action, Edits, edited_headers, edited_picks
from nsproc.core.errors import NewerVersionError, UsageError
from nsproc.project.archive import Archive
from nsproc.project.imports.velocities import with_functions
from nsproc.project.recording import FileUse, Input, Provenance, operation, recording
from nsproc.project.results import Report, Version
from nsproc.project.storage.hashing import file_checksum

Trace = tuple[int | None, int | None]  # record and channel; None stands for all


def edits_of(
    picks: Mapping[tuple[int, int], float | None],
    kill: Iterable[Trace],
    reverse: Iterable[Trace],
    shift: Mapping[int, float],
) -> Edits:
    rows: list[tuple[int | None, int | None, Action, float]] = [
        *((*trace, Action.KILL if time is None else Action.PICK, time or 0.0) for trace, time in picks.items()),
        *((*trace, Action.KILL, 0.0) for trace in kill),
        *((*trace, Action.REVERSE, 0.0) for trace in reverse),
        *((record, None, Action.SHIFT, time) for record, time in shift.items()),
    ]
    if any(row[:2] == (None, None) or not np.isfinite(row[3]) for row in rows):
        raise UsageError("An edit needs a record or a channel, and its time must be a number of seconds.")
    record, channel, action, time = (np.array([EVERY if row[i] is None else row[i] for row in rows]) for i in range(4))
    return Edits(record=record, channel=channel, action=action, time=time)


def edit(archive: Archive, reference: str, edits: Edits, file: Path | None, message: str | None) -> Report:
    """A pinned reference states which version the user was looking at: it must still be the newest."""
    named = archive.find(reference)
    if named.type.form:
        if file is None or len(edits):
            raise UsageError("Stacking velocities are edited with a table of position, time_ms and velocity alone.")
        return _edit_velocities(archive, reference, file, message)
    if named.kind not in ("picks", "traces"):
        raise UsageError(
            f"{named.path} holds {named.kind}. Picks, traces and stacking velocities can be edited; "
            "import the others anew."
        )
    edits = Edits.concatenate([formats.read_edits(file), edits]) if file else edits
    if len(edits) == 0:
        raise UsageError("There is nothing to do. Give a file of corrections, or --pick, --kill, --reverse or --shift.")
    counts = {action.name.lower(): len(edits.of(action)) for action in Action if len(edits.of(action))}
    with recording(archive, "edit", named.path, line=named.line, message=message) as run, run.saving():
        head = newest(archive, reference)
        value = archive.load(head)
        if head.kind == "picks":
            traces = _pickable(archive, head, [value.times, value.removed])
            edits.require_in(traces, f'Line "{head.line}"')
            value = edited_picks(value, edits, traces)
        else:
            edits.require_in(value.headers, head.ref)
            unedited = archive.load(archive.origin(head))
            value = replace(value, headers=edited_headers(value.headers, edits, unedited.headers.scale))
        files = [FileUse(file, file_checksum(file))] if file else []
        provenance = Provenance(
            operation("edit", **counts), "", [Input("earlier", head)], files, recipe_id=head.recipe_id
        )
        return Report([run.save_if_new(provenance, head.path, value)])


def newest(archive: Archive, reference: str) -> Version:
    named = archive.find(reference)
    if (head := archive.find(named.path)).id != named.id:
        raise NewerVersionError(f"{head.ref} was saved after {named.ref}, by {head.author}. Look at it, and edit that.")
    return head


def _edit_velocities(archive: Archive, reference: str, file: Path, message: str | None) -> Report:
    named, given = archive.find(reference), formats.read_stacking_velocities(file, position=None)
    with recording(archive, "edit", named.path, line=named.line, message=message) as run, run.saving():
        head = newest(archive, reference)
        how = operation("edit", functions=len(np.unique(given.picks.position)))
        files = [FileUse(file, file_checksum(file))]
        provenance = Provenance(how, "", [Input("earlier", head)], files, recipe_id=head.recipe_id)
        return Report([run.save_if_new(provenance, head.path, with_functions(archive.load(head), given))])


def _pickable(archive: Archive, picks: Version, tables: list[TraceColumns]) -> TraceColumns:
    if (geometry := archive.geometry(picks.line)) is not None:
        tables = [*tables, geometry.relations]
    return reduce(TraceColumns.updated, (TraceColumns(record=table.record, channel=table.channel) for table in tables))
