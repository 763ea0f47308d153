"""What was found in a borehole near a line. Depths are vertical, in metres below the ground."""

from dataclasses import dataclass, field

import numpy as np

from nsproc.core.columns import Array, Columns, column
from nsproc.core.errors import DataError

ELASTIC_UNITS = {"vp": "m/s", "vs": "m/s", "density": "kg/m3"}  # the logs that nsproc understands, and converts


@dataclass(frozen=True, eq=False, kw_only=True)
class Intervals(Columns):
    """A well's beds of lithology, from the top down. They may leave gaps, but do not overlap."""

    top_depth: Array = column()
    bottom_depth: Array = column()
    lithology: Array = column(np.str_)


@dataclass(frozen=True, eq=False)
class Log:
    """A well log: a value, or NaN, at each of the well's depths. Vp, Vs and density are in SI; others keep `unit`."""

    name: str
    unit: str
    values: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Well:
    """A borehole near a line, with beds of lithology, logs, or both.

    `depth` is (sample,) and never decreases: a blocked log has two samples at each boundary.
    """

    intervals: Intervals = field(default_factory=Intervals.empty)
    depth: Array = field(default_factory=lambda: np.empty(0))
    logs: tuple[Log, ...] = ()
    position: float = np.nan
    x: float = np.nan
    y: float = np.nan
    elevation: float = np.nan  # of the ground

    def __post_init__(self) -> None:
        if not len(self.intervals) and not self.logs:
            raise DataError("The well has neither lithology nor logs. Give it one of them.")
        if not (np.diff(self.depth) >= 0).all() or any(len(log.values) != len(self.depth) for log in self.logs):
            raise DataError("A well's logs need one value at each depth, from the top down. Sort them by depth.")

    @property
    def total_depth(self) -> float:
        """That of the deepest sample or bed."""
        return float(np.concatenate([self.depth, self.intervals.bottom_depth]).max())

    def log(self, name: str) -> Log | None:
        """The log of that name, if there is one."""
        return next((log for log in self.logs if log.name == name), None)
