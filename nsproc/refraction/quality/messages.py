"""Findings in words, each with what to do about it."""

import numpy as np

from nsproc.core import notes
from nsproc.core.findings import Fault, Findings
from nsproc.core.geometry import Geometry
from nsproc.core.picks import ShotShifts
from nsproc.core.traces import UNNUMBERED

LEFT = "Their picks are left as they were."
FOR_THIS_RESULT = "This result allows for that, but the stored picks do not: `nsproc run check-picks` corrects them."

_MOST = 20  # items in a message; the findings hold all
_FATES = {
    "report": "They are kept: `nsproc run check-picks --set skips=drop` (or repair) deals with them.",
    "drop": "They are dropped.",
    "repair": "They are moved to the times of the picks around them.",
}


def of_common_delay(delay: float) -> None:
    if delay:
        notes.warn(
            f"Most shots have a time of about {1e3 * delay:+.1f} ms at zero offset, which no ground explains. It is "
            "not corrected. Check the recorder's delay, and import the traces with the right --start-time."
        )


def of_timing(late: Findings, shifts: ShotShifts, fate: str) -> None:
    """`shifts` are the whole corrections of those records."""
    if len(late):
        sizes = (
            f"record {record} is {1e3 * abs(size):.1f} ms {'late' if size > 0 else 'early'}"
            for record, size in zip(late.record, late.size, strict=True)
        )
        edits = " ".join(f"--shift {r}={1e3 * s:.1f}" for r, s in zip(shifts.record, shifts.shift, strict=True))
        notes.warn(
            f"The shot time is wrong on {notes.counted(len(late), 'record')}: {notes.listed(sizes, _MOST)}. {fate} "
            f"To correct the traces too, run `nsproc edit LINE/raw {edits}`."
        )


def of_positions(misplaced: Findings, geometry: Geometry) -> None:
    if len(misplaced) == 0:
        return
    relations, receivers = geometry.relations, geometry.receivers
    stated = geometry.sources.position[relations.source[np.searchsorted(relations.record, misplaced.record)]]
    places = (
        f"record {record} (source station {station:.10g}, at {given:.1f} m) was probably shot near {found:.1f} m, "
        f"by receiver station {receivers.station[np.nanargmin(np.abs(receivers.position - found))]:.10g}"
        for record, station, given, found in zip(
            misplaced.record, misplaced.station, stated, misplaced.size, strict=True
        )
    )
    notes.warn(
        f"The picks point to a wrong source position for {notes.counted(len(misplaced), 'shot')}: "
        f"{notes.listed(places, _MOST)}. Nothing was moved. Check the field notes, and correct the source or the "
        "relations with `nsproc import geometry`."
    )


def of_receivers(found: Findings) -> None:
    for fault, state, option in (
        (Fault.DEAD_RECEIVER, "dead", "kill"),
        (Fault.REVERSED_RECEIVER, "reversed", "reverse"),
    ):
        if len(bad := found.of(fault)):
            names = (f"{station:.10g} (at {at:.1f} m)" for station, at in zip(bad.station, bad.size, strict=True))
            fixed = (bad.channel != UNNUMBERED).all()
            by_channel = (f"--{option} :{n}" for n in bad.channel)
            edits = " ".join(by_channel if fixed else (f"--{option}-receiver {n:.10g}" for n in bad.station))
            notes.warn(
                f"Found {notes.counted(len(bad), f'{state} receiver')}: station {notes.listed(names, _MOST)}. "
                f"Before stacking, correct the traces with `nsproc edit LINE/raw {edits}`."
            )


def of_skips(skipped: Findings, picks: int, action: str) -> None:
    if len(skipped):
        worst = skipped.take(np.argsort(-np.abs(skipped.size), kind="stable"))
        names = (
            f"{r}:{c} ({1e3 * s:+.1f} ms)" for r, c, s in zip(worst.record, worst.channel, worst.size, strict=True)
        )
        notes.warn(
            f"Found {notes.counted(len(skipped), 'probable cycle skip')} ({100 * len(skipped) / picks:.2g} % of the "
            f"picks), at record:channel {notes.listed(names)}. {_FATES[action]}"
        )
