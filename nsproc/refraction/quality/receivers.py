"""Dead and reversed receivers, from the first arrivals of all the shots that they recorded."""

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array, find_rows, values_at
from nsproc.core.findings import Fault, Findings
from nsproc.core.geometry import Geometry, Relations
from nsproc.core.picks import PickTimes
from nsproc.core.traces import UNNUMBERED, Component, Gather, TraceStream
from nsproc.refraction.quality.curves import running_medians

_FAINT = 0.1  # of the neighbours' amplitude, below which a trace is silent
_ALIKE = 0.5  # the size of correlation from which a trace shows its polarity
_UNRELATED = 0.35  # the mean size of correlation of a receiver that records only noise
_MAJORITY = 0.75  # of a receiver's traces, to name it
_FEWEST = 2  # traces, to name a receiver for anything but being blank
_LONGEST_LOBE = 200  # samples
_STACKED = 100  # traces, at most, on which the length of a lobe is measured


def find_bad_receivers(traces: TraceStream, times: PickTimes, geometry: Geometry) -> Findings:
    """`times` are on the traces' own time axis. Traces that are marked dead are known already, and not counted."""
    counts = np.zeros((len(geometry.receivers), 7))
    located = geometry.locate(traces.headers)
    relations = located.take(located.receiver >= 0).sorted()
    for gather in notes.tracked(traces, "Checking receivers", len(traces.headers), len):
        headers = gather.headers
        number = [headers.record[0], headers.record[0] + 1] if len(gather) else [0, 0]
        stations = relations.take(slice(*np.searchsorted(relations.record, number)))
        picks = times.take(slice(*np.searchsorted(times.record, number)))
        receiver = values_at(stations.receiver, stations.find(headers), -1)
        time = values_at(picks.time, picks.find(headers))
        usable = (receiver >= 0) & ~headers.dead & (headers.component != Component.AUXILIARY)
        for component in np.unique(headers.component[usable]):
            rows = np.flatnonzero(usable & (headers.component == component))
            rows = rows[np.argsort(headers.receiver_position[rows], kind="stable")]
            np.add.at(counts, receiver[rows], _evidence(gather, rows, time[rows]))
    seen, blank, judged, faint, along, against, likeness = counts.T
    live = judged >= _FEWEST
    usual = np.median(likeness[live] / judged[live]) if live.any() else 0.0
    dead = (seen > 0) & (blank >= _MAJORITY * seen) | live & (blank + faint >= _MAJORITY * (blank + judged))
    dead |= (judged >= 3 * _FEWEST) & (likeness < _UNRELATED * judged) & (usual > 2 * _UNRELATED)
    flipped = ~dead & (against >= np.maximum(_FEWEST, judged / 2)) & (against >= _MAJORITY * (along + against))
    rows = np.flatnonzero(dead | flipped)
    fault = np.where(dead[rows], Fault.DEAD_RECEIVER, Fault.REVERSED_RECEIVER)
    bad, channel = geometry.receivers.take(rows), _own_channels(relations, rows)
    return Findings(fault=fault, channel=channel, station=bad.station, size=bad.position)


def _own_channels(relations: Relations, receivers: Array) -> Array:
    """The channel of each receiver that has one to itself in all records, as on a fixed spread."""
    receiver, channel = np.divmod(np.unique((relations.receiver.astype(np.int64) << 32) + relations.channel), 1 << 32)
    _, group, sharing = np.unique(channel, return_inverse=True, return_counts=True)
    alone = (sharing[group] == 1) & (np.bincount(receiver)[receiver] == 1)
    return values_at(channel[alone], find_rows(receiver[alone], receivers), UNNUMBERED)


def _evidence(gather: Gather, rows: Array, time: Array) -> Array:
    """For each trace: seen, blank, judged, faint, like its neighbours, opposite to them, size of the correlation."""
    swing = np.ptp(gather.samples, axis=1)[rows]
    blank = ~(np.isfinite(swing) & (swing > 0))
    evidence = np.zeros((len(rows), 7))
    evidence[:, 0], evidence[:, 1] = 1, blank
    offset, picked = gather.headers.offset[rows], np.isfinite(time)
    if picked.sum() < 5:
        return evidence
    time = np.where(picked, time, np.interp(offset, offset[picked], time[picked], left=np.nan, right=np.nan))
    judged = np.flatnonzero(np.isfinite(time) & ~blank)
    if len(judged) < 5:
        return evidence
    side = (offset[judged] > 0).astype(int)  # a horizontal component changes sign across the source
    lobes = _first_lobes(gather, rows[judged], time[judged], side)
    amplitude = np.sqrt((lobes**2).sum(axis=1))
    lobes /= np.maximum(amplitude, 1e-300)[:, None]
    pilot = np.zeros_like(lobes)
    for step in (1, 2, 3):
        same = (side[step:] == side[:-step])[:, None]
        pilot[step:] += same * lobes[:-step]
        pilot[:-step] += same * lobes[step:]
    correlation = (lobes * pilot).sum(axis=1) / np.maximum(np.sqrt((pilot**2).sum(axis=1)), 1e-300)
    faint = amplitude < _FAINT * running_medians(amplitude, side, 2)
    evidence[judged, 2:] = np.column_stack(
        [np.ones(len(judged)), faint, correlation > _ALIKE, correlation < -_ALIKE, np.abs(correlation)]
    )
    return evidence


def _first_lobes(gather: Gather, rows: Array, time: Array, side: Array) -> Array:
    """About a period after each pick, as measured on the stack of the traces' signs."""
    start = np.rint((time - gather.start_time) / gather.interval).astype(int)
    length = gather.samples.shape[1]

    def cut(which: Array, count: int) -> Array:
        index = np.clip(start[which, None] + np.arange(-3, count), 0, length - 1)
        windows = gather.samples[rows[which, None], index].astype(np.float64)
        return windows[:, 3:] - windows[:, :3].mean(axis=1, keepdims=True)

    longer_side = np.flatnonzero(side == np.argmax(np.bincount(side)))
    stack = np.sign(cut(longer_side[:: 1 + len(longer_side) // _STACKED], min(_LONGEST_LOBE, length))).mean(axis=0)
    crest = int(np.argmax(np.abs(stack) >= 0.7 * np.abs(stack).max()))
    turned = np.flatnonzero(stack[crest:] * stack[crest] < 0)
    return cut(np.arange(len(rows)), min(max(2 * (crest + turned[0]), 4), len(stack)) if len(turned) else len(stack))
