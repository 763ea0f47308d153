"""Trace header words that a file keeps elsewhere than the standard says: `receiver_x=181,receiver_y=185:f4`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, pairwise

from segyio import TraceField as Field

from nsproc.core.errors import UsageError
from nsproc.core.names import suggestion

TRACE_HEADER_BYTES = 240
RECEIVER_STATION = 0  # stands for a word that the standard does not have

_STARTS = sorted({int(field) for field in Field.enums()})
WIDTHS = {start: end - start for start, end in pairwise([*_STARTS, TRACE_HEADER_BYTES + 1])}

NAMES = {
    "record": Field.FieldRecord,
    "channel": Field.TraceNumber,
    "source_station": Field.EnergySourcePoint,
    "receiver_station": RECEIVER_STATION,
    "trace_type": Field.TraceIdentificationCode,
    "offset": Field.offset,
    "receiver_elevation": Field.ReceiverGroupElevation,
    "source_elevation": Field.SourceSurfaceElevation,
    "source_depth": Field.SourceDepth,
    "elevation_scalar": Field.ElevationScalar,
    "coordinate_scalar": Field.SourceGroupScalar,
    "source_x": Field.SourceX,
    "source_y": Field.SourceY,
    "receiver_x": Field.GroupX,
    "receiver_y": Field.GroupY,
    "coordinate_units": Field.CoordinateUnits,
}
_MEASURED = ("_x", "_y", "_elevation", "_depth", "_station", "offset")  # the names whose values may have fractions
_SIZES = {"i2": 2, "i4": 4, "f4": 4, "ibm": 4, "f8": 8}
_PLACE = re.compile(rf"fixed:([-+]?[0-9]{{1,9}})|([0-9]{{1,3}})(?::({'|'.join(_SIZES)}))?")


@dataclass(frozen=True)
class Word:
    """Where a value lies. One without a `byte` is `fixed` for all traces, and cannot be written."""

    byte: int | None = None  # from 1
    kind: str = "i4"
    fixed: int = 0

    @property
    def span(self) -> range:
        return range(self.byte, self.byte + _SIZES[self.kind]) if self.byte else range(0)

    @property
    def is_whole(self) -> bool:
        return self.kind in ("i2", "i4")

    def overlaps(self, other: "Word") -> bool:
        return not set(self.span).isdisjoint(other.span)

    def __str__(self) -> str:
        return f"{self.byte}:{self.kind}" if self.byte else f"fixed:{self.fixed}"


_STANDARD = {start: Word(start, f"i{width}") for start, width in WIDTHS.items()} | {RECEIVER_STATION: Word()}
_SAMPLING = Word(Field.TRACE_SAMPLE_COUNT, "i4")  # with the interval


def canonical(header_map: str | Mapping[str, int | str]) -> str:
    """A user's map, checked, in the one spelling under which it is kept."""
    text = header_map if isinstance(header_map, str) else ",".join(f"{k}={v}" for k, v in header_map.items())
    named = named_words(text)
    return ",".join(f"{name}={named[name]}" for name in NAMES if name in named)


def named_words(text: str) -> dict[str, Word]:
    named: dict[str, Word] = {}
    for item in re.sub(r"\s*([=:])\s*", r"\1", text.lower()).replace(",", " ").split():
        name, _, place = item.partition("=")
        if name not in NAMES:
            raise UsageError(f'--header-map has no word "{name}". {suggestion(name, NAMES)}')
        if name in named:
            raise UsageError(f"--header-map gives {name} twice. Give it once.")
        named[name] = _word(name, place)
    for (name, word), (other, rival) in combinations(named.items(), 2):
        if word.overlaps(rival) and not (word == rival and name.endswith("_scalar") and other.endswith("_scalar")):
            raise UsageError(f"--header-map: {name}={word} and {other}={rival} share bytes. Check both.")
    return named


def _word(name: str, place: str) -> Word:
    if not (found := _PLACE.fullmatch(place)) or found[2] in ("0", "00", "000"):
        raise UsageError(
            f'--header-map cannot read "{name}={place}". Give the first byte, counted from 1, as in {name}=181; '
            f"with a type ({', '.join(_SIZES)}), as in {name}=181:i2; or one value for all traces, as {name}=fixed:1."
        )
    if found[1]:
        return Word(fixed=int(found[1]))
    word = Word(int(found[2]), found[3] or _STANDARD[NAMES[name]].kind)
    if word.span[-1] > TRACE_HEADER_BYTES or word.overlaps(_SAMPLING):
        raise UsageError(f"--header-map: {name}={word} must lie within bytes 1–114 or 119–240 of the trace header.")
    if not word.is_whole and not name.endswith(_MEASURED):
        raise UsageError(f"--header-map: {name} is a whole number. Give it the type i2 or i4.")
    return word


@lru_cache
def words_of(header_map: str) -> dict[int, Word]:
    """Every word by its standard position. One whose bytes the map has taken for another reads as zero."""
    moved = {NAMES[name]: word for name, word in named_words(header_map).items()}
    kept = {at: Word() if any(map(word.overlaps, moved.values())) else word for at, word in _STANDARD.items()}
    return kept | moved
