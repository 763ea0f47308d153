"""Changes to picks, record by record."""

from typing import Any

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.corrections import count_corrections
from nsproc.core.notes import counted, listed
from nsproc.core.picks import Picks
from nsproc.project.differences.change import Change, Spread, amount, differs, figure

_RECORDS = 10  # that get a line each; the figures have all


def compare_picks(old: Picks, new: Picks) -> Change:
    rows = old.times.find(new.times)
    before, after = old.times.take(rows[rows >= 0]), new.times.take(rows >= 0)
    moved = differs(before.time, after.time)
    shift = 1e3 * (after.time - before.time)[moved]
    records = {
        "added": new.times.record[rows < 0],
        "removed": old.times.record[new.times.find(old.times) < 0],
        "moved": after.record[moved],
    }
    counts = {verb: len(numbers) for verb, numbers in records.items()}
    change = Change(figures={"wave": [old.wave, new.wave], **counts, "unmoved": int((~moved).sum())})
    if old.wave != new.wave:
        change.lines.append(f"The waves differ: these are {old.wave.upper()} and {new.wave.upper()} picks.")
    if any(counts.values()):
        change.lines.append(f"Picks: {', '.join(f'{change.figures[verb]:,} {verb}' for verb in (*counts, 'unmoved'))}.")
    if spread := Spread.of(shift):
        row = np.flatnonzero(moved)[spread.row]
        record, channel = int(after.record[row]), int(after.channel[row])
        change.figures.update(spread.figures("ms"), largest_at={"record": record, "channel": channel})
        change.lines.append(f"Those that moved: {spread.text('ms')} at record {record}, channel {channel}.")
    change.figures["records"] = by_record = _by_record(records, shift)
    for entry in sorted(by_record, key=lambda e: -sum(e[verb] for verb in records))[:_RECORDS]:
        parts = ", ".join(f"{entry[verb]:,} {verb}" for verb in records if entry[verb])
        size = f" (mean {amount(entry['mean_ms'], '+')} ms, RMS {amount(entry['rms_ms'])} ms)" if entry["moved"] else ""
        change.lines.append(f"  Record {entry['record']}: {parts}{size}.")
    if len(by_record) > _RECORDS:
        change.lines.append(f"  And {counted(len(by_record) - _RECORDS, 'more record')}, which --json lists.")
    change.figures["reweighted"] = reweighted = int((differs(before.uncertainty, after.uncertainty) & ~moved).sum())
    if reweighted:
        change.lines.append(f"The uncertainty alone changed for {counted(reweighted, 'pick')}.")
    _compare_shifts(old, new, change)
    change.figures["corrections"] = corrections = [count_corrections(old), count_corrections(new)]
    if any(corrections) and (change.lines or corrections[0] != corrections[1]):
        change.lines.append("A user's corrections: {:,} before, {:,} now.".format(*corrections))
    return change


def _by_record(records: dict[str, Array], shift: Array) -> list[dict[str, Any]]:
    numbers = np.unique(np.concatenate(list(records.values())))

    def total(verb: str, weights: Array | None = None) -> Array:
        return np.bincount(np.searchsorted(numbers, records[verb]), weights, len(numbers))

    counts = {verb: total(verb) for verb in records}
    moved = np.where(counts["moved"] > 0, counts["moved"], np.nan)
    mean, rms = total("moved", shift) / moved, np.sqrt(total("moved", shift**2) / moved)
    return [
        {"record": int(number), **{verb: int(count[row]) for verb, count in counts.items()}}
        | {"mean_ms": figure(mean[row]), "rms_ms": figure(rms[row])}
        for row, number in enumerate(numbers)
    ]


def _compare_shifts(old: Picks, new: Picks, change: Change) -> None:
    records = np.union1d(old.shifts.record, new.shifts.record)
    records = records[old.shifts.of(records) != new.shifts.of(records)]
    shifts = list(zip(records.tolist(), 1e3 * old.shifts.of(records), 1e3 * new.shifts.of(records), strict=True))
    change.figures["shot_shifts"] = [{"record": r, "shift_ms": [figure(a), figure(b)]} for r, a, b in shifts]
    if shifts:
        named = listed(f"{record} ({amount(now - was, '+')} ms)" for record, was, now in shifts)
        change.lines.append(f"The shot-time correction changed, and the picks with it, for record {named}.")
