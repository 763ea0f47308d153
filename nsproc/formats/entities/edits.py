"""A user's corrections as a table."""

from pathlib import Path

import numpy as np

from nsproc.core.edits import EVERY, Action, Edits
from nsproc.formats.entities.columns import CHANNEL, RECORD
from nsproc.formats.tables.columns import Column
from nsproc.formats.tables.table import read_table

_COLUMNS = (
    RECORD,
    CHANNEL,
    Column("action", "text"),
    Column("time", "time", ("shift",)),
    Column("uncertainty", "time", ("error", "sigma")),
)
_ACTIONS = {action.name.lower(): action for action in Action} | {"delete": Action.KILL, "remove": Action.KILL}


def read_edits(path: Path) -> Edits:
    """Columns `record, channel, action, time_ms`. An empty record or channel means all; an empty action, `pick`."""
    table = read_table(path, _COLUMNS)
    record, channel, time = table.get("record", EVERY), table.get("channel", EVERY), table.get("time")
    action = table.choice("action", _ACTIONS, Action.PICK)
    picks, shifts = action == Action.PICK, action == Action.SHIFT
    for name in table.unitless:
        table.refuse(np.isfinite(table[name]), name, f"has no unit. Name the column {name}_ms")
    table.refuse((record == EVERY) & (picks | shifts | (channel == EVERY)), "record", "is empty. Fill it in")
    table.refuse(picks & (channel == EVERY), "channel", "is empty, and a pick is on one trace. Fill it in")
    table.refuse(shifts & (channel != EVERY), "channel", "must be empty, for a shift moves a whole record")
    table.refuse((picks | shifts) & np.isnan(time), "time_ms", "is empty. To remove a pick, give the action `kill`")
    table.refuse(table.get("uncertainty") <= 0, "uncertainty", "must be more than zero, or empty")
    _, first = np.unique([record, channel, action], axis=1, return_index=True)
    table.refuse(~np.isin(np.arange(len(table)), first), "record", "and channel repeat an earlier row. Keep one")
    return Edits(record=record, channel=channel, action=action, time=time, uncertainty=table.get("uncertainty"))
