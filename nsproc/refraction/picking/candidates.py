"""The places on each trace where energy rises, and how much each looks like the first arrival."""

from dataclasses import dataclass

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.jit import kernel

STEPS_PER_PERIOD = 14  # of the coarse axis: averaging down to it removes hiss and most of the air wave
MOST_CANDIDATES = 8  # on a trace; the cost of the path search grows with its square
LEAST_RISE = 2.0  # energy ratio below which a rise is not worth following
NOISE_RISE = 1.8  # log energy ratio that noise alone often reaches
FULL_RISE = 5.0  # log energy ratio at which the score has lost half its slope, so that ground roll cannot outshout
LATENESS = 1.0  # how much of an earlier rise counts against a later one
PRECURSOR = 2e-3  # energy, relative to the next period's, that is too faint to be the start of that arrival
DYNAMIC_RANGE = 1e-6  # energy, relative to the trace's greatest, that counts as silence


@dataclass(frozen=True, eq=False)
class Candidates:
    """(trace, candidate) arrays: seconds after the first sample, NaN in unused places, and a score to maximize."""

    time: Array
    score: Array


def find_candidates(samples: Array, interval: float, period: float, earliest: Array, latest: Array) -> Candidates:
    """Peaks of the ratio of the energy in the next half period to that in the two periods before.

    `earliest` and `latest` bound each trace's search, in seconds after its first sample.
    """
    factor = max(1, round(period / interval / STEPS_PER_PERIOD))
    step = factor * interval
    place = np.full((len(samples), MOST_CANDIDATES), np.nan)
    score = np.full(place.shape, -np.inf)
    _scan(samples, factor, max(4, round(period / step)), earliest / step, latest / step, place, score)
    return Candidates(place * step, score)


@kernel(vector_math=True)
def _cumulative_energy(trace: Array, factor: int, period: int, count: int, total: Array) -> float:
    """Fill `total` from the trace, averaged in blocks and freed of drift; return the greatest block's energy.

    The drift filter is causal, so that nothing moves ahead of the onset.
    """
    drift = greatest = 0.0
    for k in range(count):
        value = 0.0
        for j in range(factor):
            value += trace[k * factor + j]
        drift += (value - drift) * max(1.0 / (k + 1), 2.0 / period)
        energy = (value - drift) ** 2
        total[k + 1] = total[k] + energy
        greatest = max(greatest, energy)
    return greatest


@kernel(vector_math=True)
def _scan(samples: Array, factor: int, period: int, earliest: Array, latest: Array, place: Array, score: Array) -> None:
    length = samples.shape[1] // factor
    half, reach = period // 2, max(1, period // 5)
    total = np.zeros(length + 1)
    ratio = np.zeros(length + 1)
    for i in range(len(samples)):
        count = int(min(length, latest[i] + 2 * period))
        silence = DYNAMIC_RANGE * _cumulative_energy(samples[i], factor, period, count, total) + 1e-300
        first, last = int(max(2.0, earliest[i])), int(min(count - half, latest[i] + 1))
        for k in range(first, last):
            back, ahead = min(k, 2 * period), min(count - k, period)
            before = (total[k] - total[k - back]) / (back - 1)
            coming = (total[k + ahead] - total[k]) / ahead
            ratio[k] = (total[k + half] - total[k]) / half / (before + PRECURSOR * coming + silence)

        earlier = 0.0
        for k in range(first, last):
            if ratio[k] < LEAST_RISE:
                continue
            peak = True
            for j in range(max(first, k - reach), min(last, k + reach + 1)):
                peak &= ratio[j] <= ratio[k]
            if not peak:
                continue
            rise = np.log(ratio[k])
            rise /= 1 + rise / FULL_RISE
            value = rise - LATENESS * earlier
            if k >= half:  # with less before it, a rise says too little to count against later ones
                earlier = max(earlier, rise - NOISE_RISE / (1 + NOISE_RISE / FULL_RISE))
            worst = 0
            for j in range(MOST_CANDIDATES):
                if score[i, j] < score[i, worst]:
                    worst = j
            if value > score[i, worst]:
                place[i, worst], score[i, worst] = k, value
