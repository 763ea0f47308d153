"""A geometry as the three tables that would import it."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import UsageError
from nsproc.core.geometry import Geometry, Stations
from nsproc.core.traces import Component
from nsproc.formats.files import replacing
from nsproc.formats.tables.writer import write_table

SPS_SUFFIXES = {"sources": ".sps", "receivers": ".rps", "relations": ".xps"}


def names_sps(path: Path) -> bool:
    return path.suffix.lower() in SPS_SUFFIXES.values()


def geometry_files(path: Path) -> dict[str, Path]:
    """`L.sps` stands for L.sps, L.rps and L.xps; `L.csv` for L-sources.csv, L-receivers.csv and L-relations.csv."""
    if path.suffix.lower() in (".csv", ".xlsx"):
        return {role: path.with_stem(f"{path.stem}-{role}") for role in SPS_SUFFIXES}
    if not names_sps(path):
        raise UsageError(f"The extension of {path} names no format for a geometry. Use .sps, .csv or .xlsx.")
    return {role: path.with_suffix(s.upper() if path.suffix.isupper() else s) for role, s in SPS_SUFFIXES.items()}


@contextmanager
def replacing_all(paths: Mapping[str, Path]) -> Iterator[dict[str, Path]]:
    """As `replacing`, for files that belong together: none appears until all are written."""
    with ExitStack() as stack:
        yield {role: stack.enter_context(replacing(path)) for role, path in paths.items()}


def write_geometry_tables(paths: Mapping[str, Path], geometry: Geometry) -> None:
    """Write, as CSV, those of the sources, receivers and relations that `paths` names."""
    relations = relation_ranges(geometry)
    names = np.array([Component(code).name.lower() if code else "" for code in relations["component"].tolist()], str)
    tables = {
        "sources": _station_columns(geometry.sources),
        "receivers": _station_columns(geometry.receivers),
        "relations": {
            name: values
            for name, values in (relations | {"component": names}).items()
            if values.dtype.kind != "U" or (values != "").any()
        },
    }
    with replacing_all(paths) as temporary:
        for role, path in temporary.items():
            write_table(path, tables[role])


def _station_columns(stations: Stations) -> dict[str, Array]:
    filled = stations.filled_columns()
    columns = {name: stations[name] for name in ("station", "x", "y", "elevation", "position")}
    columns |= {name: filled[name] for name in ("line", "index", "depth") if name in filled}
    return columns | ({"uphole_ms": stations.uphole_time * 1e3} if "uphole_time" in filled else {})


def relation_ranges(geometry: Geometry) -> dict[str, Array]:
    """The relations as runs of consecutive channels on evenly numbered receivers of one line."""
    traces = geometry.relations.sorted()
    receivers = geometry.receivers
    number, index = receivers.station[traces.receiver], receivers.index[traces.receiver]
    line = np.unique(receivers.line, return_inverse=True)[1][traces.receiver]
    step = np.round(np.diff(number), 6)
    joins = (np.diff(traces.key) == 1) & (step != 0)
    for values in (traces.source, traces.component, line, index):
        joins &= np.diff(values) == 0
    joins[1:] &= ~joins[:-1] | (step[1:] == step[:-1])
    first = np.flatnonzero(np.append(True, ~joins)[: len(traces)])
    last = np.append(first[1:], len(traces))[: len(first)] - 1
    sources = geometry.sources.take(traces.source[first])
    return {
        "record": traces.record[first],
        "source": sources.station,
        "first_channel": traces.channel[first],
        "last_channel": traces.channel[last],
        "first_receiver": number[first],
        "last_receiver": number[last],
        "channel_step": np.ones(len(first), np.int64),
        "source_line": sources.line,
        "source_index": sources.index,
        "receiver_line": receivers.line[traces.receiver[first]],
        "receiver_index": index[first],
        "component": traces.component[first],
    }
