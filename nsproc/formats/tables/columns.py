"""What a table's columns are called, and the units in their names."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from nsproc.core.units import FOOT

UNITS: dict[str, dict[str, float]] = {
    "length": {
        **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "masl", "mamsl"), 1.0),
        **dict.fromkeys(("ft", "feet", "foot"), FOOT),
        **{"usft": 1200 / 3937, "ftus": 1200 / 3937, "km": 1e3, "cm": 1e-2, "mm": 1e-3},
    },
    "time": {
        **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
        **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
        **dict.fromkeys(("us", "μs"), 1e-6),
    },
    "velocity": {"ms": 1.0, "mps": 1.0, "msec": 1.0, "ms1": 1.0, "kms": 1e3, "fts": FOOT, "fps": FOOT},
    "density": {"kgm3": 1.0, "gcm3": 1e3, "gcc": 1e3, "tm3": 1e3},
    "frequency": {"hz": 1.0, "1s": 1.0, "khz": 1e3},
    "slowness": {
        "sm": 1.0,
        "skm": 1e-3,
        "msm": 1e-3,
        "sft": 1 / FOOT,
        **dict.fromkeys(("usm", "μsm"), 1e-6),
        **dict.fromkeys(("usft", "μsft", "usf"), 1e-6 / FOOT),
    },
}
BRACKETED = re.compile(r"(.+?)\s*[(\[](.*)[)\]]\s*")
_COUNTERS = ("number", "num", "no", "nr", "id")


@dataclass(frozen=True)
class Column:
    """A column to look for, under its name or its aliases, which are in order of preference.

    Quantities with a unit are converted to SI by the unit in the heading. `unit` is the one to
    assume if there is none; a time with neither is left as written.
    """

    name: str
    kind: Literal["number", "integer", "text", "length", "time", "velocity", "density", "frequency", "slowness"] = (
        "number"
    )
    aliases: tuple[str, ...] = ()
    required: bool = False
    unit: str = ""


@dataclass(frozen=True)
class Heading:
    """A column as a file names it. A lower `rank` is a more preferred name."""

    column: Column
    unit: str = ""
    rank: int = 0


def squeezed(text: str) -> str:
    """Lower case, without spaces, punctuation or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


class Vocabulary:
    """Recognizes headings such as `FFID`, `Station no.`, `Time (ms)`, `t [s]` and `elevation_ft`."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._names: dict[str, Heading] = {}
        ranked = [(squeezed(name), c, rank) for c in columns for rank, name in enumerate((c.name, *c.aliases))]
        for name, column, rank in ranked:
            self._names.setdefault(name, Heading(column, "", rank))
        for name, column, rank in ranked:
            for unit in UNITS.get(column.kind, ()):
                self._names.setdefault(name + unit, Heading(column, unit, rank))
                self._names.setdefault(f"{name}in{unit}", Heading(column, unit, rank))
            for counter in () if column.kind in UNITS else _COUNTERS:
                self._names.setdefault(name + counter, Heading(column, "", rank))

    def recognize(self, cell: str) -> Heading | None:
        if len(cell) > 80:
            return None
        if parts := BRACKETED.fullmatch(cell):
            heading = self._names.get(squeezed(parts[1]))
            return heading and Heading(heading.column, squeezed(parts[2]) or heading.unit, heading.rank)
        return self._names.get(squeezed(cell))
