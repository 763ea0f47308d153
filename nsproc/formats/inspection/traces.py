"""Looking through a trace file, a block at a time."""

from typing import Any

import numpy as np
from segyio import TraceField

from nsproc.core.numbering import numbered
from nsproc.core.traces import UNNUMBERED, Component, FileLayout, TraceHeaders
from nsproc.formats.inspection.result import Inspection, Range, ranges
from nsproc.formats.segy import words as w
from nsproc.formats.segy.header_map import NAMES, TRACE_HEADER_BYTES, WIDTHS
from nsproc.formats.segy.samples import IBM, TYPES
from nsproc.formats.segy.text import text_lines
from nsproc.formats.traces import open_traces, with_positions

_FORMATS = {"segy": "SEG-Y", "su": "Seismic Unix", "seg2": "SEG-2", "text": "text matrix", "miniseed": "miniSEED"}
_WORD_NAMES = {int(word): str(word) for word in TraceField.enums()} | {at: name for name, at in NAMES.items()}
_PLACES = [f"{end}_{name}" for end in ("source", "receiver") for name in ("station", "position", "x", "y", "elevation")]


def inspect_traces(found: Inspection, **options: Any) -> None:
    found.kind = "traces"
    file = open_traces(found.path, **options)
    layout, is_segy = file.layout, file.layout.format in ("segy", "su")
    found.format = _FORMATS.get(layout.format, layout.format)
    if layout.format != "text":
        found.facts |= {"byte_order": f"{layout.byte_order}-endian", "sample_format": layout.sample_format}
    if is_segy:
        _describe_segy(found, layout)
    found.facts |= {"traces": file.count} | ({"crs": file.crs} if file.crs else {})
    parts, sampling, word_ranges, invalid = [], [], [], 0
    for block in file.blocks():
        parts.append(block.headers)
        finite = np.isfinite(block.samples)
        invalid += finite.size - int(finite.sum())
        peak = np.abs(np.where(finite, block.samples, 0), dtype=np.float64).max(axis=1, initial=0)
        sizes = np.full(len(block), block.samples.shape[1]), np.full(len(block), block.interval)
        sampling.append((*sizes, peak * np.abs(block.headers.scale)))
        if is_segy:
            words = w.TraceWords(block.file_headers[:, :TRACE_HEADER_BYTES], FileLayout("su", layout.byte_order, 0))
            word_ranges.append([(v.min(), v.max(), np.count_nonzero(v)) for v in map(words.__getitem__, WIDTHS)])
    if invalid:
        found.warn(f"{found.path}: {invalid:,} samples are infinite or not numbers. Check the sample format.")
    found.values = ranges(dict(zip(("samples", "interval", "peak_amplitude"), np.hstack(sampling), strict=True)))
    _describe_headers(found, TraceHeaders.concatenate(parts))
    if is_segy:
        low, high, count = np.array(word_ranges).transpose(2, 0, 1)
        found.words = [
            Range(f"{at}-{at + width - 1} {_WORD_NAMES[at]}", int(used), float(least), float(most))
            for (at, width), least, most, used in zip(
                WIDTHS.items(), low.min(0), high.max(0), count.sum(0), strict=True
            )
            if used
        ]


def _describe_segy(found: Inspection, layout: FileLayout) -> None:
    code = layout.sample_format
    found.facts["sample_type"] = "IBM float32" if code == IBM else np.dtype(TYPES[code]).name
    if layout.header:
        found.facts |= {"revision": w.revision(layout), "length_unit": "m" if w.length_unit(layout) == 1 else "ft"}
        found.facts["text_encoding"], found.text = text_lines(layout.header[: w.TEXT_BYTES])
        if stanzas := (len(layout.header) - w.FILE_HEADER_BYTES) // w.TEXT_BYTES:
            found.facts["extended_text_headers"] = stanzas
    if layout.header_map:
        found.facts["header_map"] = layout.header_map


def _describe_headers(found: Inspection, headers: TraceHeaders) -> None:
    found.facts["records"] = len(np.unique(numbered(headers).record))
    for code, count in zip(*np.unique(headers.component, return_counts=True), strict=True):
        if code != Component.UNKNOWN:
            found.facts[f"{Component(code).name.lower()}_traces"] = int(count)
    if headers.dead.any():
        found.facts["dead_traces"] = int(headers.dead.sum())
    headers = with_positions(headers)
    columns = {name: headers[name][headers[name] != UNNUMBERED] for name in ("record", "channel")}
    columns |= {name: headers[name] for name in ("start_time", *_PLACES, "uphole_time")}
    columns |= {name: headers[name] for name in ("source_depth", "file_static") if headers[name].any()}
    found.values += ranges(columns | {"offset": headers.offset})
