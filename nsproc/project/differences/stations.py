"""Changes to geometry and to statics, station by station."""

from typing import Any

import numpy as np

from nsproc.core.columns import Array, values_at
from nsproc.core.geometry import Geometry, Stations
from nsproc.core.notes import counted, listed
from nsproc.core.statics import FLAGS, Statics, StationStatics
from nsproc.project.differences.change import Change, Spread, amount, differs, figure, from_to

_ROLES = ("source", "receiver")
_NAMED = 5  # stations listed with their changes
_ROUNDING = 1e-9  # ms; what arithmetic leaves of a change that the datum explains
_MEASURES = {  # column: its name in a sentence, unit, and factor to that unit
    "position": ("position along the line", "m", 1.0),
    "elevation": ("elevation", "m", 1.0),
    "depth": ("depth", "m", 1.0),
    "uphole_time": ("uphole time", "ms", 1e3),
}
_PARTS = {
    "weathering_static": ("weathering static", "ms", 1e3),
    "elevation_static": ("elevation static", "ms", 1e3),
    "residual_static": ("station term", "ms", 1e3),
    "floating_datum": ("floating datum", "m", 1.0),
    "sigma": ("uncertainty", "ms", 1e3),
}


def compare_geometry(old: Geometry, new: Geometry) -> Change:
    change = Change()
    for role in _ROLES:
        before, after, figures = _shared(getattr(old, f"{role}s"), getattr(new, f"{role}s"), role, change)
        moved = np.any([np.abs(after[name] - before[name]) > 0 for name in ("x", "y", "elevation", "depth")], axis=0)
        figures["moved"] = _names(after.take(moved))
        if moved.any():
            change.lines.append(f"{moved.sum():,} of {counted(len(after), role)} moved: {listed(figures['moved'])}.")
        _compare_places(before, after, role, change, figures)
    rows = old.relations.find(new.relations)
    was, now = old.relations.take(rows[rows >= 0]), new.relations.take(rows >= 0)
    tied = {
        "traces_added": ("gained stations", new.relations.record[rows < 0]),
        "traces_removed": ("lost their stations", old.relations.record[new.relations.find(old.relations) < 0]),
        "traces_with_other_component": ("changed component", now.record[was.component != now.component]),
    }
    for role in _ROLES:
        same = values_at(getattr(new, f"{role}s").find(getattr(old, f"{role}s")), was[role], -1)
        tied[f"traces_with_other_{role}"] = (f"tied to another {role}", now.record[same != now[role]])
    for name, (text, records) in tied.items():
        change.figures[name] = len(records)
        if len(records):
            numbers = np.unique(records)
            where = f"record{'s' * (len(numbers) > 1)} {listed(numbers)}"
            change.lines.append(f"{counted(len(records), 'trace')} {text}, in {where}.")
    return change


def compare_statics(old: Statics, new: Statics) -> Change:
    change = Change(figures={"wave": [old.wave, new.wave]})
    if old.wave != new.wave:
        change.lines.append(f"The waves differ: these are {old.wave.upper()} and {new.wave.upper()} statics.")
    for name, unit in (("datum", "m"), ("replacement_velocity", "m/s")):
        was, now = float(getattr(old, name)), float(getattr(new, name))
        change.figures[f"{name}_{unit.replace('/', '_')}"] = [figure(was), figure(now)]
        if figure(was) != figure(now):
            change.lines.append(f"The {name.replace('_', ' ')} changed {from_to(was, now, unit)}.")
    pairs = []
    for role in _ROLES:
        before, after, figures = _shared(getattr(old, f"{role}s"), getattr(new, f"{role}s"), role, change)
        _compare_totals(before, after, role, change, figures)
        pairs.append((before, after, role, figures))
    before = StationStatics.concatenate([pair[0] for pair in pairs])
    after = StationStatics.concatenate([pair[1] for pair in pairs])
    if spread := Spread.of(1e3 * (after.static - before.static)):
        change.figures.update(spread.figures("ms"))
    explained = old.wave == new.wave and _explain_by_datum(old, new, before, after, change)
    for before, after, role, figures in pairs:
        for name, measure in ({} if explained else _PARTS).items():
            _compare_column(before, after, name, measure, role, change, figures)
        _compare_places(before, after, role, change, figures)
        for name in (name for name in FLAGS if (before[name] != after[name]).any()):
            was, now = figures[name] = [int(before[name].sum()), int(after[name].sum())]
            change.lines.append(f"Other {role}s are flagged {name}: {was:,.0f} before, and {now:,.0f} now.")
    return change


def _names(stations: Stations) -> list[str]:
    return [
        f"{station:.10g}" + f" of line {line}" * (line != "") + f" (index {index})" * (index != 1)
        for station, line, index in zip(*(stations[n].tolist() for n in ("station", "line", "index")), strict=True)
    ]


def _shared(old: Stations, new: Stations, role: str, change: Change) -> tuple[Any, Any, dict[str, Any]]:
    """The stations that both have, row for row, and their entry in the figures. Tells of the others."""
    rows = old.find(new)
    added, removed = _names(new.take(rows < 0)), _names(old.take(new.find(old) < 0))
    for names, verb in ((added, "added"), (removed, "removed")):
        if names:
            change.lines.append(f"{counted(len(names), role)} {verb}: {listed(names)}.")
    change.figures[f"{role}s"] = figures = {"compared": len(new) - len(added), "added": added, "removed": removed}
    return old.take(rows[rows >= 0]), new.take(rows >= 0), figures


def _compare_totals(old: Any, new: Any, role: str, change: Change, figures: dict[str, Any]) -> None:
    shift = 1e3 * (new.static - old.static)
    if (spread := Spread.of(shift)) is None:
        return
    rows = np.argsort(-np.abs(np.nan_to_num(shift)), kind="stable")[:_NAMED]
    rows = rows[np.abs(shift[rows]) > 0]
    largest = list(zip(np.array(_names(new))[rows].tolist(), shift[rows], strict=True))
    figures |= spread.figures("ms") | {"changed": int(differs(old.static, new.static).sum())}
    figures["largest_at"] = [{"station": name, "change_ms": figure(value)} for name, value in largest]
    if not largest:
        change.lines.append(f"The statics of {counted(len(new), role)} are the same.")
    elif np.ptp(shift) < min(_ROUNDING, 1e-3 * spread.rms):
        change.lines.append(f"The statics of {counted(len(new), role)} all changed by {amount(spread.mean, '+')} ms.")
    else:
        which = f"{figures['changed']:,} of {counted(len(new), role)}"
        change.lines.append(f"The statics of {which} changed: {spread.text('ms')}.")
        named = ", ".join(f"{name} ({amount(value, '+')} ms)" for name, value in largest)
        change.lines.append(f"  Most at station {named}.")


def _explain_by_datum(old: Statics, new: Statics, before: Any, after: Any, change: Change) -> bool:
    """Take the old statics to the new datum, and then to the new velocity. Whether nothing is left to explain."""
    rise, left = new.datum - old.datum, 1e3 * (after.static - before.static)
    height = before.elevation_static * old.replacement_velocity + rise  # of the new datum above the old base
    effects = {
        "datum": np.full(len(left), 1e3 * rise / old.replacement_velocity),
        "replacement_velocity": 1e3 * height * (1 / new.replacement_velocity - 1 / old.replacement_velocity),
    }
    spreads = {name: s for name, effect in effects.items() if (s := Spread.of(effect)) and s.largest != 0}
    for name, spread in spreads.items():
        left = left - effects[name]
        change.figures[f"explained_by_{name}"] = spread.figures("ms")
        change.lines.append(
            f"The datum alone explains {amount(spread.mean, '+')} ms at every station."
            if name == "datum"
            else f"The replacement velocity explains: {spread.text('ms')}."
        )
    if not spreads or (rest := Spread.of(left)) is None:
        return False
    change.figures["unexplained"] = rest.figures("ms")
    explained = abs(rest.largest) < _ROUNDING
    remainder = f"The rest of the change: {rest.text('ms')} at station {_names(after)[rest.row]}."
    change.lines.append("That is the whole change." if explained else remainder)
    return explained


def _compare_places(old: Stations, new: Stations, role: str, change: Change, figures: dict[str, Any]) -> None:
    distance = np.hypot(new.x - old.x, new.y - old.y)
    was_known, is_known = (np.isfinite(side.x + side.y) for side in (old, new))
    _tell(distance, was_known, is_known, new, "plan", ("place on the map", "m", 1.0), role, change, figures)
    for name, measure in _MEASURES.items():
        _compare_column(old, new, name, measure, role, change, figures)


def _compare_column(old: Stations, new: Stations, name: str, *rest: Any) -> None:
    _tell(new[name] - old[name], np.isfinite(old[name]), np.isfinite(new[name]), new, name, *rest)


def _tell(
    shift: Array,
    was_known: Array,
    is_known: Array,
    stations: Stations,
    name: str,
    measure: tuple[str, str, float],
    role: str,
    change: Change,
    figures: dict[str, Any],
) -> None:
    """The size of a change over the stations where there is one, and where a value came or went."""
    label, unit, factor = measure
    changed = np.abs(shift) > 0
    if spread := Spread.of(np.where(changed, factor * shift, np.nan)):
        at, count = _names(stations)[spread.row], int(changed.sum())
        figures[name] = {"changed": count, **spread.figures(unit), "largest_at": at}
        size = spread.text(unit) if count > 1 else f"{amount(spread.largest, '+')} {unit}"
        change.lines.append(f"The {label} of {counted(count, role)} changed: {size} at station {at}.")
    for verb, which in (("gained", is_known & ~was_known), ("lost", was_known & ~is_known)):
        if which.any():
            figures.setdefault(name, {})[verb] = int(which.sum())
            since = "now" if verb == "gained" else "no longer"
            change.lines.append(f"The {label} is {since} known for {counted(int(which.sum()), role)}.")
