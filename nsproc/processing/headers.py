"""Setting header columns from expressions."""

from dataclasses import replace

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.errors import DataError, UsageError
from nsproc.core.traces import Component, Gather, TraceHeaders, TraceStream
from nsproc.processing.expressions import COLUMNS, Expression

_STATIONS = tuple(
    name for name in COLUMNS if name.startswith(("source_", "receiver_", "uphole_")) and not name.endswith("_static")
)
# Record and channel tie picks and geometry to a trace, and the statics' columns say what is in its samples.
_SETTABLE = ("dead", "scale", "start_time", "component", "cmp", *_STATIONS)


def check_header_arithmetic(column: str, *expressions: str) -> set[str]:
    """Refuse what cannot be set or parsed. Returns the columns of the geometry that are read or set."""
    if column not in _SETTABLE:
        raise UsageError(f'"{column}" cannot be set. These can: {", ".join(_SETTABLE)}.')
    return {column}.union(*(Expression(text).names for text in expressions)) & {*_STATIONS, "offset"}


def set_header(traces: TraceStream, column: str, value: str, where: str = "1") -> TraceStream:
    """Set a column to the expression `value`, on the traces for which `where` is true.

    `scale` multiplies the samples, `dead` zeroes them, and `start_time` moves a whole record's time axis.
    """
    check_header_arithmetic(column, value, where)
    formula, condition = Expression(value), Expression(where)

    def computed(headers: TraceHeaders) -> Array:
        chosen = np.nan_to_num(condition(headers)) != 0
        values = np.where(chosen, formula(headers), 1.0 if column == "scale" else headers[column])
        if (faulty := chosen & ~_fits(values, column, headers)).any():
            row = int(np.argmax(faulty))
            raise DataError(
                f'"{value}" is {values[row]:g} for record {headers.record[row]}, channel {headers.channel[row]}, '
                f"which {column} cannot be. Correct it, or leave such traces out with `where`."
            )
        return values

    def changed(headers: TraceHeaders, values: Array) -> TraceHeaders:
        if column == "start_time":
            return headers.replace(start_time=values, shot_shift=headers.shot_shift + values - headers.start_time)
        return headers if column == "scale" else headers.replace(**{column: values})

    def process(gather: Gather) -> Gather:
        values = computed(gather.headers)
        gather = replace(gather, headers=changed(gather.headers, values))
        if column == "start_time":
            if np.ptp(values) > 1e-6 * gather.interval:
                raise DataError(f"Record {gather.headers.record[0]} would have several start times. Give it one.")
            return replace(gather, start_time=float(values[0]))
        if column in ("scale", "dead"):
            gain = values if column == "scale" else values == 0
            return gather.with_samples(gather.samples * gain.astype(gather.samples.dtype)[:, None])
        return gather

    if not np.nan_to_num(condition(traces.headers)).any():
        notes.warn(f'"{where}" is true for no trace, so {column} stays as it is.')
    if column in _STATIONS:
        notes.warn(f"{column} changes only in this flow's headers. To correct it for good, import the geometry again.")
    return replace(traces.map(process), headers=changed(traces.headers, computed(traces.headers)))


def _fits(values: Array, column: str, headers: TraceHeaders) -> Array:
    if column == "component":
        return np.isin(values, list(Component))
    if headers[column].dtype.kind == "i":
        return (values == np.rint(values)) & (np.abs(values) < 2**31)
    return np.abs(values) <= np.finfo(np.float32).max
