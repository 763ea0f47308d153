"""Faults that quality control has found in a line's records or picks."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from nsproc.core.columns import Array, Columns, column
from nsproc.core.traces import UNNUMBERED


class Fault(IntEnum):
    """A kind of fault in records or picks. It says what a finding's `size` is."""

    MISTIMED_RECORD = 1  # size: how late its arrivals were, s
    MISPLACED_SHOT = 2  # size: the position that its times point to, m
    DEAD_RECEIVER = 3  # size: its position, m
    REVERSED_RECEIVER = 4  # size: its position, m
    CYCLE_SKIP = 5  # size: how late the pick is, s


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings(Columns):
    """The faults that quality control found, each with the record, channel or station that it concerns."""

    fault: Array = column(np.int8)
    record: Array = column(np.int64, UNNUMBERED)
    channel: Array = column(np.int32, UNNUMBERED)
    station: Array = column(fill=np.nan)  # of the source or receiver concerned
    size: Array = column(fill=np.nan)

    def of(self, fault: Fault) -> Self:
        """Those of one kind."""
        return self.take(self.fault == fault)
