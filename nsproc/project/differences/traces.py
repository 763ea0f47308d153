"""Changes to traces: which there are, their headers, and their samples, one record at a time."""

from typing import Any

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.notes import counted, listed, tracked
from nsproc.core.traces import Gather, TraceHeaders, TraceStream
from nsproc.project.differences.change import Change, amount, differs, figure

_STATION_HEADERS = [
    name
    for name in TraceHeaders.empty().columns()
    if name.startswith(("source", "receiver", "uphole")) and not name.endswith("_static")
]


def compare_traces(old: TraceStream, new: TraceStream) -> Change:
    change = Change()
    for verb, one, other in (("added", new, old), ("removed", old, new)):
        alone = np.setdiff1d(one.records, other.records)
        change.figures[f"records_{verb}"] = alone.tolist()
        if len(alone):
            change.lines.append(f"{counted(len(alone), 'record')} {verb}: {listed(alone)}.")
        single = (other.headers.find(one.headers) < 0) & ~np.isin(one.headers.record, alone)
        _tell(change, f"traces_{verb}", verb, one.headers, single)
    rows = old.headers.find(new.headers)
    before, after = old.headers.take(rows[rows >= 0]), new.headers.take(rows >= 0)
    _compare_headers(before, after, change)
    _compare_samples(old, new, after.take(before.scale * after.scale < 0), change)
    return change


def shared_traces(old: Gather, new: Gather) -> tuple[Gather, Gather]:
    """Those that both have, row for row, over the samples that both have."""
    rows, length = old.headers.find(new.headers), min(old.samples.shape[1], new.samples.shape[1])
    before, after = old.take(rows[rows >= 0]), new.take(rows >= 0)
    return before.with_samples(before.samples[:, :length]), after.with_samples(after.samples[:, :length])


def _tell(change: Change, name: str, text: str, headers: TraceHeaders, which: Array) -> None:
    change.figures[name] = count = int(which.sum())
    if count:
        records, channels = np.unique(headers.record[which]), np.unique(headers.channel[which])
        change.lines.append(f"{counted(count, 'trace')} {text}: record {listed(records)}; channel {listed(channels)}.")


def _compare_headers(old: TraceHeaders, new: TraceHeaders, change: Change) -> None:
    retimed = np.abs((new.start_time - new.shot_shift) - (old.start_time - old.shot_shift)) > 1e-12
    placed = np.any([differs(old[name], new[name]) for name in _STATION_HEADERS], axis=0)
    for name, text, which in (
        ("killed", "killed", new.dead & ~old.dead),
        ("revived", "no longer dead", old.dead & ~new.dead),
        ("other_component", "of another component", old.component != new.component),
        ("other_start_time", "with another start time", retimed),
        ("other_statics", "with other statics applied", old.solutions != new.solutions),
        ("other_station_headers", "with other stations or coordinates in the headers", placed),
    ):
        _tell(change, name, text, new, which)
    rows = np.flatnonzero(old.shot_shift != new.shot_shift)
    rows = rows[np.unique(new.record[rows], return_index=True)[1]]
    shifts = [(int(new.record[row]), 1e3 * old.shot_shift[row], 1e3 * new.shot_shift[row]) for row in rows]
    change.figures["shot_shifts"] = [{"record": r, "shift_ms": [figure(a), figure(b)]} for r, a, b in shifts]
    if shifts:
        named = listed(f"{record} ({amount(now - was, '+')} ms)" for record, was, now in shifts)
        change.lines.append(f"The shot-time correction changed for record {named}.")


def _compare_samples(old: TraceStream, new: TraceStream, opposite: TraceHeaders, change: Change) -> None:
    """Sample by sample, leaving out what kills and reversals explain.

    `opposite` are the traces whose scales differ in sign. Only their samples tell whether they were reversed, for
    processing moves the sign from the scale into the samples.
    """
    flipped = np.zeros(len(opposite), bool)
    records = np.intersect1d(old.records, new.records)
    entries: list[dict[str, Any]] = []
    axes: dict[str, list[int]] = {}
    power, misfit, compared = 0.0, 0.0, 0
    for record in tracked(records.tolist(), "Comparing records", len(records)):
        first, second = old.read(record), new.read(record)
        was, now = (f"{g.samples.shape[1]:,} samples at {1e3 * g.interval:.10g} ms" for g in (first, second))
        if was != now:
            axes.setdefault(f"from {was} to {now}", []).append(record)
        if first.interval != second.interval:
            continue
        first, second = shared_traces(first, second)
        live = first.headers.dead == second.headers.dead
        before, after = first.samples[live].astype(float), second.samples[live].astype(float)
        rows = opposite.find(second.headers)[live]
        flips = (rows >= 0) & (np.nansum(before * after, axis=1) < 0)
        flipped[rows[flips]] = True
        after[flips] *= -1
        changed = int(differs(before, after).any(axis=1).sum())
        before, after = (np.nan_to_num(side, posinf=0, neginf=0) for side in (before, after))
        own_power, own_misfit = float(np.sum(before**2)), float(np.sum((after - before) ** 2))
        power, misfit, compared = power + own_power, misfit + own_misfit, compared + len(before)
        if changed:
            entries.append({"record": record, "traces": changed, "rms_percent": _percent(own_misfit, own_power)})
    _tell(change, "reversed", "reversed in polarity", opposite, flipped)
    for text, numbers in axes.items():
        change.lines.append(f"The time axis changed {text}: record {listed(numbers)}.")
    total, percent = sum(entry["traces"] for entry in entries), _percent(misfit, power)
    change.figures["other_time_axis"] = sorted(record for numbers in axes.values() for record in numbers)
    change.figures["samples"] = {"compared": compared, "changed": total, "rms_percent": percent, "records": entries}
    if entries:
        most = max(entries, key=lambda entry: entry["rms_percent"] or 0)
        size = "" if percent is None else f", by an RMS of {amount(percent)} % of the first's amplitude"
        where = f"in {counted(len(entries), 'record')}{size}; most in record {most['record']}"
        change.lines.append(f"The samples of {total:,} of {counted(compared, 'trace')} changed, {where}.")
    elif compared and change.lines:
        change.lines.append("Otherwise the samples are the same.")


def _percent(misfit: float, power: float) -> float | None:
    return figure(100 * np.sqrt(misfit / power)) if power else None
