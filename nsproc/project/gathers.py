"""A line's traces by CMP, receiver or offset, read from the store as they are needed."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from nsproc import processing
from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.errors import DataError, NsprocError, UsageError
from nsproc.core.geometry import Geometry, Relations
from nsproc.core.recorded import TraceBlock, gather_of
from nsproc.core.traces import Component, Gather, TraceHeaders
from nsproc.project.archive import Archive
from nsproc.project.results import Version
from nsproc.project.storage.reordering import reordered

if TYPE_CHECKING:
    from nsproc.processing.stacking.binning import Bins

Sorting = Literal["cmp", "receiver", "offset"]
_REMEMBERED = 128 << 20  # bytes of chunks, which neighbouring gathers mostly share


@dataclass(frozen=True, eq=False)
class _Groups:
    """For each trace, its group's number, place and, for bins, centre; and its own place within the group."""

    number: Array
    place: Array
    within: Array
    centre: tuple[Array, Array] | None = None


class Gathers:
    """Gathers in rising order of `places`: the position of the bin or the receiver, or the signed offset, in metres.

    `gathers[i]` reads only the stored chunks that hold that gather. A loop over all of them reads each chunk once,
    through a temporary file if the line is large. Within a gather the traces go by component, and then by signed
    offset or, in an offset gather, by midpoint. `fold` counts each gather's traces; `headers` has them all, in order.
    """

    places: Array
    numbers: Array  # of the bins, the receivers or the classes of offset
    fold: Array
    headers: TraceHeaders

    def __init__(self, archive: Archive, traces: Version, by: Sorting, vp_vs: float | None = None) -> None:
        if by not in get_args(Sorting):
            raise UsageError(f'Traces are sorted by {", ".join(get_args(Sorting))}; not by "{by}".')
        if vp_vs is not None and by != "cmp":
            raise UsageError("A Vp/Vs moves the bins, so it goes with sorting by cmp only.")
        if traces.is_stack:
            raise UsageError(f"{traces.ref} is a stack, which has no gathers. Name the shot records.")
        if (geometry := archive.geometry(traces.line)) is None:
            raise NsprocError(f'Line "{traces.line}" has no geometry to sort by. Add it with `nsproc import geometry`.')
        self._reader = archive.trace_reader(traces)
        self._reader.keep_up_to(_REMEMBERED)
        self._scratch = archive.folder if os.access(archive.folder, os.W_OK) else None
        headers = geometry.fill(self._reader.traces.headers)
        rows = _located(headers, traces)
        headers = headers.take(rows)
        groups = _bins(headers, geometry, vp_vs) if by == "cmp" else _BY[by](headers, geometry)
        order = np.lexsort((groups.within, headers.component, groups.number))
        self._rows = rows[order]
        self.headers = (headers.replace(cmp=groups.number) if by == "cmp" else headers).take(order)
        self.numbers, first, self.fold = np.unique(groups.number[order], return_index=True, return_counts=True)
        self.places = groups.place[order[first]]
        self.centres = groups.centre and (groups.centre[0][order[first]], groups.centre[1][order[first]])
        self._starts = np.append(first, len(order))

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: int) -> Gather:
        index = range(len(self))[index]
        own = slice(self._starts[index], self._starts[index + 1])
        return _gather(replace(self._reader.take(self._rows[own]), headers=self.headers.take(own)))

    def nearest(self, place: float) -> int:
        """The index of the gather nearest to a position or an offset."""
        return int(np.abs(self.places - place).argmin())

    def __iter__(self) -> Iterator[Gather]:
        index, done, pieces = 0, 0, []
        for block in self._blocks():
            while index < len(self) and self._starts[index] < done + len(block):
                low, high = self._starts[index : index + 2] - done
                pieces.append(block.take(slice(max(low, 0), high)))
                if high > len(block):
                    break
                yield _gather(self._reader.joined(pieces))
                index, pieces = index + 1, []
            done += len(block)

    def _blocks(self) -> Iterator[TraceBlock]:
        """All the traces in order, with their samples as they were stored, and all as long as the longest."""
        self._reader.keep_up_to(0)
        done, width = 0, max(segment.samples for segment in self._reader.traces.segments)
        for block in reordered(self._reader, self._rows, self._scratch):
            samples, lacking = block.samples, width - block.samples.shape[1]
            samples = np.pad(samples, ((0, 0), (0, lacking))) if lacking else samples
            yield replace(block, samples=samples, headers=self.headers.take(slice(done, done + len(block))))
            done += len(block)
        self._reader.keep_up_to(_REMEMBERED)


def binned(geometry: Geometry, pairs: Relations, vp_vs: float | None) -> "Bins":
    """The bins that a stack of these traces has by default."""
    if vp_vs is not None and not 1 < vp_vs <= 10:
        raise UsageError(f"A Vp/Vs of {vp_vs:g} cannot be used. Give one above 1 and up to 10, such as 2.")
    from nsproc.geometry.axis import require_2d  # loads SciPy, which most exports can spare

    require_2d(geometry, "binning")
    return processing.bin_traces(geometry, pairs.source, pairs.receiver, vp_vs)


def _located(headers: TraceHeaders, traces: Version) -> Array:
    placed = np.isfinite(headers.offset + headers.source_position + headers.receiver_position)
    rows = np.flatnonzero(placed & (headers.component != Component.AUXILIARY))
    if len(rows) == 0:
        raise DataError(f"No trace of {traces.ref} has a source and a receiver. Check the line's geometry.")
    if left := len(headers) - len(rows):
        notes.warn(
            f"Sorting leaves out {notes.counted(left, 'trace')} of {traces.ref}: auxiliary, or without stations."
        )
    return rows


def _gather(block: TraceBlock) -> Gather:
    """Corrected shot times put records a fraction of a sample apart, so those are moved onto one time axis."""
    start = block.headers.start_time
    whole = start.min() + np.rint((start - start.min()) / block.interval) * block.interval
    gather = gather_of([replace(block, headers=block.headers.replace(start_time=whole))])
    gather.samples[gather.headers.dead] = 0
    return processing.shift(gather, start - whole) if np.abs(start - whole).max() > 1e-3 * block.interval else gather


def _bins(headers: TraceHeaders, geometry: Geometry, vp_vs: float | None) -> _Groups:
    bins = binned(geometry, geometry.locate(headers), vp_vs)
    return _Groups(bins.index + 1, bins.position[bins.index], headers.offset, (bins.x[bins.index], bins.y[bins.index]))


def _receivers(headers: TraceHeaders, geometry: Geometry) -> _Groups:
    stations = geometry.receivers
    rank = np.argsort(np.lexsort((stations.line, stations.position)))
    return _Groups(rank[geometry.locate(headers).receiver] + 1, headers.receiver_position, headers.offset)


def _offsets(headers: TraceHeaders, geometry: Geometry) -> _Groups:
    """Classes one receiver interval wide, centred on the offsets that the line has most."""
    from nsproc.geometry.places import points_of, spacing_of

    width = float(f"{spacing_of(points_of(geometry.receivers)):.3g}") or 1.0
    phase = np.angle(np.exp(2j * np.pi * headers.offset / width).sum()) / (2 * np.pi)
    number = np.rint(headers.offset / width - phase).astype(int)
    midpoint = (headers.source_position + headers.receiver_position) / 2
    return _Groups(number, (number + phase) * width, midpoint)


_BY = {"receiver": _receivers, "offset": _offsets}
