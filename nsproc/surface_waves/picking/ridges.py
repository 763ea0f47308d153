"""Joining waves from one frequency to the next into ridges, each of which stays on one mode."""

import numpy as np

from nsproc.surface_waves.imaging.spectra import SpreadSpectra
from nsproc.surface_waves.picking.waves import Waves

# Phase over group velocity, which is d ln k / d ln f. Aliases, echoes and hops between modes fall outside.
LEAST_SLOPE, GREATEST_SLOPE = 0.6, 3.5
LONGEST_WAVE = 1.0  # in apertures
_WANDER = 0.25  # of a ridge from one frequency to the next, in lobes of 1 / aperture
_HOP = 0.2  # in lobes: a ridge that falls this far behind its course has changed mode
_EVIDENCE = 5.0  # the least sum of a ridge's surprises, over independent frequencies


def find_ridges(waves: Waves, spread: SpreadSpectra) -> list[Waves]:
    """The ridges that the spread resolves and that noise would not give, by their first frequency."""
    lobes = waves.wavenumber * spread.aperture
    waves = waves.take((lobes >= 1 / LONGEST_WAVE) & (lobes <= spread.aperture / spread.spacing - 0.4))
    chains = (waves.take(np.array(rows)) for rows in _chains(waves, spread) if len(rows) >= 4)
    ridges = [part for chain in chains for part in _split(chain, spread) if _credible(part, spread)]
    return sorted(ridges, key=lambda ridge: ridge.frequency[0])


def slope(ridge: Waves) -> float:
    """d ln k / d ln f, on average."""
    x, y = np.log(ridge.frequency), np.log(ridge.wavenumber)
    return float((x - x.mean()) @ y / ((x - x.mean()) ** 2).sum())


def evidence(ridge: Waves, spread: SpreadSpectra) -> float:
    step = spread.frequency[1] - spread.frequency[0]
    return float(ridge.surprise.sum() * min(step * spread.duration, 1))


def _chains(waves: Waves, spread: SpreadSpectra) -> list[list[int]]:
    """Each wave continues the chain whose course it fits best, strong waves and long chains first."""
    f, k = waves.frequency.tolist(), (waves.wavenumber * spread.aperture).tolist()
    wander = (_WANDER * spread.lobe(waves.wavenumber) * spread.aperture).tolist()
    reach = 3.5 * (spread.frequency[1] - spread.frequency[0])
    chains: list[list[int]] = []
    growing: list[list[int]] = []
    for rows in np.split(np.arange(len(f)), np.flatnonzero(np.diff(waves.frequency)) + 1) if f else ():
        now, free = f[rows[0]], rows.tolist()
        growing = [chain for chain in growing if now - f[chain[-1]] < reach]
        for chain in sorted(growing, key=len, reverse=True):
            last, back = chain[-1], chain[max(-len(chain), -6)]
            rate = np.log(k[last] / k[back]) / np.log(f[last] / f[back]) if len(chain) > 3 else 1.3
            expected = k[last] * (now / f[last]) ** min(max(rate, 0.9), GREATEST_SLOPE)
            best = min(free, key=lambda row: abs(k[row] - expected), default=None)
            if best is not None and abs(k[best] - expected) < wander[last] + 0.3 * (expected - k[last]):
                chain.append(best)
                free.remove(best)
        started = [[row] for row in free]
        chains += started
        growing += started
    return chains


def _split(chain: Waves, spread: SpreadSpectra) -> list[Waves]:
    """Cut out where the ridge climbs faster than a mode can: there it blends two modes, on its way to the higher."""
    f, k = chain.frequency, chain.wavenumber
    lag = np.triu(k[:, None] * (f / f[:, None]) ** LEAST_SLOPE - k) / spread.lobe(k)
    start, end = np.unravel_index(lag.argmax(), lag.shape)
    if lag[start, end] < _HOP:
        return [chain]
    parts = (chain.take(slice(start)), chain.take(slice(end + 1, None)))
    return [piece for part in parts if len(part) >= 4 for piece in _split(part, spread)]


def _credible(ridge: Waves, spread: SpreadSpectra) -> bool:
    return (
        evidence(ridge, spread) >= _EVIDENCE
        and np.ptp(ridge.frequency) * spread.duration >= 2
        and ridge.frequency[-1] > 1.08 * ridge.frequency[0]
        and LEAST_SLOPE <= slope(ridge) <= GREATEST_SLOPE
    )


def tip(ridge: Waves, end: int) -> tuple[float, float, float]:
    """Frequency, wavenumber and slope at the first (`end` 0) or last (−1) point, from the stretch that leads to it."""
    near = np.abs(np.log(ridge.frequency / ridge.frequency[end]))
    stretch = ridge.take(near <= max(0.2, np.sort(near)[3]))
    rate = float(np.clip(slope(stretch), 0.9, GREATEST_SLOPE))
    frequency = float(ridge.frequency[end])
    return frequency, float(np.median(stretch.wavenumber * (frequency / stretch.frequency) ** rate)), rate
