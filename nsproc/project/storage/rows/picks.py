"""Picks."""

from typing import Any

from sqlalchemy.orm import Session

from nsproc.core.columns import TraceColumns
from nsproc.core.findings import Findings
from nsproc.core.picks import Picks, PickTimes, ShotShifts
from nsproc.models import contents as tables
from nsproc.project.storage.blocks import load_table, save_table
from nsproc.project.storage.rows.columns import content_row


def save_picks(session: Session, version_id: int, value: Picks) -> None:
    session.add(tables.PickSet(version_id=version_id, wave=value.wave))
    for part in ("times", "shifts", "removed", "findings"):
        save_table(session, version_id, part, getattr(value, part))


def load_picks(session: Session, version_id: int) -> Picks:
    wave: Any = content_row(session, tables.PickSet, version_id).wave
    return Picks(
        load_table(session, version_id, "times", PickTimes),
        wave,
        load_table(session, version_id, "shifts", ShotShifts),
        load_table(session, version_id, "removed", TraceColumns),
        load_table(session, version_id, "findings", Findings),
    )
