"""Moving arrays and plain values to and from rows."""

from dataclasses import fields
from typing import Any, TypeVar

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from nsproc.core.columns import Array
from nsproc.models import contents as tables
from nsproc.project.storage.damage import DamageError

T = TypeVar("T")


def insert_columns(session: Session, table: type[tables.Content], columns: dict[str, Array], **same: Any) -> None:
    """SQLite stores NaN as NULL."""
    values = zip(*(column.tolist() for column in columns.values()), strict=True)
    if rows := [dict(zip(columns, row, strict=True), **same) for row in values]:
        session.connection().execute(insert(table), rows)


def select_columns(session: Session, table: Any, names: list[str], *conditions: Any) -> dict[str, list[Any]]:
    order = table.__table__.primary_key.columns
    rows = session.execute(select(*(getattr(table, name) for name in names)).where(*conditions).order_by(*order)).all()
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}


def content_row(session: Session, table: type[T], version_id: int) -> T:
    if (row := session.get(table, version_id)) is None:
        raise DamageError("its content is missing from the database")
    return row


def value_of(kind: Any, row: object) -> Any:
    return kind(**{item.name: getattr(row, item.name) for item in fields(kind)})
