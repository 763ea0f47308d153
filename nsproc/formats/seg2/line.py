"""What SEG-2 headers leave open, settled once for all the records of an import."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.notes import counted, inform, listed, warn
from nsproc.core.traces import Component, TraceHeaders
from nsproc.formats.seg2.delay import Delay, meaning_of_delay
from nsproc.formats.seg2.reader import Seg2Reader

_MOST_JUDGED = 12  # records, spread over the line, whose samples are read to settle a delay


def settle_records(records: Sequence[Seg2Reader], start_time_given: bool) -> None:
    """Turn delays that are pre-triggers into negative start times, and question doubtful locations."""
    if counting := [record for record in records if _counts_stations(record.headers)]:
        names = listed((record.path.name for record in counting), 3)
        warn(
            f"The locations in {names} rise by 1 with each station, so they may count stations. They "
            "are taken as metres. If they are not, give the stations with `nsproc import geometry`."
        )
    slips = [
        f"{record.path.name} trace {row + 1}"
        for record in counting
        for row in np.flatnonzero(np.abs(_slip(record.headers)) > 0)
    ]
    if slips:
        warn(
            f"The receiver location of {listed(slips, 3)} is out of step with its station number. If it is a slip, "
            "tie the channels to their stations with `nsproc import geometry --relations FILE`."
        )
    if stacked := [record.path.name for record in records if _has_unnamed_components(record.headers)]:
        warn(
            f"{listed(stacked, 3)}: several traces share each receiver, but no component is named, so all count as "
            "vertical. Name the components of the channels with `nsproc import geometry --relations FILE`."
        )
    delayed = [] if start_time_given else [record for record in records if _delay(record) > 0]
    for _, group in groupby(sorted(delayed, key=_setting), _setting):
        _settle_delay(list(group))


def _delay(record: Seg2Reader) -> float:
    return float(record.headers.start_time.max())


def _setting(record: Seg2Reader) -> tuple[str, float]:
    return record.instrument, _delay(record)


def _settle_delay(records: list[Seg2Reader]) -> None:
    """One recorder means one thing by one delay, so a distant shot, which cannot tell, follows the others."""
    delay = _delay(records[0])
    judged = [_judged(record) for record in records[:: -(-len(records) // _MOST_JUDGED)]]
    before, after = judged.count(Delay.PRE_TRIGGER), judged.count(Delay.AFTER_SHOT)
    which = records[0].path.name if len(records) == 1 else counted(len(records), "record")
    subject, length = f"DELAY {delay:g} in {which}", f"{delay * 1000:g} ms"
    if before > 3 * after:
        for record in records:
            record.headers = record.headers.replace(start_time=-np.abs(record.headers.start_time))
        warn(
            f"{subject} is read as a pre-trigger, with the shot {length} into the record: the traces are quiet until "
            f"then, even next to the source. If recording did begin after the shot, give --start-time {delay:g}."
        )
    elif after > 3 * before:
        inform(
            f"{subject} is read as recording that began {length} after the shot, since waves arrive in the first "
            f"{length}. --start-time overrides this."
        )
    else:
        warn(
            f"{subject} is taken to mean that recording began {length} after the shot, but the traces cannot confirm "
            f"it. Some recorders write a pre-trigger that way: if yours does, give --start-time {-delay:g}; if not, "
            f"--start-time {delay:g}."
        )


def _judged(record: Seg2Reader) -> Delay:
    with record.path.open("rb") as file:
        block = max(record.blocks(file), key=len)
    delay = _delay(record)
    block = block.take((block.headers.component != Component.AUXILIARY) & (block.headers.start_time == delay))
    in_metres = not _counts_stations(record.headers)
    with np.errstate(all="ignore"):  # damaged samples and locations may overflow
        return meaning_of_delay(block.samples, block.interval, delay, np.abs(block.headers.offset), in_metres)


def _counts_stations(headers: TraceHeaders) -> bool:
    """Whole numbers in step with the station numbers, but for a slip or two, or the channel numbers themselves."""
    headers = headers.take(np.isfinite(headers.receiver_position))
    place = headers.receiver_position
    if len(np.unique(place)) < 4 or (place % 1).any():
        return False
    return bool((_slip(headers) == 0).mean() >= 0.9 or (place == headers.channel).all())


def _slip(headers: TraceHeaders) -> Array:
    """How far each location is out of step with its station number; NaN without either."""
    shift = headers.receiver_position - headers.receiver_station
    return shift - np.nanmedian(shift) if np.isfinite(shift).any() else shift


def _has_unnamed_components(headers: TraceHeaders) -> bool:
    headers = headers.take((headers.component == Component.UNKNOWN) & np.isfinite(headers.receiver_x))
    places = np.column_stack([headers.receiver_x, headers.receiver_y, np.nan_to_num(headers.receiver_elevation)])
    return len(places) > 0 and bool(np.unique(places, axis=0, return_counts=True)[1].min() > 1)
