"""The image at each position: the semblance of a window of each one-sided gather, stacked over the shots."""

from dataclasses import dataclass

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.traces import TraceStream
from nsproc.surface_waves.imaging.stacking import steering
from nsproc.surface_waves.rolling.layout import Layout
from nsproc.surface_waves.rolling.motion import PER_OCTAVE, Motion, Side

_NEAR_FIELD = 0.5  # wavelengths from the source, within which body waves are not yet apart from the modes
_FADED = 8.0  # wavelengths from the source at which a window counts half, for attenuation leaves noise there
_LOADING = 0.01  # of the energy; it keeps a mix from cancelling the waves to leave a trace of some other
_EDGE = 0.3  # of the aperture, over which a window falls to zero
_FILLED = (0.5, 0.8)  # the shares of its window that a shot must fill to count at all, and in full
_FEWEST_CYCLES = 0.9  # wavelengths in an aperture
_FAINTEST = 0.12  # semblance; side lobes and scattered waves reach it however many shots are stacked
_SLOWEST, _FASTEST = 40.0, 3500.0  # m/s, of any Rayleigh wave in soil or rock


@dataclass(frozen=True, eq=False)
class LineStack:
    """Semblances from 0 to 1, and 0 where nothing is measured. They are kept in half precision, for long lines.

    `power` is (sense, position, velocity, frequency). `mixed` is that of the best mix of the components, for
    forward waves, reverse waves and both, as (3, position, velocity, frequency). `power` favours near shots, which
    brings out a wave but tilts its peak towards low velocity. `mixed` does not, so velocities are read from it.
    `traces`, `shots` and `offset` are (position, wavenumber): the mean number of traces in a window, the effective
    number of windows, and their mean distance from the source.
    """

    velocity: Array
    wavenumber: Array
    power: Array
    mixed: Array
    traces: Array
    shots: Array
    offset: Array

    def column(self, wavelength: Array) -> Array:
        return np.searchsorted(self.wavenumber, 1 / wavelength).clip(0, len(self.wavenumber) - 1)

    def floor(self, row: Array, wavelength: Array) -> Array:
        """The semblance that a wave must have: three standard deviations above the mean of noise."""
        at = row, self.column(wavelength)
        chance = (1 + 3 / np.sqrt(self.shots[at].clip(1))) / self.traces[at].clip(1)
        return np.maximum(chance, _FAINTEST) / len(self.power)


@dataclass(frozen=True, eq=False)
class _Steered:
    """What all the windows of one side share."""

    side: Side
    phasors: Array  # (wavenumber, trace)
    spectra: Array  # (trace, sense, frequency)
    energy: Array  # (trace, product, frequency)
    reach: Array  # (wavenumber, frequency)


class _Sums:
    """Of one position until its last shot has been read, by direction or by sense."""

    def __init__(self, senses: int, wavenumbers: int, frequencies: int) -> None:
        self.power, self.energy = np.zeros((2, 2, wavenumbers, 2 * senses - 1, frequencies), np.float32)
        self.near_power = np.zeros((wavenumbers, senses, frequencies), np.float32)
        self.near_energy = np.zeros((wavenumbers, frequencies), np.float32)
        self.moments = np.zeros((4, wavenumbers))


def stack_line(traces: TraceStream, motion: Motion) -> LineStack:
    """Each record is read once, in order along the line."""
    layout, frequency, senses = motion.layout, motion.frequency, len(motion.components)
    wavenumber, velocity, row_of = image_axes(layout, frequency)
    shape = (len(layout.position), len(velocity), len(frequency))
    power, mixed = np.zeros((senses, *shape), np.float16), np.zeros((3, *shape), np.float16)
    stack = LineStack(velocity, wavenumber, power, mixed, *np.zeros((3, shape[0], len(wavenumber)), np.float32))
    waiting = np.bincount(np.concatenate([rows for use in layout.uses.values() for rows in use]), minlength=shape[0])
    sums: dict[int, _Sums] = {}
    for record, use in notes.tracked(layout.uses.items(), "Imaging the line", len(layout.uses)):
        gather = traces.read(record)
        reach = gather.times[-1] * frequency / wavenumber[:, None]  # how far each wave gets before the record ends
        for side in motion.sides(gather):
            phasors = steering(wavenumber, side.distance, cylindrical=True)
            spectra = np.ascontiguousarray(side.spectra.swapaxes(0, 1))
            steered = _Steered(side, phasors, spectra, _products(spectra), reach)
            for row in use[side.direction].tolist():
                if row not in sums:
                    sums[row] = _Sums(senses, len(wavenumber), len(frequency))
                _add(sums[row], steered, _windows(side, layout, row, wavenumber), wavenumber)
        for row in np.concatenate(use).tolist():
            waiting[row] -= 1
            if waiting[row] == 0 and row in sums:
                _store(stack, row, sums.pop(row), row_of)
    return stack


def image_axes(layout: Layout, frequency: Array) -> tuple[Array, Array, Array]:
    """Wavenumbers, velocities, and the wavenumber's row for each (velocity, frequency), or −1.

    All three axes are powers of one ratio, so that no image is interpolated.
    """
    settings = layout.settings
    cycles = float(layout.aperture(float(np.mean(layout.ends)), np.array(layout.spacing))) / layout.spacing
    per_octave = PER_OCTAVE * int(np.clip(np.ceil(cycles / 12), 2, 8))

    def powers(low: float, high: float) -> Array:
        return np.arange(np.ceil(per_octave * np.log2(low)), np.floor(per_octave * np.log2(high)) + 1).astype(int)

    k = powers(_FEWEST_CYCLES / (settings.aperture or layout.longest), 0.95 / layout.spacing)
    slowest = settings.min_velocity or max(_SLOWEST, frequency[0] * layout.spacing)
    v = powers(slowest, max(settings.max_velocity or _FASTEST, 1.1 * slowest))
    row = np.rint(per_octave * np.log2(frequency)).astype(int) - v[:, None] - k[0]
    return 2 ** (k / per_octave), 2 ** (v / per_octave), np.where((row >= 0) & (row < len(k)), row, -1)


def _windows(side: Side, layout: Layout, row: int, wavenumber: Array) -> Array:
    """(wavenumber, trace): the weights of the traces around a position."""
    aperture = layout.aperture(layout.position[row], 1 / wavenumber)[:, None]
    weight = (0.5 + (0.5 - np.abs(side.position - layout.position[row]) / aperture) / _EDGE).clip(0, 1)
    if layout.settings.min_offset is None:
        weight *= (0.5 + 2 * (side.distance * wavenumber[:, None] - _NEAR_FIELD)).clip(0, 1)
    filled = weight.sum(axis=1, keepdims=True) * layout.spacing / aperture
    weight *= np.interp(filled, _FILLED, (0, 1)) * (aperture * wavenumber[:, None] >= _FEWEST_CYCLES)
    return weight.astype(np.float32)


def _products(values: Array) -> Array:
    """Along the middle axis: the power of each sense and, of two, their cross-power in phase."""
    power = values.real**2 + values.imag**2
    if values.shape[1] == 1:
        return power
    return np.concatenate([power, (values[:, :1] * values[:, 1:].conj()).real], axis=1)


def _add(sums: _Sums, steered: _Steered, weight: Array, wavenumber: Array) -> None:
    if not (total := weight.sum(axis=1)).any():
        return
    side, senses = steered.side, steered.spectra.shape[1]
    distance = weight @ side.distance / (total + 1e-20)
    fade = 1 / (1 + (distance * wavenumber / _FADED) ** 4)
    share = fade * total**2
    sums.moments += share, share**2, fade * (weight**2).sum(axis=1), share * distance
    rows, near = (slice(*(np.flatnonzero(weight.any(axis=axis))[[0, -1]] + (0, 1))) for axis in (1, 0))
    power = _products(np.tensordot(weight[rows, near] * steered.phasors[rows, near], steered.spectra[near], 1))
    energy = np.tensordot(total[rows, None] * weight[rows, near], steered.energy[near], 1)
    sums.power[side.direction, rows] += power
    sums.energy[side.direction, rows] += energy
    favour = (distance[rows, None] < steered.reach[rows]) * fade[rows, None].astype(np.float32)
    sums.near_power[rows] += favour[:, None] * power[:, :senses]
    sums.near_energy[rows] += favour * energy[:, :senses].sum(axis=1)


def _store(stack: LineStack, row: int, sums: _Sums, row_of: Array) -> None:
    def over_velocity(semblance: Array) -> Array:
        return np.where(row_of >= 0, semblance[row_of, np.arange(row_of.shape[1])], 0)

    for sense in range(len(stack.power)):
        stack.power[sense, row] = over_velocity(sums.near_power[:, sense] / (sums.near_energy + 1e-20))
    power, energy = sums.power.sum(axis=0), sums.energy.sum(axis=0)
    for index, pair in enumerate([*zip(sums.power, sums.energy, strict=True), (power, energy)]):
        stack.mixed[index, row] = over_velocity(_best_mix(*pair))
    squares, fourths, own, distance = sums.moments + 1e-30
    stack.traces[row], stack.shots[row], stack.offset[row] = squares / own, squares**2 / fourths, distance / squares


def _best_mix(power: Array, energy: Array) -> Array:
    """The greatest semblance of Z + a iR over real a: the greater root s of det(power − s energy) = 0.

    Of two modes, one mix cancels either, so that the other's peak is not pulled towards it.
    """
    if power.shape[1] == 1:
        return power[:, 0] / (energy[:, 0] + 1e-20)
    total = energy[:, 0] + energy[:, 1] + 1e-20
    (a, b, c), (d, e, g) = (np.moveaxis(part, 1, 0).astype(float) / total for part in (power, energy))
    d, e = d + _LOADING, e + _LOADING
    determinant, half = d * e - g**2, (a * e + b * d) / 2 - c * g
    return (half + np.sqrt((half**2 - determinant * (a * b - c**2)).clip(0))) / determinant
