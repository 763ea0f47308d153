"""Finding the right cycle: each station in turn takes the shift that raises the stack's power most."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from nsproc.core.columns import Array
from nsproc.processing.residuals.panel import SAMPLES_PER_PERIOD, Panel

_SWEEPS, _BLURRED_SWEEPS = 8, 3
_SETTLED = 0.15  # samples; the RMS step at which the joint refinement takes over
_PREFERENCE = 0.3  # the share of its height that a peak at the limit forfeits, so that a tie goes to the smaller shift
_REVERSED = 1.2  # the side lobes of a reflection's correlation are 0.6 to 0.8 of its peak
_RIVAL = 0.9  # another peak of this share of the best leaves the cycle in doubt


@dataclass(frozen=True, eq=False)
class Terms:
    """Sources and receivers as one list of stations, sources first. `ends` is (2, trace): each trace's two."""

    ends: Array
    sources: int
    count: int

    def of_traces(self, static: Array) -> Array:
        return static[self.ends[0]] + static[self.ends[1]]

    def sums(self, values: Array) -> Array:
        return np.bincount(self.ends.ravel(), np.tile(values, 2), self.count)


def maximize_power(panel: Panel, terms: Terms, applied: Array, max_shift: float, wide_mix: int | None = None) -> Array:
    """Station statics within ±`max_shift`, starting from those `applied` to the panel.

    A stretch of line can settle a whole cycle off the rest. With `wide_mix`, the search is also begun from zero with
    pilots of that reach, which bridge such a break: once on low frequencies and once on envelopes, whose cycles are
    longer or absent. The start that ends with the most power wins.
    """
    starts = [applied]
    if wide_mix is not None:
        wide = replace(panel, mix=wide_mix)
        for blur in (_low_frequencies, _envelope):
            rough = _climb(wide, terms, np.zeros(terms.count), applied, max_shift, blur)
            starts.append(_climb(wide, terms, rough, applied, max_shift))
    ends = [_climb(panel, terms, start, applied, max_shift) for start in starts]

    def power(static: Array) -> float:
        return float(panel.correlate(terms.of_traces(static - applied), panel.bin, panel.bins, 0).sum())

    return max(ends, key=power) if len(ends) > 1 else ends[0]


def _climb(
    panel: Panel,
    terms: Terms,
    start: Array,
    applied: Array,
    max_shift: float,
    blur: Callable[[Array], Array] | None = None,
) -> Array:
    static = start.copy()
    for _ in range(_SWEEPS if blur is None else _BLURRED_SWEEPS):
        before = static.copy()
        for end in terms.ends:
            correlation, trial = _scan(panel, terms, end, static, applied, max_shift * (1 if blur is None else 2))
            correlation = correlation if blur is None else blur(correlation)
            merit = np.where(np.abs(trial) <= max_shift, correlation * (1 - _PREFERENCE * (trial / max_shift) ** 2), 0)
            row = np.flatnonzero(merit.max(axis=1) > 0)
            if not len(row):
                continue
            peak = np.clip(merit[row].argmax(axis=1), 1, trial.shape[1] - 2)
            early, at, late = (correlation[row, peak + step] for step in (-1, 0, 1))
            fraction = np.clip(0.5 * (late - early) / np.maximum(2 * at - early - late, 1e-30), -1, 1)
            best = trial[row, peak] + fraction * panel.interval
            static[row] = np.clip(best - np.median(best), -max_shift, max_shift)
        if np.sqrt(np.mean((static - before) ** 2)) < _SETTLED * panel.interval:
            break
    return static


def doubtful_cycles(panel: Panel, terms: Terms, static: Array, applied: Array, max_shift: float) -> Array:
    """The stations that would stack nearly as well, or better, on another peak; even on one beyond the limit."""
    correlation = np.sum([_scan(panel, terms, end, static, applied, 1.5 * max_shift)[0] for end in terms.ends], axis=0)
    middle = correlation.shape[1] // 2
    away = np.abs(np.arange(correlation.shape[1]) - middle) >= SAMPLES_PER_PERIOD / 2
    return correlation[:, away].max(axis=1, initial=0) > _RIVAL * correlation[:, ~away].max(axis=1)


def upside_down(panel: Panel, terms: Terms, static: Array, applied: Array, max_shift: float) -> Array:
    """The stations whose correlation has a trough clearly deeper than its peak is high.

    Left so, a reversed station would be given a static that is half a period off.
    """
    correlation = np.sum([_scan(panel, terms, end, static, applied, max_shift)[0] for end in terms.ends], axis=0)
    return -correlation.min(axis=1) > _REVERSED * correlation.max(axis=1)


def _low_frequencies(rows: Array) -> Array:
    return ndimage.gaussian_filter1d(rows, 0.35 * SAMPLES_PER_PERIOD, axis=1, mode="constant")


def _envelope(rows: Array) -> Array:
    length = 2 * rows.shape[1]
    return 2 * np.abs(np.fft.ifft(np.fft.rfft(rows, length), length))[:, : rows.shape[1]]


def _scan(
    panel: Panel, terms: Terms, end: Array, static: Array, applied: Array, max_shift: float
) -> tuple[Array, Array]:
    """The stations' correlations, and the static that each lag stands for; both (station, lag)."""
    lags = int(np.ceil((max_shift + np.abs(static).max()) / panel.interval)) + 1
    correlation = panel.correlate(terms.of_traces(static - applied), end, terms.count, lags)
    return correlation, static[:, None] + panel.interval * np.arange(-lags, lags + 1)
