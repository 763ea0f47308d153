"""Finding the right cycle: each station in turn takes the shift that raises the stack's power most."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from nsproc.core.columns import Array
from nsproc.processing.residuals.panel import Panel

_SWEEPS = 8
_SETTLED = 0.15  # samples; the RMS step at which the joint refinement takes over
_PREFERENCE = 0.3  # the share of its height that a peak at the limit forfeits, so that a tie goes to the smaller shift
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


def maximize_power(panel: Panel, terms: Terms, applied: Array, max_shift: float, envelopes: int = 0) -> Array:
    """Station statics, starting from those `applied` to the panel, and within ±`max_shift`.

    The first `envelopes` sweeps follow the envelope of the correlation, which has no cycles to skip.
    """
    static = applied.copy()
    for sweep in range(_SWEEPS + envelopes):
        before = static.copy()
        for end in terms.ends:
            correlation, trial = _scan(panel, terms, end, static, applied, max_shift)
            if sweep < envelopes:
                correlation = np.abs(signal.hilbert(correlation, 2 * trial.shape[1]))[:, : trial.shape[1]]
            merit = np.where(np.abs(trial) <= max_shift, correlation * (1 - _PREFERENCE * (trial / max_shift) ** 2), 0)
            row = np.flatnonzero(merit.max(axis=1) > 0)
            if not len(row):
                continue
            peak = np.clip(merit[row].argmax(axis=1), 1, trial.shape[1] - 2)
            early, at, late = (correlation[row, peak + step] for step in (-1, 0, 1))
            fraction = np.clip(0.5 * (late - early) / np.maximum(2 * at - early - late, 1e-30), -1, 1)
            best = trial[row, peak] + fraction * panel.interval
            static[row] = np.clip(best - np.median(best), -max_shift, max_shift)
        if sweep >= envelopes and np.sqrt(np.mean((static - before) ** 2)) < _SETTLED * panel.interval:
            break
    return static


def doubtful_cycles(panel: Panel, terms: Terms, static: Array, applied: Array, max_shift: float) -> Array:
    """The stations that would stack nearly as well, or better, on another peak; even on one beyond the limit."""
    correlation = sum(_scan(panel, terms, end, static, applied, 1.5 * max_shift)[0] for end in terms.ends)
    correlation = np.asarray(correlation)
    middle = correlation.shape[1] // 2
    away = np.abs(np.arange(correlation.shape[1]) - middle) > 3
    return correlation[:, away].max(axis=1, initial=0) > _RIVAL * correlation[:, ~away].max(axis=1)


def _scan(
    panel: Panel, terms: Terms, end: Array, static: Array, applied: Array, max_shift: float
) -> tuple[Array, Array]:
    """The stations' correlations, and the static that each lag stands for; both (station, lag)."""
    lags = int(np.ceil((max_shift + np.abs(static).max()) / panel.interval)) + 1
    correlation = panel.correlate(terms.of_traces(static - applied), end, terms.count, lags)
    return correlation, static[:, None] + panel.interval * np.arange(-lags, lags + 1)
