"""Traces as the geophysics sees them: headers, gathers, and streams of gathers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Literal, Self

import numpy as np

from nsproc.core.columns import Array, TraceColumns, column

UNNUMBERED = -1  # a record or channel number that the file does not give


class Component(IntEnum):
    """The direction of motion that a trace records."""

    UNKNOWN = 0  # a single sensor that the file does not describe; taken as vertical
    VERTICAL = 1
    INLINE = 2
    CROSSLINE = 3
    RADIAL = 4
    TRANSVERSE = 5
    AUXILIARY = 6  # a sweep, time break or uphole trace, with no receiver station


@dataclass(frozen=True, eq=False, kw_only=True)
class TraceHeaders(TraceColumns):
    """What is known of each trace, in metres and seconds.

    From a reader these are the file's own values. In a flow, the station columns hold the line's geometry.
    A file with only a chainage gives it as `position` and as `x`, with `y` zero.
    """

    component: Array = column(np.int8, 0)
    dead: Array = column(np.bool_, False)
    start_time: Array = column(fill=0.0)  # of the first sample after the shot; negative for a pre-trigger
    shot_shift: Array = column(fill=0.0)  # the part of `start_time` that is a correction of the shot time
    scale: Array = column(fill=1.0)  # stored sample × scale = amplitude; negative reverses the polarity
    file: Array = column(np.int32, 0)  # which of the trace set's files the trace came from
    source_station: Array = column(fill=np.nan)
    source_position: Array = column(fill=np.nan)
    source_x: Array = column(fill=np.nan)
    source_y: Array = column(fill=np.nan)
    source_elevation: Array = column(fill=np.nan)  # of the surface
    source_depth: Array = column(fill=0.0)
    uphole_time: Array = column(fill=np.nan)
    receiver_station: Array = column(fill=np.nan)
    receiver_position: Array = column(fill=np.nan)
    receiver_x: Array = column(fill=np.nan)
    receiver_y: Array = column(fill=np.nan)
    receiver_elevation: Array = column(fill=np.nan)
    cmp: Array = column(np.int32, UNNUMBERED)  # the bin of the midpoint, or of the conversion point
    fold: Array = column(np.int32, UNNUMBERED)  # of a stacked trace, which has no stations: both ends are its bin
    datum: Array = column(fill=np.nan)  # the elevation that time zero stands for, once statics are applied
    source_static: Array = column(fill=0.0)  # the sum of those applied to the samples
    receiver_static: Array = column(fill=0.0)
    solutions: Array = column(np.bytes_, b"")  # a word for each solution in those sums, so that none goes in twice
    file_static: Array = column(fill=0.0)  # what the file says was applied before the import; it may be junk

    @property
    def shifted(self) -> Array:
        """The traces to which nsproc has applied statics."""
        return (self.solutions != b"") | (self.source_static != 0) | (self.receiver_static != 0)

    @property
    def stacked(self) -> Array:
        """The traces that are stacks."""
        return self.fold != UNNUMBERED

    @property
    def offset(self) -> Array:
        """The horizontal distance from source to receiver, negative for a receiver before its source."""
        return signed_offset(
            self.receiver_x - self.source_x,
            self.receiver_y - self.source_y,
            self.receiver_position - self.source_position,
        )


def carried_statics(headers: TraceHeaders) -> list[str]:
    """The headers' `solutions`, for people.

    Each word is an end (s, r), a kind (P or S to a datum, p or s residual) and a digest of the values.
    """
    ends: dict[str, set[str]] = {}
    for word in b" ".join(np.unique(headers.solutions).tolist()).decode().split():
        kind = f"{word[1].upper()} {'datum' if word[1].isupper() else 'residual'}"
        ends.setdefault(kind, set()).add("sources" if word[0] == "s" else "receivers")
    return [kind if len(where) == 2 else f"{kind} at {where.pop()}" for kind, where in ends.items()]


def signed_offset(east: Array, north: Array, along: Array) -> Array:
    """True horizontal distance, negative where the receiver's position is before the source's."""
    return np.where(along < 0, -1.0, 1.0) * np.hypot(east, north)


@dataclass(frozen=True, eq=False)
class Gather:
    """Traces on one time axis. `samples` is (trace, sample), in floating point.

    `file_headers` holds each trace's header as it stood in its file, (trace, byte), so that an export can
    write it back.
    """

    samples: Array
    interval: float
    start_time: float
    headers: TraceHeaders
    file_headers: Array | None = None

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def times(self) -> Array:
        """The time of each sample after the shot."""
        return self.start_time + self.interval * np.arange(self.samples.shape[1])

    def with_samples(self, samples: Array) -> Self:
        """A copy with other samples, and the same headers and sampling."""
        return replace(self, samples=samples)

    def take(self, rows: Array | slice) -> Self:
        """The traces picked by an index array, a mask or a slice."""
        file_headers = None if self.file_headers is None else self.file_headers[rows]
        return replace(self, samples=self.samples[rows], headers=self.headers.take(rows), file_headers=file_headers)


@dataclass(frozen=True)
class FileLayout:
    """The parts of a trace file that are not traces."""

    format: Literal["segy", "su", "seg2", "miniseed", "text"]
    byte_order: Literal["big", "little"]
    sample_format: int  # the format's own code
    header: bytes = b""  # all that precedes the first trace: text, binary and extended headers
    trailer: bytes = b""  # all that follows the last
    header_map: str = ""  # the trace header words that lie elsewhere than the standard says


@dataclass(frozen=True, eq=False)
class TraceStream:
    """A line's records, read one at a time, in any order and as often as needed.

    `headers` describes all the traces as they were read, for planning without touching a sample.
    """

    headers: TraceHeaders
    read: Callable[[int], Gather]
    files: tuple[FileLayout, ...] = ()  # those that `headers.file` counts
    smeared_by: str | None = None  # a filter upstream that has spread energy ahead of the onsets

    @property
    def records(self) -> Array:
        """The record numbers, in the order in which they are stored."""
        numbers, first = np.unique(self.headers.record, return_index=True)
        return numbers[np.argsort(first)]

    def __len__(self) -> int:
        return len(self.records)

    def __iter__(self) -> Iterator[Gather]:
        return (self.read(int(record)) for record in self.records)

    def map(self, process: Callable[[Gather], Gather]) -> Self:
        """A stream whose records pass through `process` as they are read."""
        return replace(self, read=lambda record: process(self.read(record)))

    def with_headers(self, change: Callable[[TraceHeaders], TraceHeaders]) -> Self:
        """A stream with `change` made to its own headers and to each record's."""
        changed = self.map(lambda gather: replace(gather, headers=change(gather.headers)))
        return replace(changed, headers=change(self.headers))

    def where(self, keep: Callable[[TraceHeaders], Array]) -> Self:
        """Only the traces that `keep` marks; a record with none is not read."""
        kept = self.map(lambda gather: gather.take(keep(gather.headers)))
        return replace(kept, headers=self.headers.take(keep(self.headers)))

    @classmethod
    def of(cls, gathers: list[Gather]) -> Self:
        """A stream over records that are already in memory."""
        by_record = {int(gather.headers.record[0]): gather for gather in gathers}
        return cls(TraceHeaders.concatenate([gather.headers for gather in gathers]), by_record.__getitem__)
