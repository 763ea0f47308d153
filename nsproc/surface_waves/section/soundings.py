"""A line's dispersion points as data on a row of profiles: thinned, weighted, and each with its footprint."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from nsproc.core.columns import Array
from nsproc.core.curves import CurvePoints
from nsproc.surface_waves.inversion.matching import Assignment, Earths, assign, solve_modes
from nsproc.surface_waves.inversion.observations import Observations

_BANDS = 10  # of frequency in an octave, each of which keeps one point of a ridge
_INDEPENDENT_BANDS = 5  # in an octave: closer frequencies share their errors
_INDEPENDENT_FOOTPRINT = 0.5  # the share of a footprint over which neighbours share their errors
_MODES = 4  # tried for every point, or as many as the labels need
_MOST_SAMPLES = 48  # across a footprint


@dataclass(frozen=True, eq=False)
class CurveFit:
    """The points' modes and residuals, with the Jacobian of their log velocities as `design` times `partials`.

    A column of `design` is one mode of one wave at the profile `node`. `partials` are of its log velocity by that
    profile's properties, (column, 1, layer).
    """

    points: Assignment
    design: sparse.csr_array
    node: Array
    partials: Earths


@dataclass(frozen=True, eq=False)
class Soundings:
    """`waves` are the frequencies and kinds of velocity that are modelled under each of the `nodes`.

    `footprint` averages them, (point, node × wave). `worth` is a point's share of an independent datum.
    """

    nodes: Array
    points: Observations
    worth: Array
    waves: CurvePoints
    footprint: sparse.csr_array
    binding: bool

    @classmethod
    def of(cls, points: Observations, nodes: Array, *, binding: bool, bands: int = _BANDS) -> Self:
        spacing = float(np.median(np.diff(nodes))) if len(nodes) > 1 else 1.0
        waves, wave = _waves(points, bands)
        kept = _thinned(points, waves.frequency[wave], wave, (points.position - nodes[0]) / (spacing / 2))
        points, wave = points.take(kept), wave[kept]
        gaps = np.diff(np.unique(points.position))
        worth = np.full(len(points), min(_INDEPENDENT_BANDS / bands, 1.0))
        if len(gaps):
            worth /= np.maximum(_INDEPENDENT_FOOTPRINT * np.nan_to_num(points.aperture) / np.median(gaps), 1)
        return cls(nodes, points, worth, waves, _footprint(points, nodes, spacing, waves, wave), binding)

    @property
    def nearest(self) -> Array:
        """Each point's profile."""
        return np.searchsorted((self.nodes[1:] + self.nodes[:-1]) / 2, self.points.position)

    def with_error(self, error: float) -> Self:
        """With sigmas of at least this share of the velocity."""
        return self.with_sigma(np.maximum(self.points.sigma, error * self.points.velocity))

    def with_sigma(self, sigma: Array) -> Self:
        return replace(self, points=self.points.replace(sigma=sigma))

    def take(self, kept: Array) -> Self:
        rows = np.flatnonzero(kept)
        return replace(self, points=self.points.take(rows), worth=self.worth[rows], footprint=self.footprint[rows])

    def fit(self, earths: Earths) -> CurveFit:
        """A point sees the mean slowness of its mode, and that mode's mean share of the motion, in its footprint."""
        count = max(_MODES, int(self.points.mode.max()) + 1)
        found = solve_modes(self.waves, earths, np.tile(np.arange(count), (len(self.nodes), len(self.waves), 1)))
        absent = np.isnan(found.velocity)
        found.vs[absent, -1] = 1.0
        slowness = 1 / np.where(absent, earths.vs[:, -1, None, None], found.velocity)
        amplitude = np.nan_to_num(found.response) * np.sqrt(slowness)
        share = amplitude / (amplitude.sum(axis=2, keepdims=True) + 1e-300)
        mean, lost, share = (self.footprint @ each.reshape(-1, count) for each in (slowness, 1.0 * absent, share))
        modes = np.tile(np.arange(count), (1, len(self.points), 1))
        best = assign(self.points, modes, 1 / mean[None], lost[None] > 0.5, share[None], binding=self.binding)
        best = Assignment(**{name: values[0] for name, values in vars(best).items()})

        point, mode = np.nonzero(best.blend > 0.01)
        rows = self.footprint[point].tocoo()
        term = rows.col * count + mode[rows.row]
        values = rows.data * slowness.ravel()[term] * (best.blend / mean)[point, mode][rows.row]
        used = np.bincount(term, minlength=slowness.size) > 0
        design = sparse.csr_array((values, (point[rows.row], (np.cumsum(used) - 1)[term])), (len(mean), used.sum()))
        partials = (
            (each.reshape(len(used), -1)[used] * slowness.reshape(-1, 1)[used])[:, None]
            for each in (found.thickness, found.vp, found.vs, found.density)
        )
        return CurveFit(best, design, np.flatnonzero(used) // (count * len(self.waves)), Earths(*partials))


def _waves(points: CurvePoints, bands: int) -> tuple[CurvePoints, Array]:
    """The commonest frequency in each band, for each wave and kind of velocity; and each point's band."""
    family, octave = 2 * points.love + points.group, np.log2(points.frequency / points.frequency.min())
    band = np.unique(family * 10**6 + np.round(bands * octave), return_inverse=True)[1]
    _, rows, count = np.unique(family + 1j * points.frequency, return_index=True, return_counts=True)
    off_centre = np.abs(bands * octave - np.round(bands * octave))[rows]
    rows = rows[np.lexsort((off_centre, -np.round(4 * count / count.max()), band[rows]))]
    return points.take(rows[np.unique(band[rows], return_index=True)[1]]), band


def _thinned(points: Observations, frequency: Array, wave: Array, place: Array) -> Array:
    """Of each curve, in each band and whole `place`, the rows at the one frequency and position nearest the middle."""
    cell = np.round(place).astype(np.int64)
    key = ((cell * (wave.max() + 1) + wave) * (points.mode.max() + 2) + points.mode + 1) * 2 + points.secondary
    order = np.lexsort((np.abs(place - cell), np.abs(points.frequency - frequency), key))
    _, first, group = np.unique(key[order], return_index=True, return_inverse=True)
    leader = order[first][group]
    same = (points.frequency[order] == points.frequency[leader]) & (points.position[order] == points.position[leader])
    return np.sort(order[same])


def _footprint(points: CurvePoints, nodes: Array, spacing: float, waves: CurvePoints, wave: Array) -> sparse.csr_array:
    """Linear between profiles and in log frequency. Beyond the last profile the ground goes on unchanged.

    A wave itself feels the ground over about a wavelength, which widens the aperture. A point without one is local.
    """
    aperture = np.nan_to_num(np.hypot(points.aperture, points.velocity / points.frequency))
    samples = int(np.clip(3 * aperture.max() / spacing, 1, _MOST_SAMPLES))
    across = (np.arange(samples) + 0.5) / samples - 0.5
    place = np.interp(points.position[:, None] + aperture[:, None] * across, nodes, np.arange(len(nodes)))
    left, row = place.astype(np.int64), np.repeat(np.arange(len(points)), samples)
    columns = np.concatenate([left, np.minimum(left + 1, len(nodes) - 1)], axis=None)
    weights = np.concatenate([1 - (place - left), place - left], axis=None) / samples
    along = sparse.csr_array((weights, (np.tile(row, 2), columns)), (len(points), len(nodes))).tocoo()

    # At the end of the band the other wave lies on the wrong side, and the curve is extended from it.
    family, side = 2 * waves.love + waves.group, np.where(points.frequency > waves.frequency[wave], 1, -1)
    other = wave
    for neighbour in (np.clip(wave + step, 0, len(waves) - 1) for step in (-side, side)):
        other = np.where((family[neighbour] == family[wave]) & (neighbour != wave), neighbour, other)
    span = np.log(waves.frequency[other] / waves.frequency[wave])
    share = np.clip(np.log(points.frequency / waves.frequency[wave]) / np.where(span != 0, span, np.inf), -0.5, 1)
    row, first = along.row, along.col.astype(np.int64) * len(waves)
    footprint = sparse.csr_array(
        (
            np.append(along.data * (1 - share[row]), along.data * share[row]),
            (np.tile(row, 2), np.append(first + wave[row], first + other[row])),
        ),
        (len(points), len(nodes) * len(waves)),
    )
    footprint.eliminate_zeros()
    return footprint
