"""Importing picks, models and statics from tables."""

from dataclasses import asdict, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from nsproc import formats, geometry
from nsproc.core import notes
from nsproc.core.columns import Wave
from nsproc.core.corrections import count_corrections, is_edited_copy, with_edits_in, with_times
from nsproc.core.curves import Curves
from nsproc.core.errors import DataError, UsageError
from nsproc.core.geometry import Geometry
from nsproc.core.names import GEOMETRY
from nsproc.core.picks import Picks
from nsproc.core.profiles import Profiles
from nsproc.core.stacking_velocities import StackingVelocities
from nsproc.core.statics import Statics
from nsproc.core.traces import TraceHeaders
from nsproc.core.wells import Well
from nsproc.project.archive import Archive
from nsproc.project.editing import newest
from nsproc.project.history import is_computed
from nsproc.project.import_curves import save_curves
from nsproc.project.import_geometry import save_sps_statics
from nsproc.project.import_velocities import save_velocities
from nsproc.project.importing import Import, Target, importing
from nsproc.project.kinds import kind_of
from nsproc.project.recording import FileUse, Input
from nsproc.project.results import Report, Version
from nsproc.project.storage.hashing import file_checksum


def import_picks(
    archive: Archive,
    path: Path,
    target: Target,
    *,
    wave: Wave | None,
    append: bool,
    named: bool,
    word: "formats.PickWord | None",
) -> Report:
    """Unless `named`, S picks go under the target's name with `s-` before it."""
    if word is None and path.suffix.lower() in formats.SEGY_SUFFIXES:
        word = formats.PickWord()
    table = formats.read_header_picks(path, word) if word else formats.read_picks(path)
    if wave not in (None, "p", "s"):
        raise UsageError(f'The wave is p or s, not "{wave}".')
    if wave and table.wave and wave != table.wave:
        raise UsageError(f"{path} says that its picks are {table.wave.upper()} waves. Leave --wave out, or correct it.")
    held = archive.head(target.path) if named else None
    wave = wave or table.wave or ("s" if held and held.wave == "s" else "p")
    target = target if named or wave == "p" else replace(target, name=f"s-{target.name}")
    with importing(archive, target, "picks", wave=wave, append=append, **(asdict(word) if word else {})) as job:
        job.files = [FileUse(path, file_checksum(path))]
        with job.saving():
            sets = [archive.load(head).headers for head in archive.line_heads(target.line) if head.is_records]
            traces = reduce(TraceHeaders.updated, sets) if sets else None
            before = archive.head(f"{target.line}/{GEOMETRY}")
            picks, line = geometry.match_picks(
                table, archive.geometry(target.line), has_traces=bool(sets), wave=wave, traces=traces
            )
            _save_picks(job, picks, [Input(GEOMETRY, before)] if before else [], append)
            job.save_geometry(line)
        return job.report


def _save_picks(job: Import, picks: Picks, inputs: list[Input], append: bool) -> None:
    """Picks that are appended, or that are an edited export of automatic ones, are corrections to the newest."""
    archive = job.run.archive
    head = archive.head(job.target.path)
    if head is not None and head.wave == picks.wave:
        earlier: Picks = archive.load(head)
        if append or (is_computed(archive, head) and is_edited_copy(picks.times, earlier)):
            picks = with_times(earlier, picks.times) if append else with_edits_in(earlier, picks.times)
            count = notes.counted(count_corrections(picks), "correction")
            notes.inform(f"This corrects {head.ref}. Picking again will keep the {count}.")
            return job.save(picks, [*inputs, Input("earlier", head)], head.recipe_id)
    return job.save(picks, inputs)


def import_result(archive: Archive, kind: str, path: Path, target: Target) -> Report:
    """A model or a static solution made elsewhere."""
    with importing(archive, target, kind) as job:
        value: Profiles | Statics | StackingVelocities
        in_sps = kind == "statics" and formats.is_sps(path)
        if in_sps:
            value = formats.read_sps_statics(path)
        elif kind == "model" and formats.holds_stacking_velocities(path):
            value = formats.read_stacking_velocities(path)
        else:
            value = formats.read_model(path) if kind == "model" else formats.read_statics(path)
        job.files = [FileUse(path, file_checksum(path))]
        with job.saving():
            if isinstance(value, Statics) and (line := archive.geometry(target.line)):
                value = geometry.with_line_stations(value, line)
            if isinstance(value, Statics) and in_sps:
                save_sps_statics(job, value)
            else:
                save_velocities(job, value) if isinstance(value, StackingVelocities) else job.save(value)
        return job.report


def save_value(archive: Archive, value: Any, target: Target, seen: Version | None = None) -> Report:
    """A value made or changed in Python. `seen` is the version that it starts from, which must still be the newest."""
    source = seen.ref if seen else "Python"
    with importing(archive, target, kind_of(value).name, source=source) as job, job.saving():
        if seen is not None:
            newest(archive, seen.ref)
        if isinstance(value, Picks):
            times = value.times.take(np.isfinite(value.times.time)).sorted()
            if (np.diff(times.key) == 0).any():
                raise DataError("Some traces have two picks. Give each record and channel once.")
            _save_picks(job, replace(value, times=times), [], append=False)
        elif isinstance(value, Geometry) and target.name == GEOMETRY:
            job.save_geometry(value)
        elif isinstance(value, Curves):
            save_curves(job, value)
        elif isinstance(value, StackingVelocities):
            save_velocities(job, value)
        elif isinstance(value, Well):
            job.save(geometry.place_well(value, archive.geometry(target.line)))
        elif isinstance(value, Profiles | Statics):
            job.save(value)
        else:
            raise UsageError(
                f"{target.path} cannot take that. Save picks, curves, a model, statics, a well or LINE/{GEOMETRY}."
            )
    return job.report
