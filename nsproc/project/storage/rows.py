"""Each kind of value, to and from the rows of its tables."""

from collections.abc import Collection
from dataclasses import asdict, fields, replace
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import insert, select
from sqlalchemy.dialects.sqlite import insert as upsert
from sqlalchemy.orm import Session

from nsproc.core.columns import Array, TraceColumns
from nsproc.core.geometry import Geometry, LineAxis, Relations, Stations
from nsproc.core.layered import LayeredModel
from nsproc.core.picks import Picks, PickTimes, ShotShifts
from nsproc.core.statics import Statics, StationStatics
from nsproc.core.traces import FileLayout, TraceHeaders
from nsproc.models import catalog
from nsproc.models import contents as tables
from nsproc.project.settings import FlowText, LineSettings, SurveySettings
from nsproc.project.storage.blocks import load_table, save_table
from nsproc.project.storage.damage import DamageError
from nsproc.project.storage.hashing import content_hash
from nsproc.project.storage.stored_traces import StoredTraces
from nsproc.project.storage.trace_store import Segment

T = TypeVar("T")
S = TypeVar("S", bound=Stations)


def _insert_columns(session: Session, table: type[tables.Content], columns: dict[str, Array], **same: Any) -> None:
    """SQLite stores NaN as NULL."""
    values = zip(*(column.tolist() for column in columns.values()), strict=True)
    if rows := [dict(zip(columns, row, strict=True), **same) for row in values]:
        session.connection().execute(insert(table), rows)


def _select_columns(session: Session, table: Any, names: list[str], *conditions: Any) -> dict[str, list[Any]]:
    order = table.__table__.primary_key.columns
    rows = session.execute(select(*(getattr(table, name) for name in names)).where(*conditions).order_by(*order)).all()
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}


def _row(session: Session, table: type[T], version_id: int) -> T:
    if (row := session.get(table, version_id)) is None:
        raise DamageError("its content is missing from the database")
    return row


def _value(kind: Any, row: object) -> Any:
    return kind(**{item.name: getattr(row, item.name) for item in fields(kind)})


def _save_stations(
    session: Session, table: type[tables.StationRow], version_id: int, value: Geometry | Statics
) -> None:
    for kind, stations in (("source", value.sources), ("receiver", value.receivers)):
        columns = stations.columns() | {"place": np.arange(len(stations))}
        _insert_columns(session, table, columns, version_id=version_id, kind=kind)


def _load_stations(session: Session, table: type[tables.StationRow], version_id: int, value: type[S]) -> tuple[S, S]:
    names = [item.name for item in fields(value)]
    sources, receivers = (
        _select_columns(session, table, names, table.version_id == version_id, table.kind == kind)
        for kind in ("source", "receiver")
    )
    return value(**sources), value(**receivers)  # type: ignore[arg-type]


def save_survey(session: Session, version_id: int, value: SurveySettings) -> None:
    session.add(tables.SurveyVersion(version_id=version_id, **asdict(value)))


def load_survey(session: Session, version_id: int) -> SurveySettings:
    return _value(SurveySettings, _row(session, tables.SurveyVersion, version_id))


def save_line(session: Session, version_id: int, value: LineSettings) -> None:
    session.add(tables.LineVersion(version_id=version_id, **asdict(value)))


def load_line(session: Session, version_id: int) -> LineSettings:
    return _value(LineSettings, _row(session, tables.LineVersion, version_id))


def enrol(session: Session, name: str, value: SurveySettings | LineSettings) -> None:
    """Keep the tables of surveys and lines in step with their newest versions."""
    if isinstance(value, SurveySettings):
        session.execute(upsert(catalog.Survey).values(name=name).on_conflict_do_nothing())
        return
    survey = session.scalar(select(catalog.Survey.id).where(catalog.Survey.name == value.survey))
    new = upsert(catalog.Line).values(name=name, survey_id=survey)
    session.execute(new.on_conflict_do_update(index_elements=["name"], set_={"survey_id": survey}))


def save_flow(session: Session, version_id: int, value: FlowText) -> None:
    session.add(tables.FlowVersion(version_id=version_id, text=value.text))


def load_flow(session: Session, version_id: int) -> FlowText:
    return FlowText(_row(session, tables.FlowVersion, version_id).text)


def save_geometry(session: Session, version_id: int, value: Geometry) -> None:
    sources, receivers = (stations.replace(elevation=np.nan) for stations in (value.sources, value.receivers))
    plan_hash = content_hash(replace(value, sources=sources, receivers=receivers))
    session.add(tables.GeometryVersion(version_id=version_id, plan_hash=plan_hash))
    _save_stations(session, tables.Station, version_id, value)
    save_table(session, version_id, "relations", value.relations)
    save_table(session, version_id, "axis", value.axis)


def load_geometry(session: Session, version_id: int) -> Geometry:
    return Geometry(
        *_load_stations(session, tables.Station, version_id, Stations),
        load_table(session, version_id, "relations", Relations),
        load_table(session, version_id, "axis", LineAxis),
    )


def save_traces(session: Session, version_id: int, value: StoredTraces) -> None:
    session.add(tables.TraceSet(version_id=version_id))
    session.execute(upsert(tables.Segment).on_conflict_do_nothing(), [asdict(s) for s in value.segments])
    session.add_all(
        tables.TraceSegment(version_id=version_id, place=place, segment_name=segment.name)
        for place, segment in enumerate(value.segments)
    )
    session.add_all(tables.TraceFile(version_id=version_id, place=p, **asdict(f)) for p, f in enumerate(value.files))
    save_table(session, version_id, "headers", value.headers)


def load_segments(session: Session, version_id: int) -> tuple[Segment, ...]:
    link = tables.TraceSegment
    query = select(link.place, tables.Segment).join(tables.Segment).where(link.version_id == version_id)
    return tuple(_value(Segment, row) for _, row in session.execute(query.order_by(link.place)))


def segments_in_use(session: Session, without: Collection[int] = ()) -> list[Segment]:
    """Those of all trace versions that still have samples, but for the versions with these ids."""
    kept = select(tables.TraceSet.version_id).where(
        ~tables.TraceSet.dropped, tables.TraceSet.version_id.not_in(without)
    )
    names = select(tables.TraceSegment.segment_name).where(tables.TraceSegment.version_id.in_(kept))
    return [
        _value(Segment, row) for row in session.scalars(select(tables.Segment).where(tables.Segment.name.in_(names)))
    ]


def load_traces(session: Session, version_id: int) -> StoredTraces:
    files = select(tables.TraceFile).where(tables.TraceFile.version_id == version_id).order_by(tables.TraceFile.place)
    return StoredTraces(
        load_table(session, version_id, "headers", TraceHeaders),
        load_segments(session, version_id),
        tuple(_value(FileLayout, row) for row in session.scalars(files)),
    )


def save_picks(session: Session, version_id: int, value: Picks) -> None:
    session.add(tables.PickSet(version_id=version_id, wave=value.wave))
    for part in ("times", "shifts", "removed"):
        save_table(session, version_id, part, getattr(value, part))


def load_picks(session: Session, version_id: int) -> Picks:
    wave: Any = _row(session, tables.PickSet, version_id).wave
    return Picks(
        load_table(session, version_id, "times", PickTimes),
        wave,
        load_table(session, version_id, "shifts", ShotShifts),
        load_table(session, version_id, "removed", TraceColumns),
    )


_PER_PROFILE = ["position", "x", "y", "elevation"]
_PER_LAYER = ["vp", "vs", "density"]


def save_layered_model(session: Session, version_id: int, value: LayeredModel) -> None:
    session.add(tables.VelocityModel(version_id=version_id, form="layered", wave=value.wave))
    profile, layer = np.indices((len(value.position), value.layers)).reshape(2, -1)
    columns = {
        "profile": profile,
        "layer": layer + 1,
        "top_depth": value.top_depth.ravel(),
        "thickness": np.pad(value.thickness, ((0, 0), (0, 1)), constant_values=np.nan).ravel(),
        **{name: getattr(value, name)[profile] for name in _PER_PROFILE},
        **{name: getattr(value, name).ravel() for name in _PER_LAYER if getattr(value, name) is not None},
    }
    _insert_columns(session, tables.Layer, columns, version_id=version_id)


def load_layered_model(session: Session, version_id: int) -> LayeredModel:
    names = ["layer", "top_depth", "thickness", *_PER_PROFILE, *_PER_LAYER]
    rows = _select_columns(session, tables.Layer, names, tables.Layer.version_id == version_id)
    layers = max(rows["layer"], default=0)
    if layers == 0 or len(rows["layer"]) % layers:
        raise DamageError("some of its layers are missing")
    grid = {name: np.array(values, dtype=float).reshape(-1, layers) for name, values in rows.items()}
    model = LayeredModel(
        thickness=grid["thickness"][:, :-1].copy(),
        **{name: grid[name][:, 0].copy() for name in _PER_PROFILE},
        **{name: grid[name] for name in _PER_LAYER if not np.isnan(grid[name]).all()},
    )
    repeated = {name: getattr(model, name)[:, None] for name in _PER_PROFILE} | {"top_depth": model.top_depth}
    if not all(
        np.allclose(grid[name], values, rtol=1e-14, atol=0, equal_nan=True) for name, values in repeated.items()
    ):
        raise DamageError("the rows of its layers disagree with each other")  # the hash covers each value only once
    return model


def save_statics(session: Session, version_id: int, value: Statics) -> None:
    session.add(
        tables.StaticSolution(
            version_id=version_id, wave=value.wave, datum=value.datum, replacement_velocity=value.replacement_velocity
        )
    )
    _save_stations(session, tables.Static, version_id, value)


def load_statics(session: Session, version_id: int) -> Statics:
    row: Any = _row(session, tables.StaticSolution, version_id)
    datum, velocity = np.array([row.datum, row.replacement_velocity], dtype=float).tolist()
    return Statics(*_load_stations(session, tables.Static, version_id, StationStatics), row.wave, datum, velocity)
