"""Importing a well, and placing it on its line."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from nsproc import formats, geometry
from nsproc.core.errors import UsageError
from nsproc.core.names import GEOMETRY
from nsproc.project.archive import Archive
from nsproc.project.imports.job import Target, importing
from nsproc.project.recording import FileUse, Input
from nsproc.project.results import Report


def import_well(archive: Archive, path: Path, target: Target, **place: float | None) -> Report:
    """`place` has `position`, `x`, `y` and `elevation`. Those that are given win over the file's."""
    given = {name: float(value) for name, value in place.items() if value is not None}
    for name, value in given.items():
        if not math.isfinite(value):
            raise UsageError(f"--{name} must be a number of metres.")
    if ("x" in given) != ("y" in given):
        raise UsageError("Give --x and --y together, or --position for the distance along the line.")
    with importing(archive, target, "well", **given) as job:
        well = formats.read_well(path)
        job.files = [FileUse.read(path)]
        found: dict[str, Any] = {"position": math.nan if "x" in given else well.position} | given
        with job.saving():
            line = archive.head(f"{target.line}/{GEOMETRY}")
            inputs = [Input(GEOMETRY, line)] if line and math.isnan(found["position"]) else []
            job.save(geometry.place_well(replace(well, **found), archive.load(line) if line else None), inputs)
        return job.report
