"""Which ridges are the fundamental mode."""

import numpy as np

from nsproc.surface_waves.imaging.spectra import SpreadSpectra
from nsproc.surface_waves.picking.ridges import course, evidence
from nsproc.surface_waves.picking.waves import Waves

_SAME_MODE = 0.45  # in lobes of 1 / aperture: the largest step between two ridges of one mode
_WIDEST_GAP = 1.5  # as a ratio of frequencies, across which ridges are compared


def sort_ridges(ridges: list[Waves], spread: SpreadSpectra) -> tuple[list[Waves], list[Waves]]:
    """The ridges of the fundamental, and the others."""
    if not any(ridge.strongest.mean() > 0.5 for ridge in ridges):
        return [], []
    anchor = max(ridges, key=lambda ridge: _weight(ridge, spread))
    for _ in ridges:
        slower = [
            r
            for r in ridges
            if r is not anchor
            and _step(anchor, r, spread) > _SAME_MODE
            and _weight(r, spread) > 0.15 * _weight(anchor, spread)
        ]
        if not slower:
            break
        anchor = max(slower, key=lambda ridge: _weight(ridge, spread))
    chain = [anchor]
    for end in (0, -1):
        while following := [r for r in ridges if _continues(chain[end], r, end, spread)]:
            best = min(following, key=lambda r: abs(r.frequency[-1 - end] - chain[end].frequency[end]))
            chain.insert(len(chain) if end else 0, best)
    aliased = chain[-1].velocity[-1] / spread.spacing
    return chain, [r for r in ridges if r not in chain and r.frequency[0] < aliased]


def _weight(ridge: Waves, spread: SpreadSpectra) -> float:
    return float((ridge.share / ridge.frequency).sum())


def _continues(ridge: Waves, other: Waves, end: int, spread: SpreadSpectra) -> bool:
    low, high = (ridge, other) if end else (other, ridge)
    return bool(low.frequency[-1] < high.frequency[0] and abs(_step(low, high, spread)) < _SAME_MODE)


def _step(ridge: Waves, other: Waves, spread: SpreadSpectra) -> float:
    """By how many lobes `other` is the slower, where the two overlap or face each other. NaN if they are far apart."""
    shared = (ridge.frequency >= other.frequency[0]) & (ridge.frequency <= other.frequency[-1])
    if shared.any():
        beside = np.interp(ridge.frequency[shared], other.frequency, other.wavenumber)
        return float(np.median(beside - ridge.wavenumber[shared]) * spread.aperture)
    if other.frequency[0] < ridge.frequency[0]:
        return -_step(other, ridge, spread)
    if other.frequency[0] > _WIDEST_GAP * ridge.frequency[-1]:
        return np.nan
    middle = np.sqrt(ridge.frequency[-1] * other.frequency[0])
    return float((course(other, middle, 0) - course(ridge, middle, -1)) * spread.aperture)
