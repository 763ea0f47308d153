"""What nsproc makes of a file, for looking before importing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.notes import Choice, Listener

_SHOWN = 8  # different texts in a column


@dataclass(frozen=True)
class Range:
    """The known values of a column or header word: the `low` and `high` of numbers, or the first few `texts`."""

    name: str
    count: int
    low: float | None = None
    high: float | None = None
    texts: tuple[str, ...] = ()


@dataclass
class Inspection(Listener):
    """Filled in as a file is read, so that it keeps what was found before a `problem` that an import would meet."""

    path: Path
    kind: str = "unknown"  # traces, picks, stations, flow, ...
    format: str = "unknown"
    facts: dict[str, str | int | float | list[str]] = field(default_factory=dict)
    values: list[Range] = field(default_factory=list)  # as read, in SI
    words: list[Range] = field(default_factory=list)  # of SEG-Y trace headers, as they stand, named by their bytes
    text: list[str] = field(default_factory=list)  # the file's own header
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problem: str | None = None

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def inform(self, message: str) -> None:
        self.remarks.append(message)

    def choose(self, choice: Choice) -> None:
        self.remarks.append(str(choice))


def ranges(columns: Mapping[str, Array]) -> list[Range]:
    """Of the columns that have any value."""
    found = []
    for name, column in columns.items():
        values = np.asarray(column).ravel()
        if values.dtype.kind in "USO":
            known = values.astype(str)[values.astype(str) != ""]
            found.append(Range(name, len(known), texts=tuple(np.unique(known)[:_SHOWN].tolist())))
        elif len(known := values[np.isfinite(values)]):
            found.append(Range(name, len(known), float(known.min()), float(known.max())))
    return [item for item in found if item.count]
