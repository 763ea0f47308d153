"""SEG-Y and SU traces, a block at a time."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np
from segyio import BinField
from segyio import TraceField as Field

from nsproc.core.columns import Array
from nsproc.core.errors import FormatError
from nsproc.core.notes import inform, warn
from nsproc.core.recorded import TraceBlock
from nsproc.core.traces import FileLayout
from nsproc.formats.segy import words as w
from nsproc.formats.segy.framing import frame, header_bytes, stated_samples
from nsproc.formats.segy.headers import COORDINATES, HEIGHTS, Zeros, is_geographic, read_headers
from nsproc.formats.segy.samples import decode, unnormalized_share
from nsproc.formats.segy.words import TraceWords

_SUSPECT_IBM = 0.02  # share of unnormalized words; sound IBM has none, and IEEE read as IBM about 0.06
_LARGEST_SIGNED = 32767


def read_intervals(words: TraceWords) -> Array:
    """Each trace's sample interval in seconds, or 0.

    The extended interval of revision 2 comes first, then the trace's word, then the binary header's. A word
    above 32,767 may be a negative one, and yields to a smaller.
    """
    layout, stated = words.layout, 0.0
    if layout.header:
        stated = w.binary_word(layout.header, layout.byte_order, BinField.Interval, "H")
        if w.revision(layout) == 2:
            extended = w.binary_word(layout.header, layout.byte_order, w.EXTENDED_INTERVAL, "d")
            if 1e-6 < extended < 1e9:
                return np.full(len(words), extended / 1e6)
    own = words.unsigned(Field.TRACE_SAMPLE_INTERVAL)
    return np.where((own == 0) | ((own > _LARGEST_SIGNED) & (0 < stated <= _LARGEST_SIGNED)), stated, own) / 1e6


def without_garbled(words: TraceWords, samples: int) -> tuple[TraceWords, Array]:
    """A copy in which headers that are wrong about both length and interval are blank, and which those are."""
    layout = words.layout
    stated = w.binary_word(layout.header, layout.byte_order, BinField.Interval, "H") if layout.header else 0
    counts, intervals = words.unsigned(Field.TRACE_SAMPLE_COUNT), words.unsigned(Field.TRACE_SAMPLE_INTERVAL)
    garbled = ~np.isin(counts, (0, samples & 0xFFFF)) & ~np.isin(intervals, (0, stated)) & (stated > 0)
    raw = words.raw.copy()
    raw[garbled] = 0
    return TraceWords(raw, layout), garbled


class SegyReader:
    def __init__(self, path: Path, file: BinaryIO, interval: float | None = None) -> None:
        self.framing = frame(path, file)
        self.layout: FileLayout = self.framing.layout
        self.count = self.framing.count
        probe = self.framing.probe(file)
        if len(self.framing.runs) == 1:
            probe, garbled = without_garbled(probe, self.framing.runs[0].samples)
            if garbled.any():
                warn(
                    f"{path}: some trace headers contradict the binary header on both the number of samples and the "
                    "interval. They are taken to be damaged, and ignored; check the numbering and the geometry."
                )
        self._zeros = Zeros.of(probe)
        self._interval = interval
        intervals = read_intervals(probe)
        self._usual_interval = next((float(value) for value in intervals if value), 0.0)
        if interval is None:
            self._check_interval()
        self._remark(probe)

    def blocks(self, file: BinaryIO) -> Iterator[TraceBlock]:
        layout, width, doubted = self.layout, header_bytes(self.layout), False
        for piece in self.framing.pieces():
            raw = self.framing.read(file, piece)
            heads = raw[:, :width].copy()
            words, _ = without_garbled(TraceWords(heads, layout), piece.samples)
            samples, ibm_words = decode(raw[:, width:], layout.sample_format, layout.byte_order)
            if ibm_words is not None and not doubted and unnormalized_share(ibm_words) > _SUSPECT_IBM:
                doubted = True
                warn(
                    f"{self.framing.path}: many IBM samples are not normalized, as happens when IEEE samples are "
                    "labelled IBM. If the waveforms look distorted, set bytes 3225–3226 to 5."
                )
            headers = read_headers(words, self._zeros)
            intervals = read_intervals(words) if self._interval is None else np.full(len(words), self._interval)
            intervals[intervals == 0] = self._usual_interval
            for first, end in pairwise([0, *np.flatnonzero(np.diff(intervals)) + 1, len(words)]):
                block = TraceBlock(samples, float(intervals[first]), headers, heads, ibm_words)
                yield block if end - first == len(block) else block.take(slice(first, end))

    def _check_interval(self) -> None:
        path, layout = self.framing.path, self.layout
        if not self._usual_interval:
            binary = " and 3217–3218 of the binary header" if layout.header else ""
            raise FormatError(
                f"{path} has no sample interval: bytes 117–118 of the trace headers{binary} are zero. "
                "Set the word, or give the interval in seconds with --interval."
            )
        stated = w.binary_word(layout.header, layout.byte_order, BinField.Interval) if layout.header else 0
        if stated > 0 and abs(stated - self._usual_interval * 1e6) >= 1:
            warn(
                f"{path}: the binary header gives a sample interval of {stated} µs and the traces "
                f"{self._usual_interval * 1e6:g} µs, which is used. If that is wrong, give --interval."
            )

    def _remark(self, probe: TraceWords) -> None:
        path, runs, stated = self.framing.path, self.framing.runs, stated_samples(self.layout)
        if len(runs) == 1 and stated not in (0, runs[0].samples):
            warn(
                f"{path}: the binary header gives {stated} samples a trace, but the trace headers and the size of "
                f"the file give {runs[0].samples}, which is used."
            )
        if w.length_unit(self.layout) != 1:
            inform(f"{path.name} is in feet: converted to metres.")
        if is_geographic(probe).any():
            warn(
                f"{path}: the coordinates are longitudes and latitudes (bytes 89–90), and are not used. "
                "Import the geometry from tables in metres."
            )
        for at, scales in ((Field.SourceGroupScalar, COORDINATES), (Field.ElevationScalar, HEIGHTS)):
            odd = ~np.isin(probe[at], (0, *w.SCALARS)) & np.any([probe[word] for word in scales.values()], axis=0)
            if odd.any():
                warn(
                    f"{path}, bytes {at}–{at + 1}: the scalar {probe[at][odd][0]} is not a power of ten. It is "
                    "applied as it stands; check the geometry, or import it from tables."
                )
        scalar = probe[Field.ScalarTraceHeader]
        junk = (scalar != 0) & (scalar != probe.time_scalar)
        if (junk & ((probe[Field.DelayRecordingTime] != 0) | (probe[Field.SourceUpholeTime] != 0))).any():
            inform(f"{path.name}: {scalar[junk][0]} in bytes 215–216 is not taken as a time scalar; times are in ms.")
