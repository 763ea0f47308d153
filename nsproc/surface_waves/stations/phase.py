"""Phase velocity between pairs of receivers in line with the source: c = ω d / (Δφ + 2πn)."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from nsproc.core.columns import Array
from nsproc.core.curves import CurvePoints
from nsproc.core.errors import UsageError
from nsproc.surface_waves.stations.blows import PER_OCTAVE, Blows, unit_energy
from nsproc.surface_waves.stations.cycles import MANY, track_wave
from nsproc.surface_waves.stations.envelopes import vertex
from nsproc.surface_waves.stations.medians import median_and_scatter

PhaseMethod = Literal["cross-spectrum", "cross-correlation", "sum-difference"]

LEAST_SIGMA = 0.005  # of the velocity: what the placing and coupling of geophones leave, however clean the record
NEAR_FIELD = 0.5  # wavelengths from the source, within which body waves spoil the phase
_INTERFERENCE = 0.3  # radians in a pair: the work of a second wave with 30 % of the amplitude
_SHORTEST_PAIR = 1 / 3  # wavelengths
_BAND = 2 ** (np.linspace(-1, 1, 5) / PER_OCTAVE)  # the frequencies that make one point, relative to its own
_SHIFTS = np.linspace(-np.pi, np.pi, 33)  # trial time shifts, as angles at that frequency


def two_station_velocity(
    samples: ArrayLike,
    interval: float,
    offsets: ArrayLike,
    *,
    method: PhaseMethod = "cross-spectrum",
    start_time: float = 0.0,
    fmin: float | None = None,
    fmax: float | None = None,
    min_coherence: float = 0.7,
) -> CurvePoints:
    """The phase velocity of the dominant wave, from two or more traces on one side of the source.

    `samples` is (trace, sample), or (blow, trace, sample) for repeated blows, whose trigger errors cancel. A pair
    counts at a frequency if it is coherent, a third of a wavelength long, and half a wavelength from the source. The
    velocity is the median over those pairs, and `position` their middle's distance from the source.
    """
    if method not in get_args(PhaseMethod):
        raise UsageError(f'The method is one of {", ".join(get_args(PhaseMethod))}, not "{method}".')
    blows = Blows.of(samples, interval, offsets, start_time, fewest=2)
    track = track_wave(blows, blows.frequencies(fmin, fmax))
    pairs, frequency, spacing = track.pairs, track.frequency, track.pairs.spacing[:, None]

    # The far trace is first advanced by the tracked wave's delay, so that the phase hardly turns within a band.
    band = frequency[:, None] * _BAND
    delay = spacing[..., None] * np.interp(band, frequency, track.wavenumber / frequency) * band
    spectra = blows.spectra(band.ravel(), np.repeat(track.end, len(_BAND)))
    spectra = spectra.reshape(*blows.samples.shape[:2], *band.shape)
    near, far = (
        unit_energy(np.moveaxis(side, 0, 2).reshape(*delay.shape[:2], -1))
        for side in (spectra[:, pairs.near], spectra[:, pairs.far] * np.exp(1j * delay))
    )
    measure = {"cross-spectrum": _cross_spectrum, "cross-correlation": _correlation, "sum-difference": _sum_difference}
    wavenumber = track.wavenumber + measure[method](near, far, np.tile(_BAND, len(spectra))) / spacing

    wavelength = 2 * np.pi / track.wavenumber
    placed = (spacing >= _SHORTEST_PAIR * wavelength) & (blows.distance[pairs.near, None] >= NEAR_FIELD * wavelength)
    usable = placed & (pairs.coherence >= min_coherence)
    coherence = np.clip(pairs.coherence, 1e-3, 0.9999)
    variance = (1 - coherence) / (2 * len(spectra) * coherence) / spacing**2  # of the wavenumber
    middle, scatter = median_and_scatter(wavenumber, usable * coherence * spacing)
    independent = np.clip(usable.sum(axis=0), 1, 4)  # pairs share traces, ground and interfering modes
    noise = np.where(usable, variance, np.inf).min(axis=0)
    unseen = unseen_error(np.where(usable, spacing, 0).max(axis=0), usable.sum(axis=0))
    error = np.sqrt(((scatter**2 + noise) / independent + unseen**2) / middle**2 + LEAST_SIGMA**2)
    enough = usable.sum(axis=0) >= np.maximum(0.2 * placed.sum(axis=0), 3 if len(blows.distance) >= MANY else 1)
    velocity = 2 * np.pi * frequency / middle
    return blows.curve(
        track.clear & enough & (error < 0.2),
        "too few pairs are coherent, long enough and clear of the source",
        frequency=frequency,
        velocity=velocity,
        sigma=error * velocity,
        mode=track.mode,
    )


def unseen_error(length: Array, pairs: Array) -> Array:
    """The sigma in wavenumber from other modes and scattering, which repeat with every blow and need pairs to show."""
    return np.asarray(_INTERFERENCE / np.maximum(length * np.sqrt(pairs), 1e-9))


# Each takes spectra as (pair, frequency, blow × band), and gives the angle by which `far` lags `near`.


def _cross_spectrum(near: Array, far: Array, relative: Array) -> Array:
    return np.asarray(np.angle((near * far.conj()).sum(axis=-1)))


def _correlation(near: Array, far: Array, relative: Array) -> Array:
    """The lag of the crest of the narrow-band correlogram."""
    return _highest(((near.conj() * far) @ np.exp(1j * relative[:, None] * _SHIFTS)).real)


def _sum_difference(near: Array, far: Array, relative: Array) -> Array:
    """The shift at which the traces' difference is least against their sum."""
    ratio = []
    for shift in _SHIFTS:
        moved = far * np.exp(1j * relative * shift)
        ratio.append((np.abs(near - moved) ** 2).sum(axis=-1) / ((np.abs(near + moved) ** 2).sum(axis=-1) + 1e-12))
    return _highest(-np.stack(ratio, axis=-1))


def _highest(values: Array) -> Array:
    best = np.clip(values.argmax(axis=-1), 1, len(_SHIFTS) - 2)
    around = (np.take_along_axis(values, best[..., None] + side, axis=-1)[..., 0] for side in (-1, 0, 1))
    return np.asarray(_SHIFTS[best] + vertex(*around) * (_SHIFTS[1] - _SHIFTS[0]))
