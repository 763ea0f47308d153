"""The words of SEG-Y headers. Positions count from 1, as in the standard, and are named by segyio."""

import struct
from dataclasses import dataclass

import numpy as np
from segyio import BinField, TraceField

from nsproc.core.columns import Array
from nsproc.core.traces import FileLayout
from nsproc.core.units import FOOT
from nsproc.formats.segy.header_map import WIDTHS, Word, words_of
from nsproc.formats.segy.samples import ByteOrder, from_ibm, mark, to_ibm

TEXT_BYTES = 3200
FILE_HEADER_BYTES = 3600

# Words of the binary header that came with revision 2.
EXTENDED_SAMPLES = 3269
EXTENDED_INTERVAL = 3273
BYTE_ORDER_MARK = 3297
REVISION = 3501
EXTRA_TRACE_HEADERS = 3507
TRACE_COUNT = 3513
FIRST_TRACE = 3521
TRAILER_STANZAS = 3529

TIME_WORDS = range(TraceField.SourceUpholeTime, TraceField.MuteTimeEND + 1, 2)
SCALARS = (1, 10, 100, 1000, 10000, -1, -10, -100, -1000, -10000)
_LARGEST_FLOAT = 1e12  # a floating-point word beyond this is junk


def binary_word(header: bytes, order: ByteOrder, position: int, kind: str = "h") -> float:
    """A word of the binary header; `kind` is a code of the struct module."""
    return struct.unpack_from(mark(order) + kind, header, position - 1)[0]


def set_binary_word(header: bytearray, order: ByteOrder, position: int, value: float, kind: str = "h") -> None:
    struct.pack_into(mark(order) + kind, header, position - 1, value)


def revision(layout: FileLayout) -> int:
    """The major revision, in whichever of the two bytes the writer put it. SU counts as 0."""
    major = next((byte for byte in layout.header[REVISION - 1 : REVISION + 1] if byte), 0)
    return major if major <= 2 else 0


def length_unit(layout: FileLayout) -> float:
    """Metres in the file's unit of length."""
    in_feet = layout.header and binary_word(layout.header, layout.byte_order, BinField.MeasurementSystem) == 2
    return FOOT if in_feet else 1.0


def factor(scalar: Array | int) -> Array:
    """What a scalar multiplies by: a negative one divides, and zero means one."""
    size = np.maximum(np.abs(np.asarray(scalar, np.float64)), 1)
    return np.where(np.asarray(scalar) < 0, 1 / size, size)


def scaled(values: Array, scalar: Array) -> Array:
    """Words in their unit. Dividing, where `factor` would multiply, keeps 1234 and −10 at exactly 123.4."""
    return values * np.maximum(scalar, 1.0) / np.maximum(-scalar, 1.0)


@dataclass(frozen=True, eq=False)
class TraceWords:
    """Trace headers as bytes, (trace, byte), read and written in place a word at a time for all traces."""

    raw: Array
    layout: FileLayout

    def __len__(self) -> int:
        return len(self.raw)

    def word(self, position: int) -> Word:
        """Where the layout's header map puts the word that the standard has at `position`."""
        return words_of(self.layout.header_map)[position]

    def _column(self, word: Word) -> Array:
        kind = mark(self.layout.byte_order) + ("u4" if word.kind == "ibm" else word.kind)
        return self.raw[:, word.span.start - 1 : word.span.stop - 1].view(kind)[:, 0]

    def __getitem__(self, position: int) -> Array:
        word = self.word(position)
        if word.byte is None:
            return np.full(len(self), word.fixed, np.int64)
        column = self._column(word)
        if word.is_whole:
            return column.astype(np.int64)
        with np.errstate(invalid="ignore"):
            values = (from_ibm(column.astype(np.uint32))[0] if word.kind == "ibm" else column).astype(np.float64)
        return np.where(np.abs(values) < _LARGEST_FLOAT, values, 0)

    def unsigned(self, position: int) -> Array:
        return self[position] & ((1 << 8 * WIDTHS[position]) - 1)

    def fits(self, values: Array, position: int) -> Array:
        word = self.word(position)
        limit = 2 ** (8 * len(word.span) - 1) if word.is_whole and word.byte else _LARGEST_FLOAT
        return (np.rint(values) >= -limit) & (np.rint(values) < limit)

    def nearest(self, values: Array, position: int) -> Array:
        """The values as the word would hold them."""
        word = self.word(position)
        return np.rint(values) if word.is_whole else values if word.kind == "f8" else values.astype(np.float32)

    def put(self, position: int, values: Array | int, where: Array | bool = True) -> None:
        """Store numbers that are known to fit the word, signed or unsigned. A word without bytes takes none."""
        word, stored = self.word(position), np.where(where, values, 0)
        if word.is_whole:
            stored = np.rint(stored).astype(np.int64)
        elif word.kind == "ibm":
            stored = to_ibm(stored.astype(np.float32))
        if word.byte is not None:
            np.copyto(self._column(word), stored, casting="unsafe", where=where)

    @property
    def time_scalar(self) -> Array:
        """Bytes 215–216, with 1 for zero and for junk.

        Before revision 1 these bytes were free, so there only a divisor such as −10 is believed; in SU, nothing.
        """
        scalar = self[TraceField.ScalarTraceHeader]
        if not scalar.any():
            return np.ones_like(scalar)
        believed = np.isin(scalar, SCALARS) & (self.layout.format == "segy")
        return np.where(believed & ((scalar < 0) | (revision(self.layout) > 0)), scalar, 1)

    def seconds(self, position: int) -> Array:
        return scaled(self[position], self.time_scalar) / 1000


def swap_byte_order(raw: Array) -> Array:
    """Trace headers in the other byte order."""
    return np.ascontiguousarray(raw[:, [at + width - 2 - i for at, width in WIDTHS.items() for i in range(width)]])
