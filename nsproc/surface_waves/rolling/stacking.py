"""The image at each position: the semblance of a window of each one-sided gather, stacked over the shots."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.jit import kernel
from nsproc.core.threads import in_threads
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
    spectra: Array  # (trace, sense, real or imaginary, frequency)
    energy: Array  # (trace, product, frequency)
    reach: Array  # (wavenumber, frequency)


class _Sums:
    """Of one position, by direction or by sense."""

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

    def image(position: tuple[int, list[_Steered]]) -> None:
        row, sides = position
        sums = _Sums(senses, len(wavenumber), len(frequency))
        aperture = layout.aperture(layout.position[row], 1 / wavenumber)
        for steered in sides:
            side, near = steered.side, (sums.near_power, sums.near_energy)
            weight = _windows(
                side.position - layout.position[row], side.distance, aperture, wavenumber, float(layout.spacing),
                layout.settings.min_offset is None,
            )  # fmt: skip
            _add(
                weight, side.distance, wavenumber, steered.phasors, steered.spectra, steered.energy, steered.reach,
                sums.power[side.direction], sums.energy[side.direction], *near, sums.moments,
            )  # fmt: skip
        _store(stack, row, sums, row_of)

    list(in_threads(image, _sides_by_position(traces, motion, wavenumber)))
    return stack


def _sides_by_position(traces: TraceStream, motion: Motion, wavenumber: Array) -> Iterator[tuple[int, list[_Steered]]]:
    """Each position's row, with the sides that serve it, as soon as the last of them has been read."""
    uses = motion.layout.uses
    waiting = np.bincount(np.concatenate([rows for use in uses.values() for rows in use]))
    sides: dict[int, list[_Steered]] = {}
    for record, use in notes.tracked(uses.items(), "Imaging the line", len(uses)):
        gather = traces.read(record)
        # How far each wave gets before the record ends.
        reach = (gather.times[-1] * motion.frequency / wavenumber[:, None]).astype(np.float32)
        for side in motion.sides(gather):
            phasors = steering(wavenumber, side.distance, cylindrical=True)
            spectra = np.ascontiguousarray(side.spectra.swapaxes(0, 1))
            steered = _Steered(side, phasors, np.stack([spectra.real, spectra.imag], axis=2), _products(spectra), reach)
            for row in use[side.direction].tolist():
                sides.setdefault(row, []).append(steered)
        for row in np.concatenate(use).tolist():
            waiting[row] -= 1
            if waiting[row] == 0 and row in sides:
                yield row, sides.pop(row)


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


@kernel(vector_math=True)
def _windows(
    away: Array, distance: Array, aperture: Array, wavenumber: Array, spacing: float, far_field: bool
) -> Array:
    """(wavenumber, trace): the weights of traces that lie `away` from a position, and at `distance` from the source."""
    weight = np.empty((len(wavenumber), len(away)), np.float32)
    for k in range(len(wavenumber)):
        total = 0.0
        for i in range(len(away)):
            value = min(max(0.5 + (0.5 - abs(away[i]) / aperture[k]) / _EDGE, 0.0), 1.0)
            if far_field:
                value *= min(max(0.5 + 2 * (distance[i] * wavenumber[k] - _NEAR_FIELD), 0.0), 1.0)
            weight[k, i] = value
            total += value
        share = min(max((total * spacing / aperture[k] - _FILLED[0]) / (_FILLED[1] - _FILLED[0]), 0.0), 1.0)
        share *= aperture[k] * wavenumber[k] >= _FEWEST_CYCLES
        for i in range(len(away)):
            weight[k, i] *= share
    return weight


def _products(values: Array) -> Array:
    """Along the middle axis: the power of each sense and, of two, their cross-power in phase."""
    power = values.real**2 + values.imag**2
    if values.shape[1] == 1:
        return power
    return np.concatenate([power, (values[:, :1] * values[:, 1:].conj()).real], axis=1)


@kernel(vector_math=True)
def _add(
    weight: Array,
    distance: Array,
    wavenumber: Array,
    phasors: Array,
    spectra: Array,
    products: Array,
    reach: Array,
    power: Array,
    energy: Array,
    near_power: Array,
    near_energy: Array,
    moments: Array,
) -> None:
    """Add one side's windows to the last five arguments, which are the `_Sums` of its direction."""
    senses, count = spectra.shape[1], spectra.shape[3]
    beam, level = np.empty((senses, 2, count), np.float32), np.empty((products.shape[1], count), np.float32)
    for k in range(len(wavenumber)):
        total = squares = offset = 0.0
        for i in range(len(distance)):
            total += weight[k, i]
            squares += weight[k, i] * weight[k, i]
            offset += weight[k, i] * distance[i]
        if total == 0:
            continue
        offset /= total
        fade = 1 / (1 + (offset * wavenumber[k] / _FADED) ** 4)
        share = fade * total * total
        for row, value in enumerate((share, share * share, fade * squares, share * offset)):
            moments[row, k] += value
        beam[:], level[:] = 0, 0
        for i in range(len(distance)):
            if weight[k, i] == 0:
                continue
            cosine, sine = weight[k, i] * phasors[k, i].real, weight[k, i] * phasors[k, i].imag
            size = np.float32(total * weight[k, i])
            for sense in range(senses):
                for f in range(count):
                    real, imaginary = spectra[i, sense, 0, f], spectra[i, sense, 1, f]
                    beam[sense, 0, f] += cosine * real - sine * imaginary
                    beam[sense, 1, f] += cosine * imaginary + sine * real
            for product in range(len(level)):
                for f in range(count):
                    level[product, f] += size * products[i, product, f]
        for product in range(len(level)):
            one, other = (product, product) if product < senses else (0, 1)
            for f in range(count):
                found = beam[one, 0, f] * beam[other, 0, f] + beam[one, 1, f] * beam[other, 1, f]
                power[k, product, f] += found
                energy[k, product, f] += level[product, f]
                if product < senses and offset < reach[k, f]:
                    near_power[k, product, f] += fade * found
                    near_energy[k, f] += fade * level[product, f]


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
