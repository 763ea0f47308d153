"""Where the traces of a SEG-Y or SU file lie. The headers' claims are tested against the size of the file."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
from segyio import BinField, TraceField

from nsproc.core.columns import Array
from nsproc.core.errors import FormatError
from nsproc.core.notes import counted
from nsproc.core.traces import FileLayout
from nsproc.formats.segy import words as w
from nsproc.formats.segy.samples import IEEE, TYPES, UNSUPPORTED, sample_bytes
from nsproc.formats.segy.words import FILE_HEADER_BYTES, TEXT_BYTES, TRACE_HEADER_BYTES, ByteOrder, TraceWords

BLOCK_BYTES = 8 << 20
MAX_STANZAS = 10_000  # extended text headers: 32 MB
_PROBES = 256  # headers that stand for the whole file when it is opened
_ORDERS: tuple[ByteOrder, ...] = ("big", "little")


@dataclass(frozen=True)
class Run:
    """Consecutive traces of one length."""

    start: int  # byte
    count: int
    samples: int
    stride: int  # bytes in a trace, with its headers


@dataclass(frozen=True)
class Framing:
    path: Path
    layout: FileLayout
    runs: tuple[Run, ...]

    @property
    def count(self) -> int:
        return sum(run.count for run in self.runs)

    def pieces(self, size: int = BLOCK_BYTES) -> Iterator[Run]:
        """The runs, cut to about `size` bytes."""
        for run in self.runs:
            step = max(1, size // run.stride)
            for first in range(0, run.count, step):
                yield replace(run, start=run.start + first * run.stride, count=min(step, run.count - first))

    def read(self, file: BinaryIO, piece: Run) -> Array:
        """(trace, byte)"""
        raw = np.empty((piece.count, piece.stride), np.uint8)
        file.seek(piece.start)
        if file.readinto(raw.data) != raw.size:  # type: ignore[attr-defined]
            raise FormatError(f"{self.path} became shorter while it was being read. Try again when it is complete.")
        return raw

    def probe(self, file: BinaryIO) -> TraceWords:
        """Trace headers from all over the file, the first and last among them."""
        wanted = np.unique(np.linspace(0, self.count - 1, _PROBES).astype(np.int64))
        ends = np.cumsum([run.count for run in self.runs])
        raw = bytearray()
        for trace, row in zip(wanted, np.searchsorted(ends, wanted, side="right"), strict=True):
            run = self.runs[row]
            raw += _read(file, int(run.start + (trace - ends[row] + run.count) * run.stride), TRACE_HEADER_BYTES)
        return TraceWords(np.frombuffer(raw, np.uint8).reshape(-1, TRACE_HEADER_BYTES), self.layout)


def header_bytes(layout: FileLayout) -> int:
    """Bytes before each trace's samples: revision 2 allows further headers after the standard one."""
    if w.revision(layout) < 2:
        return TRACE_HEADER_BYTES
    # The count has two bytes in revision 2.1, and four in 2.0.
    extra = w.binary_word(layout.header, layout.byte_order, w.EXTRA_TRACE_HEADERS, "H")
    if not extra and layout.header[w.REVISION] != 1:
        extra = w.binary_word(layout.header, layout.byte_order, w.EXTRA_TRACE_HEADERS, "I")
    return TRACE_HEADER_BYTES * (1 + int(extra))


def stated_samples(layout: FileLayout) -> int:
    """The binary header's number of samples in a trace, or 0."""
    if not layout.header:
        return 0
    extended = w.revision(layout) == 2 and w.binary_word(layout.header, layout.byte_order, w.EXTENDED_SAMPLES, "I")
    return int(extended or w.binary_word(layout.header, layout.byte_order, BinField.Samples, "H"))


def frame(path: Path, file: BinaryIO) -> Framing:
    """Tell SEG-Y from SU, and the byte order, by which reading accounts for the whole file."""
    size = os.fstat(file.fileno()).st_size
    head = _read(file, 0, FILE_HEADER_BYTES)
    failure = None
    if len(head) == FILE_HEADER_BYTES:
        for order in _ORDERS:
            code = int(w.binary_word(head, order, BinField.Format))
            if code in TYPES or code in UNSUPPORTED:
                try:
                    return _frame_segy(path, file, FileLayout("segy", order, code, head), size)
                except FormatError as error:
                    failure = error
    framing = _frame_su(path, file, size)
    if framing is not None:
        return framing
    if failure is not None:
        raise failure
    if head[:1] in (b"C", b"\xc3") and head[80:81] == head[:1]:
        if len(head) < FILE_HEADER_BYTES:
            raise FormatError(f"{path} is cut off within its SEG-Y file header, at {size:,} bytes. Copy it again.")
        raise FormatError(
            f"{path}, bytes 3225–3226: {w.binary_word(head, 'big', BinField.Format)} is not a SEG-Y sample format. "
            "Correct the word (1 is IBM and 5 is IEEE floating point), or export the file again."
        )
    raise FormatError(
        f"{path} is not a SEG-Y, SU or SEG-2 file, or it is cut off within its first trace. "
        "Check that it is the right file; convert other formats to SEG-Y first."
    )


def _frame_segy(path: Path, file: BinaryIO, layout: FileLayout, size: int) -> Framing:
    if layout.sample_format in UNSUPPORTED:
        raise FormatError(
            f"{path} has sample format {layout.sample_format} ({UNSUPPORTED[layout.sample_format]}), which nsproc "
            "does not read. Export it again with floating-point samples."
        )
    failures = []
    for start, end in _extents(file, layout, size):
        try:
            runs = _find_runs(path, file, layout, start, end)
        except FormatError as error:
            failures.append(error)
        else:
            return Framing(path, replace(layout, header=_read(file, 0, start), trailer=_read(file, end, -1)), runs)
    raise failures[0]


def _extents(file: BinaryIO, layout: FileLayout, size: int) -> Iterator[tuple[int, int]]:
    """Where the traces may begin and end, the likeliest first. Older files may hold junk in the words that say."""
    head, order = layout.header, layout.byte_order
    stanzas, first, end = int(w.binary_word(head, order, BinField.ExtendedHeaders)), 0, size
    if w.revision(layout) == 2:
        first = int(w.binary_word(head, order, w.FIRST_TRACE, "Q"))
        trailers = int(w.binary_word(head, order, w.TRAILER_STANZAS, "i"))
        end -= TEXT_BYTES * trailers if 0 < trailers <= min(MAX_STANZAS, size // TEXT_BYTES - 1) else 0
    if FILE_HEADER_BYTES <= first < min(end, MAX_STANZAS * TEXT_BYTES):
        yield first, end
    if stanzas == -1:
        stanzas = _count_stanzas(file)
    if 0 < stanzas <= MAX_STANZAS:
        start = FILE_HEADER_BYTES + TEXT_BYTES * stanzas
        if w.revision(layout) > 0 or _is_text(_read(file, FILE_HEADER_BYTES, TRACE_HEADER_BYTES)):
            yield start, end
            if _is_text(_read(file, FILE_HEADER_BYTES, TRACE_HEADER_BYTES)):
                return
        else:
            yield FILE_HEADER_BYTES, end
            yield start, end
            return
    yield FILE_HEADER_BYTES, end


def _is_text(data: bytes) -> bool:
    return bool(data) and min(data) >= ord("\t")


def _count_stanzas(file: BinaryIO) -> int:
    for count in range(MAX_STANZAS):
        opening = _read(file, FILE_HEADER_BYTES + count * TEXT_BYTES, 80)
        if any("((seg:endtext))" in opening.decode(code).replace(" ", "").lower() for code in ("latin-1", "cp037")):
            return count + 1
    return 0


def _find_runs(path: Path, file: BinaryIO, layout: FileLayout, start: int, end: int) -> tuple[Run, ...]:
    if end <= start:
        raise FormatError(f"{path} has a SEG-Y file header but no traces. Copy or export it again.")
    own = _own_samples(file, layout, start)
    lengths = [samples for samples in dict.fromkeys([stated_samples(layout), own]) if samples]
    if not lengths:
        raise FormatError(
            f"{path} does not say how long its traces are: bytes 3221–3222 of the binary header and 115–116 of the "
            "first trace header are zero. Set one of them."
        )
    guesses = [_run(layout, start, end, samples) for samples in lengths]
    fitting = [run for run in guesses if start + run.count * run.stride == end]
    for run in fitting:
        if (Framing(path, layout, (run,)).probe(file).unsigned(TraceField.TRACE_SAMPLE_COUNT) == own).all():
            return (run,)
    walked, reached = _walk(file, layout, start, end)
    if reached == end:
        return walked
    # Traces that agree on their length up to a broken last one are cut off, whatever else would divide the size.
    steady = len(walked) == 1 and walked[0].count > 1 and end - reached < walked[0].stride
    if fitting and not steady:
        return (fitting[0],)
    raise _cut_off(path, walked[0] if steady else guesses[0], end)


def _frame_su(path: Path, file: BinaryIO, size: int) -> Framing | None:
    whole, broken = [], []
    for order in _ORDERS:
        layout = FileLayout("su", order, IEEE)
        samples = _own_samples(file, layout, 0)
        run = _run(layout, 0, size, samples)
        if not samples or not run.count or _is_text(_read(file, 0, TRACE_HEADER_BYTES)):
            continue
        framing = Framing(path, layout, (run,))
        if (framing.probe(file).unsigned(TraceField.TRACE_SAMPLE_COUNT) == samples).all():
            if run.count * run.stride == size:
                whole.append(framing)
            elif _own_samples(file, layout, run.stride) == samples:
                broken.append(run)
    if broken and not whole:
        raise _cut_off(path, broken[0], size)
    return min(whole, key=lambda framing: _exponent_scatter(file, framing), default=None)


def _exponent_scatter(file: BinaryIO, framing: Framing) -> float:
    """Floats read in the wrong byte order have random exponents. This settles lengths that read alike both ways."""
    raw = framing.read(file, replace(framing.runs[0], count=min(framing.count, 16)))[:, TRACE_HEADER_BYTES:]
    bits = raw.view(w.mark(framing.layout.byte_order) + "u4")
    exponents = bits[bits != 0] >> 23 & 0xFF
    return float(exponents.std() + abs(exponents.mean() - 127) / 4) if exponents.size else 0.0


def _walk(file: BinaryIO, layout: FileLayout, start: int, end: int) -> tuple[tuple[Run, ...], int]:
    """Follow each trace's own length. Returns the whole traces found, and the byte after them."""
    runs: list[Run] = []
    while samples := _own_samples(file, layout, start):
        run = _run(layout, start, end, samples)
        if not run.count:
            break
        count = 1
        while count < run.count and _own_samples(file, layout, start + count * run.stride) == samples:
            count += 1
        runs.append(replace(run, count=count))
        start += count * run.stride
    return tuple(runs), start


def _run(layout: FileLayout, start: int, end: int, samples: int) -> Run:
    stride = header_bytes(layout) + samples * sample_bytes(layout.sample_format)
    return Run(start, (end - start) // stride, samples, stride)


def _own_samples(file: BinaryIO, layout: FileLayout, start: int) -> int:
    return int.from_bytes(_read(file, start + TraceField.TRACE_SAMPLE_COUNT - 1, 2), layout.byte_order)


def _cut_off(path: Path, run: Run, end: int) -> FormatError:
    return FormatError(
        f"{path} is cut off: after {counted(run.count, 'whole trace')} of {counted(run.samples, 'sample')}, trace "
        f"{run.count + 1:,} has only {end - run.start - run.count * run.stride:,} of its {run.stride:,} bytes. "
        "Copy the file again; if it is complete, its headers give the wrong number of samples or sample format."
    )


def _read(file: BinaryIO, start: int, size: int) -> bytes:
    file.seek(start)
    return file.read(size)
