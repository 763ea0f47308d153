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
_EDGE = 0.3  # of the aperture, over which a window falls to zero
_FILLED = (0.5, 0.8)  # the shares of its window that a shot must fill to count at all, and in full
_FEWEST_CYCLES = 0.9  # wavelengths in an aperture
_FAINTEST = 0.12  # semblance; side lobes and scattered waves reach it however many shots are stacked
_SLOWEST, _FASTEST = 40.0, 3500.0  # m/s, of any Rayleigh wave in soil or rock


@dataclass(frozen=True, eq=False)
class LineStack:
    """Semblances from 0 to 1, and 0 where nothing is measured. They are kept in half precision, for long lines.

    `power` is (sense, position, velocity, frequency), and `one_way` is the first sense's for each direction alone.
    `traces`, `shots` and `offset` are (position, wavenumber): the mean number of traces in a window, the effective
    number of windows, and their mean distance from the source.
    """

    velocity: Array
    wavenumber: Array
    power: Array
    one_way: Array
    traces: Array
    shots: Array
    offset: Array

    def column(self, wavelength: Array) -> Array:
        return np.searchsorted(self.wavenumber, 1 / wavelength).clip(0, len(self.wavenumber) - 1)

    def floor(self, row: Array, wavelength: Array) -> Array:
        """The semblance that a wave must have: three standard deviations above the mean of noise."""
        at = row, self.column(wavelength)
        chance = (1 + 3 / np.sqrt(self.shots[at].clip(1))) / self.traces[at].clip(1)
        return np.maximum(chance / len(self.power), _FAINTEST)


class _Sums:
    """Of one position, by direction, until its last shot has been read."""

    def __init__(self, senses: int, wavenumbers: int, frequencies: int) -> None:
        self.power = np.zeros((2, wavenumbers, senses, frequencies), np.float32)
        self.energy = np.zeros((2, wavenumbers, frequencies), np.float32)
        self.moments = np.zeros((4, wavenumbers))


def stack_line(traces: TraceStream, motion: Motion) -> LineStack:
    """Each record is read once, in order along the line."""
    layout, frequency, senses = motion.layout, motion.frequency, len(motion.components)
    wavenumber, velocity, row_of = _grids(layout, frequency)
    shape = (len(layout.position), len(velocity), len(frequency))
    power, one_way = np.zeros((senses, *shape), np.float16), np.zeros((2, *shape), np.float16)
    stack = LineStack(velocity, wavenumber, power, one_way, *np.zeros((3, shape[0], len(wavenumber)), np.float32))
    waiting = np.bincount(np.concatenate([rows for use in layout.uses.values() for rows in use]), minlength=shape[0])
    sums: dict[int, _Sums] = {}
    for record, use in notes.tracked(layout.uses.items(), "Imaging the line", len(layout.uses)):
        for side in motion.sides(traces.read(record)):
            phasors = steering(wavenumber, side.distance, cylindrical=True)
            spectra = np.concatenate(side.spectra, axis=1)
            energy = (np.abs(side.spectra) ** 2).sum(axis=0)
            for row in use[side.direction].tolist():
                if row not in sums:
                    sums[row] = _Sums(senses, len(wavenumber), len(frequency))
                _add(sums[row], side, _windows(side, layout, row, wavenumber), phasors, spectra, energy)
        for row in np.concatenate(use).tolist():
            waiting[row] -= 1
            if waiting[row] == 0 and row in sums:
                _store(stack, row, sums.pop(row), row_of)
    return stack


def _grids(layout: Layout, frequency: Array) -> tuple[Array, Array, Array]:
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


def _add(sums: _Sums, side: Side, weight: Array, phasors: Array, spectra: Array, energy: Array) -> None:
    total = weight.sum(axis=1)
    if not total.any():
        return
    rows = slice(*(np.flatnonzero(total)[[0, -1]] + (0, 1)))
    near = slice(*(np.flatnonzero(weight.any(axis=0))[[0, -1]] + (0, 1)))
    beam = (weight[rows, near] * phasors[rows, near]) @ spectra[near]
    sums.power[side.direction, rows] += (beam.real**2 + beam.imag**2).reshape(len(beam), *sums.power.shape[2:])
    sums.energy[side.direction, rows] += total[rows, None] * (weight[rows, near] @ energy[near])
    sums.moments += total**2, total**4, (weight**2).sum(axis=1), total * (weight @ side.distance)


def _store(stack: LineStack, row: int, sums: _Sums, row_of: Array) -> None:
    def over_velocity(power: Array, energy: Array) -> Array:
        return np.where(row_of >= 0, (power / (energy + 1e-20))[row_of, np.arange(row_of.shape[1])], 0)

    for sense in range(len(stack.power)):
        stack.power[sense, row] = over_velocity(sums.power[:, :, sense].sum(axis=0), sums.energy.sum(axis=0))
    for direction in range(2):
        stack.one_way[direction, row] = over_velocity(sums.power[direction, :, 0], sums.energy[direction])
    squares, fourths, own, distance = sums.moments + 1e-20
    stack.traces[row], stack.shots[row], stack.offset[row] = squares / own, squares**2 / fourths, distance / squares
