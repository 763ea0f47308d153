"""Cross-spectra of pairs of traces, stacked by midpoint and by the pair's separation.

Correlating two traces of a shot removes the source's phase and the path that they share. What is left is the wave's
travel over the ground between them, so pairs from any shot and side can be summed.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.jit import kernel
from nsproc.core.traces import TraceStream
from nsproc.surface_waves.rolling.motion import PER_OCTAVE, Motion, Side

_CELLS_PER_SPACING = 4  # of separation: pairs in one cell are within an eighth of a cycle of the shortest wave
_CANDIDATES = 3  # traces nearest to the reference offset, of which the cleanest serves
_BAND = PER_OCTAVE // 2 + 1  # frequencies, over which amplitude is evened out and coherence is judged


@dataclass(frozen=True)
class Binning:
    """Pairs up to `longest` apart count in full at their midpoint, and not at all `size` from it.

    With a `reference_offset`, one trace of every pair is the shot's reference.
    """

    size: float
    longest: float
    reference_offset: float | None = None


@dataclass(frozen=True, eq=False)
class CmpGather:
    """`spectra` is (separation, frequency): the mean over `fold` pairs of far trace × conjugate of near trace.

    `row` is that of its position in the layout, and `offset` its pairs' mean distance from the source.
    """

    row: int
    separation: Array
    fold: Array
    offset: Array
    spectra: Array


def cmp_gathers(traces: TraceStream, motion: Motion, binning: Binning) -> Iterator[CmpGather]:
    """Each record is read once, and only the gathers that are still filling are held."""
    layout = motion.layout
    cell = layout.spacing / _CELLS_PER_SPACING
    shape = (int(binning.longest / cell + 1.5), len(motion.frequency))
    served = np.concatenate([rows for use in layout.uses.values() for rows in use])
    waiting = np.bincount(served, minlength=len(layout.position))
    filling: dict[int, tuple[Array, Array]] = {}
    for record, use in notes.tracked(layout.uses.items(), "Correlating traces", len(layout.uses)):
        for side in motion.sides(traces.read(record)):
            spectra = _correlated(side)
            near, far = _pairs(side.distance, spectra[0], cell, binning)
            separation, middle = (
                side.distance[far] - side.distance[near],
                (side.position[far] + side.position[near]) / 2,
            )
            for row in use[side.direction].tolist():
                share = 1 - np.abs(middle - layout.position[row]) / binning.size
                pairs = np.flatnonzero(share > 1e-6)
                if len(pairs) and row not in filling:
                    filling[row] = np.zeros(shape, np.complex64), np.zeros((3, shape[0]))
                if len(pairs):
                    total, moments = filling[row]
                    cells = np.rint(separation[pairs] / cell).astype(np.int64)
                    _correlate(spectra, near[pairs], far[pairs], cells, share[pairs].astype(np.float32), total)
                    offset = side.distance[near[pairs]] + separation[pairs] / 2
                    for moment, value in zip(moments, (1.0, separation[pairs], offset), strict=True):
                        moment += np.bincount(cells, share[pairs] * value, shape[0])
        for row in np.concatenate(use).tolist():
            waiting[row] -= 1
            if waiting[row] == 0 and row in filling:
                total, moments = filling.pop(row)
                used = moments[0] > 0
                fold, separations, offsets = moments[:, used]
                mean = (total[used] / fold[:, None]).astype(np.complex64)
                yield CmpGather(row, separations / fold, fold, offsets / fold, mean)


def _correlated(side: Side) -> Array:
    """(motion, trace, frequency), with a mean power of about 1 in all.

    Of two components, the motions are the one that turns as the fundamental does, and the vertical. The first leaves
    out the higher mode; the second holds the band in which, above a strong contrast, the fundamental turns back.
    """
    if len(side.spectra) == 1:
        return np.ascontiguousarray(side.spectra)
    motions = np.stack([side.spectra[0], side.spectra[0] + side.spectra[1]])
    power = uniform_filter1d(np.abs(motions) ** 2, _BAND, axis=-1).clip(1e-20)
    return np.ascontiguousarray(motions / np.sqrt(2 * power), np.complex64)


def _pairs(distance: Array, spectra: Array, cell: float, binning: Binning) -> tuple[Array, Array]:
    """The rows of the nearer and the farther trace of each pair."""
    near, far = np.triu_indices(len(distance), 1)
    separation = distance[far] - distance[near]
    kept = (separation > cell) & (separation <= binning.longest)
    if binning.reference_offset is not None:
        reference = _reference(distance, spectra, binning.reference_offset)
        kept &= (near == reference) | (far == reference)
    return near[kept], far[kept]


def _reference(distance: Array, spectra: Array, offset: float) -> int:
    """Near `offset`, the trace that is most coherent with its neighbours."""
    coherence = np.abs(uniform_filter1d(spectra[1:] * spectra[:-1].conj(), _BAND, axis=1)).mean(axis=1)
    quality = np.append(coherence, coherence[-1]) + np.append(coherence[0], coherence)
    candidates = np.argsort(np.abs(distance - offset), kind="stable")[:_CANDIDATES]
    return int(candidates[quality[candidates].argmax()])


@kernel()
def _correlate(spectra: Array, near: Array, far: Array, cells: Array, share: Array, total: Array) -> None:
    for motion in range(len(spectra)):
        for pair in range(len(near)):
            for f in range(total.shape[1]):
                product = spectra[motion, far[pair], f] * np.conj(spectra[motion, near[pair], f])
                total[cells[pair], f] += share[pair] * product
