"""Wells."""

from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from nsproc.core.wells import Intervals, Log, Well
from nsproc.models import contents as tables
from nsproc.project.storage.blocks import load_array, save_array
from nsproc.project.storage.damage import DamageError
from nsproc.project.storage.rows.columns import content_row, insert_columns, select_columns

_PLACE = ("position", "x", "y", "elevation")


def save_well(session: Session, version_id: int, value: Well) -> None:
    session.add(tables.WellVersion(version_id=version_id, **{name: getattr(value, name) for name in _PLACE}))
    columns = value.intervals.columns() | {"ordinal": np.arange(len(value.intervals))}
    insert_columns(session, tables.WellInterval, columns, version_id=version_id)
    for place, log in enumerate(value.logs):
        session.add(tables.WellLog(version_id=version_id, ordinal=place, name=log.name, unit=log.unit))
    if value.logs:
        save_array(session, version_id, "logs", np.array([value.depth, *(log.values for log in value.logs)]))


def load_well(session: Session, version_id: int) -> Well:
    row = content_row(session, tables.WellVersion, version_id)
    beds: dict[str, Any] = select_columns(
        session, tables.WellInterval, list(Intervals.empty().columns()), tables.WellInterval.version_id == version_id
    )
    names = select_columns(session, tables.WellLog, ["name", "unit"], tables.WellLog.version_id == version_id)
    samples = load_array(session, version_id, "logs")
    depth, *values = np.empty((1, 0)) if samples is None else samples
    if len(values) != len(names["name"]) or not (values or beds["lithology"]):
        raise DamageError("some of its logs or intervals are missing")
    place: dict[str, Any] = {name: np.nan if getattr(row, name) is None else getattr(row, name) for name in _PLACE}
    return Well(
        intervals=Intervals(**beds), depth=depth, logs=tuple(map(Log, names["name"], names["unit"], values)), **place
    )
