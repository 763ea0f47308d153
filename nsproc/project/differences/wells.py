"""Changes to a well: its place, its beds and its logs."""

import numpy as np

from nsproc.core.notes import counted, listed
from nsproc.core.wells import Well
from nsproc.project.differences.change import Change, Spread, differs, figure, from_to


def compare_wells(old: Well, new: Well) -> Change:
    change = Change()
    for name in ("position", "x", "y", "elevation", "total_depth"):
        if differs(before := getattr(old, name), after := getattr(new, name)):
            change.lines.append(f"The {name.replace('_', ' ')} changed {from_to(before, after, 'm')}.")
            change.figures[f"{name}_m"] = [figure(before), figure(after)]
    for verb, having, lacking in (("removed", old, new), ("added", new, old)):
        theirs = set(_beds(lacking))
        beds = change.figures[f"intervals_{verb}"] = [bed for bed in _beds(having) if bed not in theirs]
        logs = change.figures[f"logs_{verb}"] = [log.name for log in having.logs if lacking.log(log.name) is None]
        for noun, items in (("interval", beds), ("log", logs)):
            if items:
                change.lines.append(f"{counted(len(items), noun)} {verb}: {listed(items)}.")
    resampled = not np.array_equal(old.depth, new.depth)
    if resampled and old.logs and new.logs:
        change.lines.append(f"The logs are at other depths: {len(old.depth):,} before, and {len(new.depth):,} now.")
    change.figures["logs"] = {}
    for log in new.logs:
        if (earlier := old.log(log.name)) is None:
            continue
        if earlier.unit != log.unit:
            change.lines.append(f"The unit of {log.name} changed {from_to(earlier.unit, log.unit)}.")
        values = np.interp(new.depth, old.depth, earlier.values, np.nan, np.nan) if resampled else earlier.values
        if (spread := Spread.of(log.values - values)) and spread.rms:
            change.lines.append(f"{log.name}: {spread.text(log.unit).rstrip()} at {new.depth[spread.row]:g} m.")
            change.figures["logs"][log.name] = {
                "unit": log.unit,
                "mean": figure(spread.mean),
                "rms": figure(spread.rms),
            }
        if not resampled and (count := int((np.isnan(values) != np.isnan(log.values)).sum())):
            change.lines.append(f"{log.name}: {counted(count, 'sample')} gained or lost a value.")
    return change


def _beds(well: Well) -> list[str]:
    beds = zip(*well.intervals.columns().values(), strict=True)
    return [f"{lithology} from {top:g} to {bottom:g} m" for top, bottom, lithology in beds]
