"""The moveout-corrected traces of a whole line in memory, cut down to what tells of their times."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from nsproc.core.columns import Array
from nsproc.core.jit import kernel
from nsproc.core.stacking_velocities import StackingVelocities
from nsproc.processing.stacking.moveout import REACH, SINC
from nsproc.processing.stacking.prestack import Prestack
from nsproc.processing.stacking.summing import stack

_BUDGET = 2**28  # samples of one byte; on a line that has more, only the times of the best reflections are kept
_FEWEST_SAMPLES = 64
SAMPLES_PER_PERIOD = 8  # twice what the band needs, so that a parabola finds a correlation's peak
_FULL_SCALE = 24.0  # counts for a trace's RMS amplitude: rounding is far below the noise, and clipping is rare


@dataclass(frozen=True, eq=False)
class Panel:
    """`samples` is (trace, time). `mix` is the reach, in bins, of the neighbours that go into a pilot."""

    samples: Array
    interval: float
    bin: Array
    bins: int
    mix: int

    def turn_over(self, traces: Array) -> None:
        self.samples[traces] *= -1

    def correlate(self, shift: Array, group: Array, groups: int, lags: int) -> Array:
        """(group, lag): the sum of the correlations of shifted traces with their pilots, over ±`lags` samples.

        It peaks at the lag that should be added to `shift`. A pilot is the stack of the bins around a trace, less
        the trace itself.
        """
        moves, (_, count) = shift / self.interval, self.samples.shape
        pilots = np.zeros((self.bins, count), np.float32)
        _sum_shifted(self.samples, moves, self.bin, SINC, pilots)
        box = (self.mix + 1) | 1  # two boxes make a triangle, whose weight at the trace's own bin is 1
        pilots = np.pad(pilots, ((box, box), (0, 0)))
        pilots = box * ndimage.uniform_filter1d(ndimage.uniform_filter1d(pilots, box, 0), box, 0)[box:-box]
        sums = np.zeros((groups, 2 * lags + 1))
        _correlate(self.samples, moves, self.bin, SINC, pilots, group, sums)
        return sums


def make_panel(line: Prestack, velocities: StackingVelocities, window: tuple[float, float], mix: int) -> Panel:
    """Times are weighted by how well they stack along the line, so that those with only noise count for little."""
    interval = line.period / SAMPLES_PER_PERIOD
    times = np.arange(max(window[0], 0.0), min(window[1], line.times[-1]), interval)
    common = np.interp(times, line.times, stack(line, velocities).common)
    common = np.maximum(ndimage.gaussian_filter1d(common, 1.5 * SAMPLES_PER_PERIOD), 0)
    weight = np.minimum(common / max(0.3 * common.max(), 1e-300), 1) ** 0.5
    if len(times) > (room := max(_BUDGET // len(line.table), _FEWEST_SAMPLES)):
        first = int(np.convolve(common, np.ones(room), "valid").argmax())
        times, weight = times[first : first + room], weight[first : first + room]
    edge = np.arange(len(times)) + 0.5
    weight = (weight * np.minimum(np.minimum(edge, edge[::-1]) / SAMPLES_PER_PERIOD, 1)).astype(np.float32)
    samples = np.zeros((len(line.table), len(times)), np.int8)
    for rows, corrected, live in line.corrected(velocities, times, "Correcting moveout"):
        corrected *= weight
        rms = np.sqrt(np.square(corrected).sum(axis=1) / np.maximum(np.square(live * weight).sum(axis=1), 1))
        # Weak traces stay weak, for conditioning has turned the noisy ones down.
        scale = _FULL_SCALE / np.maximum(np.maximum(rms, np.median(rms)), 1e-30)
        samples[rows] = np.clip(np.rint(corrected * scale[:, None]), -127, 127)
    return Panel(samples, interval, line.bins.index, len(line.bins), mix)


@kernel(vector_math=True)
def _shift(trace: Array, move: float, sinc: Array, moved: Array) -> None:
    whole = int(np.floor(-move))
    step = int((-move - whole) * (len(sinc) - 1) + 0.5)
    moved[:] = 0
    for tap in range(2 * REACH):
        lead, weight = whole + 1 - REACH + tap, sinc[step, tap]
        source, target = trace[max(lead, 0) :], moved[max(-lead, 0) :]
        for j in range(min(len(source), len(target))):
            target[j] += weight * np.float32(source[j])


@kernel(vector_math=True)
def _sum_shifted(samples: Array, moves: Array, bin_: Array, sinc: Array, pilots: Array) -> None:
    moved = np.empty(samples.shape[1], np.float32)
    for i in range(len(samples)):
        _shift(samples[i], moves[i], sinc, moved)
        pilot = pilots[bin_[i]]
        for j in range(len(moved)):
            pilot[j] += moved[j]


@kernel(vector_math=True)
def _correlate(
    samples: Array, moves: Array, bin_: Array, sinc: Array, pilots: Array, group: Array, sums: Array
) -> None:
    moved, pilot = np.empty(samples.shape[1], np.float32), np.empty(samples.shape[1], np.float32)
    lags = sums.shape[1] // 2
    for i in range(len(samples)):
        _shift(samples[i], moves[i], sinc, moved)
        for j in range(len(moved)):
            pilot[j] = pilots[bin_[i], j] - moved[j]
        for lag in range(-lags, lags + 1):
            early, late, total = moved[max(-lag, 0) :], pilot[max(lag, 0) :], np.float32(0)
            for j in range(min(len(early), len(late))):
                total += early[j] * late[j]
            sums[group[i], lag + lags] += total
