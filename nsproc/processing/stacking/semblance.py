"""Semblance: how alike the traces of a few neighbouring bins are along trial moveout curves."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from nsproc.core.columns import Array
from nsproc.core.jit import kernel
from nsproc.core.threads import in_threads
from nsproc.processing.stacking.moveout import reflection_time
from nsproc.processing.stacking.prestack import Prestack

_TRACES = 160  # in a supergather: more lower the noise, but span more bins and so smear dips
_BATCH = 64  # supergathers that are collected in one pass over their records
_SAMPLES_PER_PERIOD = 6
_FEWEST = 4  # live traces, below which likeness means nothing


@dataclass(frozen=True, eq=False)
class Semblance:
    """The arrays are (velocity, time). `value` is 0 for noise at any fold, and 1 for identical traces.

    `power` is that of the part which the traces have in common, and `fold` the number of live traces.
    """

    position: float
    time: Array
    velocity: Array
    value: Array
    power: Array
    fold: Array


def semblance(line: Prestack, positions: Array, velocity: Array) -> Iterator[Semblance]:
    """((Σa)² − Σa²) / ((n − 1) Σa²) over a period, in the bins nearest to each of `positions`."""
    time = line.times[:: max(int(line.period / line.interval / _SAMPLES_PER_PERIOD), 1)].copy()
    width = line.period / (time[1] - time[0]) / 3
    bins, velocity = line.bins, np.array(velocity, np.float64)
    order = np.argsort(bins.index, kind="stable")
    place = bins.position[bins.index[order]]

    def panel(supergather: tuple[float, list[tuple[Array, float, float, Array]]]) -> Semblance:
        position, pieces = supergather
        total, energy, fold = sums = np.zeros((3, len(velocity), len(time)), np.float32)
        for samples, start, interval, rows in pieces:
            _scan(
                samples, start + line.table.static[rows], interval, line.table.offset[rows],
                line.floating[bins.index[rows]], time, velocity, float(line.vp_vs or 1), float(line.stretch), sums,
            )  # fmt: skip
        common, whole, pairs = (
            ndimage.gaussian_filter1d(term * (fold >= _FEWEST), width, axis=1, mode="constant")
            for term in (total**2 - energy, (fold - 1) * energy, fold * (fold - 1))
        )
        value = np.clip(common / (whole + 1e-4 * whole.max() + 1e-35), 0, 1)
        return Semblance(float(position), time, velocity, value, np.maximum(common, 0) / np.maximum(pairs, 1), fold)

    for first in range(0, len(positions), _BATCH):
        batch = positions[first : first + _BATCH]
        members = [order[_nearest(place, position, line.reach / 4)] for position in batch]
        yield from in_threads(panel, zip(batch, _supergathers(line, members), strict=True))


def _supergathers(line: Prestack, members: list[Array]) -> list[list[tuple[Array, float, float, Array]]]:
    """For each set of rows, what each record has of it: the samples, their start and interval, and the rows."""
    wanted, owner = np.concatenate(members), np.repeat(np.arange(len(members)), [len(rows) for rows in members])
    pieces: list[list[tuple[Array, float, float, Array]]] = [[] for _ in members]
    for gather, rows in line.gathers("Analysing velocities", wanted):
        here = np.isin(wanted, rows)
        for number in np.unique(owner[here]):
            inside = np.isin(rows, wanted[here & (owner == number)])
            pieces[number].append((gather.samples[inside], gather.start_time, float(gather.interval), rows[inside]))
    return pieces


def _nearest(place: Array, position: float, most: float) -> slice:
    """Whole bins, as far to either side, that hold about the wanted number of traces."""
    middle = np.searchsorted(place, position)
    distance = np.sort(np.abs(place[max(middle - _TRACES, 0) : middle + _TRACES] - position))
    radius = max(min(distance[min(_TRACES, len(distance)) - 1], most), distance[0]) + 1e-6
    return slice(*np.searchsorted(place, [position - radius, position + radius]))


@kernel(vector_math=True)
def _scan(
    samples: Array,
    start: Array,
    interval: float,
    offset: Array,
    floating: Array,
    times: Array,
    velocity: Array,
    vp_vs: float,
    stretch: float,
    sums: Array,
) -> None:
    places, values = np.empty(len(times)), np.empty(len(times), np.float32)
    for i in range(len(samples)):
        lift, distance, begin, trace = floating[i], offset[i], start[i], samples[i]
        for k in range(len(velocity)):
            # Three loops, so that the first and the last become vector instructions.
            trial = velocity[k]
            for j in range(len(times)):
                vertical = times[j] - lift
                slant = reflection_time(vertical, distance, trial, vp_vs)
                places[j] = (slant + lift - begin) / interval if slant < (1 + stretch) * vertical else -1.0
            for j in range(len(times)):
                value = 0.0
                if 0 <= places[j] < len(trace) - 1:
                    whole = int(places[j])
                    before, after = trace[np.uint64(whole)], trace[np.uint64(whole + 1)]
                    value = before + (places[j] - whole) * (after - before)
                values[j] = value
            for j in range(len(times)):
                sums[0, k, j] += values[j]
                sums[1, k, j] += values[j] * values[j]
                sums[2, k, j] += np.float32(values[j] != 0)
