"""Dispersion curves."""

from dataclasses import fields
from typing import Any

from sqlalchemy.orm import Session

from nsproc.core.curves import CurvePoints, Curves, DispersionImages
from nsproc.project.storage.blocks import load_array, load_table, save_array, save_table

_IMAGE = [item.name for item in fields(DispersionImages)]


def save_curves(session: Session, version_id: int, value: Curves) -> None:
    save_table(session, version_id, "points", value.points)
    for name in _IMAGE if value.images else ():
        save_array(session, version_id, f"image {name}", getattr(value.images, name))


def load_curves(session: Session, version_id: int) -> Curves:
    image: dict[str, Any] = {name: load_array(session, version_id, f"image {name}") for name in _IMAGE}
    images = None if image["power"] is None else DispersionImages(**image)
    return Curves(load_table(session, version_id, "points", CurvePoints), images)
