"""Writing picks: as text, or into the headers of their traces."""

from dataclasses import asdict
from pathlib import Path

from nsproc import formats
from nsproc.core import notes
from nsproc.core.errors import UsageError
from nsproc.core.names import GEOMETRY
from nsproc.project.archive import Archive
from nsproc.project.companions import find_on_line, modelled_times
from nsproc.project.exports.job import exporting, refuse_overwriting
from nsproc.project.results import Report
from nsproc.project.staleness import warn_if_stale


def export_picks(
    archive: Archive,
    reference: str,
    path: Path,
    *,
    model: str | None,
    traces: str | None,
    word: "formats.PickWord | None",
    force: bool,
) -> Report:
    version = archive.find(reference, "picks")
    in_headers = path.suffix.lower() in (".sgy", ".segy")
    if in_headers and model:
        raise UsageError("A header word has no place for modelled times. Leave --model out, or write CSV.")
    if not in_headers and (traces or word):
        raise UsageError("--traces, --byte, --word and --unit go with a .sgy file.")
    fitted = find_on_line(archive, model, "model", version)
    records = find_on_line(archive, traces or "raw", "traces", version) if in_headers else None
    line, word = archive.head(f"{version.line}/{GEOMETRY}"), word or formats.PickWord()
    refuse_overwriting(archive, path, force)
    inputs = {"picks": version, "fitted": fitted, "traces": records, GEOMETRY: line}
    with exporting(archive, "picks", path, inputs, **(asdict(word) if records else {})) as report:
        warn_if_stale(archive, [version])
        picks, stations = archive.load(version), archive.load(line) if line else None
        if records:
            reader = archive.trace_reader(records)
            headers = stations.fill(reader.traces.headers) if stations else reader.traces.headers
            layout = formats.common_layout(reader.traces.files)
            formats.write_header_picks(path, picks, word, layout, reader.blocks(), headers)
        else:
            modelled = modelled_times(archive, fitted, picks, stations) if fitted else None
            formats.write_picks(path, picks, stations, modelled)
        notes.inform(f"Wrote {version.ref} to {path}.")
    return report
