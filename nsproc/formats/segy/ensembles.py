"""The header words of traces that are not in the order of their recording: sorted gathers, and stacks."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from segyio import BinField
from segyio import TraceField as Field

from nsproc.core.columns import Array
from nsproc.core.traces import TraceHeaders
from nsproc.formats.segy.editing import Editor
from nsproc.formats.segy.file_header import FileHeader
from nsproc.formats.segy.words import TraceWords, factor, length_unit

_SORTING_CODES = {"cmp": 2, "stack": 4, "receiver": 6, "offset": 7, "conversion point": 9}  # of bytes 3229–3230
_LARGEST = 32767
_CHECK = "Check the line's geometry."


@dataclass(frozen=True, eq=False)
class Ensembles:
    """For each trace of a file, the rising number of its ensemble and, if that is a bin, its centre on the map."""

    sorting: Literal["cmp", "stack", "receiver", "offset", "conversion point"]
    number: Array
    centre: tuple[Array, Array] | None = None

    def describe(self, header: FileHeader) -> None:
        most = min(int(np.unique(self.number, return_counts=True)[1].max()), _LARGEST)
        header.set(BinField.SortingCode, _SORTING_CODES[self.sorting])
        header.set(BinField.Traces, most)
        header.set(BinField.AuxTraces, 0)
        header.set(BinField.EnsembleFold, most)

    def write(self, editor: Editor, words: TraceWords, current: TraceHeaders) -> None:
        """For the traces that follow those that `editor` has done."""
        rows, every = editor.done + np.arange(len(words)), np.ones(len(words), bool)
        words.put(Field.TRACE_SEQUENCE_FILE, rows + 1)
        words.put(Field.CDP_TRACE, rows + 1 - np.searchsorted(self.number, self.number[rows]))
        if self.centre is not None:
            words.put(Field.CDP, self.number[rows])
            unit = length_unit(words.layout) * factor(words[Field.SourceGroupScalar])
            for position, values in zip((Field.CDP_X, Field.CDP_Y), self.centre, strict=True):
                if words.layout.format == "segy":  # SU has other uses for these bytes
                    editor.put(words, position, values[rows] / unit, every, "CMP coordinate", _CHECK)
        if self.sorting == "stack":
            words.put(Field.NStackedTraces, np.minimum(current.fold, _LARGEST))
            words.put(Field.ElevationScalar, -100)
            heights = {
                Field.ReceiverGroupElevation: current.receiver_elevation,
                Field.SourceSurfaceElevation: current.source_elevation,
                Field.ReceiverDatumElevation: current.datum,
                Field.SourceDatumElevation: current.datum,
            }
            for position, values in heights.items():
                editor.put(words, position, 100 * values, every, "elevation", _CHECK)
