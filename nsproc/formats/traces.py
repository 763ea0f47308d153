"""Trace files of any format that nsproc reads, told apart by their content."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, Protocol

import numpy as np

from nsproc.core.errors import FormatError, UsageError
from nsproc.core.notes import warn
from nsproc.core.numbering import number_channels
from nsproc.core.recorded import TraceBlock, gather_of
from nsproc.core.traces import UNNUMBERED, FileLayout, Gather
from nsproc.formats.files import opening_text
from nsproc.formats.seg2 import Seg2Reader, is_seg2
from nsproc.formats.segy.reader import SegyReader
from nsproc.formats.text_matrix import OPENING_BYTES, MatrixReader, Spread, is_text_matrix
from nsproc.formats.trace_options import TraceOptions


class _Reader(Protocol):
    layout: FileLayout
    count: int

    def blocks(self, file: BinaryIO) -> Iterator[TraceBlock]: ...


@dataclass(frozen=True)
class TraceFile:
    """A trace file that has passed its checks. It holds nothing open."""

    path: Path
    _reader: _Reader
    _start_time: float | None

    @property
    def layout(self) -> FileLayout:
        return self._reader.layout

    @property
    def count(self) -> int:
        return self._reader.count

    def blocks(self) -> Iterator[TraceBlock]:
        """The traces in file order, about 8 MB at a time. Numbers that the file lacks are `UNNUMBERED`."""
        with reading(self.path) as file:
            for block in self._reader.blocks(file):
                if self._start_time is not None:
                    block = replace(block, headers=block.headers.replace(start_time=self._start_time))
                yield block


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    """Open a trace file, turning the system's errors into ours."""
    try:
        if path.is_dir():
            raise FormatError(f"{path} is a folder. Give the names of the files in it.")
        if path.stat().st_size == 0:
            raise FormatError(f"{path} is empty. Copy it again, or leave it out.")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise FormatError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise FormatError(f"Cannot read {path}: {error.strerror or error}. Check its permissions.") from error


def open_traces(path: Path | str, **options: Any) -> TraceFile:
    """Check a trace file without reading its samples, or read a text matrix. See `TraceOptions` for the options."""
    path, given = Path(path), TraceOptions.of(**options)
    start_time, interval = given.start_time, given.sample_interval
    spread = Spread(given.spacing, given.first_offset, given.first_position)
    with reading(path) as file:
        opening = file.read(OPENING_BYTES)
        if is_text_matrix(opening) or (spread != Spread() and opening_text(opening)):
            return TraceFile(path, MatrixReader(path, spread, interval), start_time)
        if spread != Spread():
            raise UsageError(
                f"{path} is not a text matrix, which --spacing, --first-offset and --first-position are for. "
                "Leave them out; `nsproc import geometry` sets the stations of other files."
            )
        if not is_seg2(opening):
            return TraceFile(path, SegyReader(path, file, interval), start_time)
        reader = Seg2Reader(path, file, interval)
    if start_time is None and (delay := reader.headers.start_time.max()) > 0:
        warn(
            f"DELAY {delay:g} is taken to mean that recording began {delay * 1000:g} ms after the shot. Some "
            f"recorders write a pre-trigger that way: if yours does, give --start-time {-delay:g}."
        )
    return TraceFile(path, reader, start_time)


def read_traces(path: Path | str, **options: Any) -> Gather:
    """All the traces of a SEG-Y, SU, SEG-2 or text file, descaled, with their headers in metres and seconds.

    A file without a record number is record 1. Traces without a channel number are numbered in order, after
    the highest channel of their record. The options are those of `TraceOptions`.
    """
    file = open_traces(path, **options)
    gather = gather_of(list(file.blocks()))
    record = gather.headers.record
    record = np.where(record == UNNUMBERED, max(record.max(), 0) + 1, record)
    channel = number_channels(record, gather.headers.channel)
    return replace(gather, headers=gather.headers.replace(record=record, channel=channel))
