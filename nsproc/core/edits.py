"""Corrections that a user makes by hand, and what each does to picks or to traces."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array, TraceColumns, column, find_rows, values_at
from nsproc.core.corrections import with_shifts, with_times
from nsproc.core.errors import DataError
from nsproc.core.picks import Picks, PickTimes, ShotShifts
from nsproc.core.traces import UNNUMBERED, TraceHeaders

EVERY = UNNUMBERED  # as a record or a channel: all of them


class Action(IntEnum):
    PICK = 0  # set the pick to `time`, counted from the corrected shot instant
    KILL = 1  # traces: mark dead. Picks: remove the pick and keep the trace unpicked
    REVERSE = 2  # traces: give the polarity opposite to the file's
    SHIFT = 3  # corrected time = recorded time + `time`, for a whole record


@dataclass(frozen=True, eq=False, kw_only=True)
class Edits(TraceColumns):
    """Each row states how things should be, so that making an edit twice changes nothing more."""

    action: Array = column(np.int8)
    time: Array = column(fill=np.nan)
    uncertainty: Array = column(fill=np.nan)

    def of(self, action: Action) -> "Edits":
        return self.take(self.action == action)

    def marks(self, traces: TraceColumns) -> Array:
        """Which of `traces` the rows name."""
        whole_records, whole_channels = self.record[self.channel == EVERY], self.channel[self.record == EVERY]
        return (
            (self.find(traces) >= 0) | np.isin(traces.record, whole_records) | np.isin(traces.channel, whole_channels)
        )

    def require_in(self, traces: TraceColumns, subject: str) -> None:
        found = np.select(
            [self.channel == EVERY, self.record == EVERY],
            [np.isin(self.record, traces.record), np.isin(self.channel, traces.channel)],
            traces.find(self) >= 0,
        )
        if not found.all():
            names = (
                " ".join(f"{name} {n}" for name, n in (("record", record), ("channel", channel)) if n != EVERY)
                for record, channel in zip(self.record[~found], self.channel[~found], strict=True)
            )
            held = f"records {traces.record.min()} to {traces.record.max()}" if len(traces) else "no records"
            raise DataError(
                f"{subject} has no {notes.listed(names)}. It has {held}. Correct the numbers; nothing was changed."
            )


def edited_picks(picks: Picks, edits: Edits, traces: TraceColumns) -> Picks:
    """`traces` are all that could have a pick."""
    if len(edits.of(Action.REVERSE)):
        raise DataError("Picks have no polarity to reverse. Make that edit to the traces.")
    shifts, moved = edits.of(Action.SHIFT), edits.of(Action.PICK)
    picks = with_shifts(picks, ShotShifts(record=shifts.record, shift=shifts.time).replace(manual=True))
    killed = traces.take(edits.of(Action.KILL).marks(traces))
    removed = PickTimes(record=killed.record, channel=killed.channel, time=np.full(len(killed), np.nan))
    times = PickTimes(record=moved.record, channel=moved.channel, time=moved.time, uncertainty=moved.uncertainty)
    return with_times(picks, removed.updated(times))


def edited_headers(headers: TraceHeaders, edits: Edits, file_scale: Array) -> TraceHeaders:
    """`file_scale` is the headers' scale before any edit."""
    if len(edits.of(Action.PICK)):
        raise DataError("Traces hold no picks. Make that edit to the picks.")
    shifts = edits.of(Action.SHIFT)
    rows = find_rows(shifts.record, headers.record)
    shift = np.where(rows >= 0, values_at(shifts.time, rows), headers.shot_shift)
    return headers.replace(
        dead=headers.dead | edits.of(Action.KILL).marks(headers),
        scale=np.where(edits.of(Action.REVERSE).marks(headers), -file_scale, headers.scale),
        start_time=headers.start_time + (shift - headers.shot_shift),
        shot_shift=shift,
    )
