"""One-sided gathers as spectra on common frequencies, with the noise after the waves cut and repeated blows summed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.jit import kernel
from nsproc.core.traces import Gather

_ARRIVED = 0.98  # of the energy above the noise, when the waves count as having passed
_WEAKEST = 1e-5  # of the strongest frequency's power, at the top of the band
_FASTEST = 2500.0  # m/s; above the frequency at which this is aliased, so is any near-surface wave
_MOST_FREQUENCIES = 600
_LATERAL_CHANGE = 0.05  # of a velocity, along a spread
_SAME_PLACE = 0.02  # of the receiver spacing


@dataclass(frozen=True, eq=False)
class Shot:
    """One source position seen from one side. `spectra` is (trace, frequency), by rising `distance` (m)."""

    distance: Array
    spectra: Array
    position: float  # of the middle of its receivers

    @property
    def aperture(self) -> float:
        return float(self.distance[-1] - self.distance[0])

    @property
    def spacing(self) -> float:
        gaps = np.diff(self.distance)
        return float(np.median(gaps[gaps > 0.1 * gaps.mean()]))


@dataclass(frozen=True, eq=False)
class SpreadSpectra:
    """The shots into a spread. Frequencies are even, and independent when 1 / `duration` (s) apart."""

    frequency: Array
    shots: list[Shot]
    duration: float
    unevenness: float = 0.0  # the relative scatter of velocity between shots over different ground

    @cached_property
    def aperture(self) -> float:
        """The shots' typical one. Its inverse is the resolution in wavenumber."""
        sizes = [len(shot.distance) for shot in self.shots]
        return float(np.average([shot.aperture for shot in self.shots], weights=sizes))

    @property
    def spacing(self) -> float:
        return float(np.median([shot.spacing for shot in self.shots]))

    def lobe(self, wavenumber: Array | float) -> Array:
        """The width of a ridge in wavenumber: 1 / aperture, or the lateral change of real ground if that is more."""
        return np.maximum(1 / self.aperture, _LATERAL_CHANGE * np.asarray(wavenumber))


def spread_spectra(
    sides: Sequence[Gather], fmin: float | None = None, fmax: float | None = None, max_time: float | None = None
) -> SpreadSpectra:
    """The spectra of gathers from `one_sided`. The band (Hz) and the time window (s) default to the data's."""
    ends = [np.full(len(side), max_time) if max_time else _window_ends(side) for side in sides]
    windowed = [_windowed(side, end) for side, end in zip(sides, ends, strict=True)]
    duration = float(np.median([min(end[-1], side.times[-1]) for side, end in zip(sides, ends, strict=True)]))
    if duration <= 4 * sides[0].interval + max(sides[0].start_time, 0):
        raise DataError("the time window holds no samples after the shot; check the start time")
    spacing = min(float(np.ptp(side.headers.offset)) / (len(side) - 1) for side in sides)
    top = min(fmax or min(_band_top(windowed), _FASTEST / spacing), *(0.5 / side.interval for side in sides))
    step = max(0.5 / duration, top / _MOST_FREQUENCIES)
    frequency = step * np.arange(max(np.ceil((fmin or 0) / step), 2), np.floor(top / step) + 1)
    if len(frequency) < 5:
        raise DataError("the band is too narrow for records of this length")
    shots = [
        Shot(np.abs(side.headers.offset), _spectra(side, frequency), side.headers.receiver_position.mean())
        for side in windowed
    ]
    blows: dict[tuple[int, ...], list[Shot]] = {}
    for side, shot in zip(sides, shots, strict=True):
        place = np.append(side.headers.receiver_position, side.headers.source_position[0]) / (_SAME_PLACE * spacing)
        blows.setdefault((*np.rint(place).astype(int).tolist(), *side.headers.component.tolist()), []).append(shot)
    return SpreadSpectra(frequency, [_summed(repeats, frequency) for repeats in blows.values()], duration)


def windowed_spectra(side: Gather, frequency: Array, max_time: float | None = None) -> Array:
    """(trace, frequency), at any frequencies, of traces by rising distance, up to when the waves have passed."""
    ends = np.full(len(side), max_time) if max_time else _window_ends(side)
    return _spectra(_windowed(side, ends), frequency, _product_on_one_core)


def _window_ends(side: Gather) -> Array:
    """For each trace; earlier near the source, down to half the time at the far end."""
    near, far = _passed(side.take(slice(len(side) // 3))), _passed(side.take(slice(len(side) // 2, None)))
    distance = np.abs(side.headers.offset)
    return np.interp(distance, [0, distance[-1]], [np.clip(near, far / 2, far), far])


def _passed(side: Gather) -> float:
    """The time by which the waves have crossed these traces, with a margin for weak slow ones."""
    after = side.times >= 0
    if after.sum() < 2:
        return 0.0
    energy = (side.samples - side.samples.mean(axis=1, keepdims=True)).astype(float) ** 2
    energy = (energy / energy.sum(axis=1, keepdims=True)).mean(axis=0)
    noise = np.quantile(uniform_filter1d(energy, max(len(energy) // 20, 1)), 0.25)
    arrived = np.cumsum(energy[after] - 2 * noise)
    if arrived.max() < 0.1:
        return 2 * float(side.times[-1])
    return 1.5 * float(side.times[after][np.argmax(arrived >= _ARRIVED * arrived.max())])


def _windowed(side: Gather, ends: Array) -> Gather:
    """Tapered to zero just before the shot, and over the last quarter before each trace's end."""
    ends = np.maximum(ends, side.interval)[:, None]
    end = ends.max()
    kept = (side.times > -0.1 * end) & (side.times <= end)
    times = side.times[kept]
    ramp = np.minimum(4 * (1 - times / ends), 2 + times / (0.05 * end)).clip(0, 1).astype(np.float32)
    samples = (side.samples - side.samples.mean(axis=1, keepdims=True))[:, kept] * np.sin(np.pi / 2 * ramp) ** 2
    samples = (samples / (np.abs(samples).max(initial=0) or 1)).astype(np.float32)
    return Gather(samples, side.interval, float(times[0]) if len(times) else 0.0, side.headers)


def _band_top(sides: Sequence[Gather]) -> float:
    tops = []
    for side in sides[:: 1 + len(sides) // 8]:
        length = fft.next_fast_len(max(side.samples.shape[1], 16), real=True)
        power = np.abs(fft.rfft(side.samples, length)) ** 2
        power = np.median(power / (power.sum(axis=1, keepdims=True) + 1e-30), axis=0)
        tops.append(np.flatnonzero(power >= _WEAKEST * power.max())[-1] / (length * side.interval))
    return float(np.median(tops))


def _spectra(side: Gather, frequency: Array, product: Callable[[Array, Array], Array] = np.matmul) -> Array:
    """Exactly at these frequencies, so that records of any length and sample interval can be combined."""
    turns = np.outer(side.times, frequency)
    phase = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return product(side.samples, np.cos(phase)) - 1j * product(side.samples, np.sin(phase))


def _product_on_one_core(left: Array, right: Array) -> Array:
    """For whole lines. The linear algebra library's threads wait actively between calls, and starve all others."""
    return _dot_products(np.ascontiguousarray(left), np.ascontiguousarray(right.T))


@kernel(vector_math=True)
def _dot_products(left: Array, right: Array) -> Array:
    products = np.empty((len(left), len(right)), np.float32)
    for i in range(len(left)):
        for k in range(len(right)):
            total = np.float32(0)
            for j in range(left.shape[1]):
                total += left[i, j] * right[k, j]
            products[i, k] = total
    return products


def _summed(blows: list[Shot], frequency: Array) -> Shot:
    """Each blow is moved in time to match those before it, and reversed if it was struck the other way."""
    total = blows[0].spectra
    step, length = frequency[1] - frequency[0], 32 * len(frequency)
    for blow in blows[1:]:
        products = total * blow.spectra.conj()
        cross = (products / (np.abs(products) + 1e-30)).sum(axis=0)
        delay = fft.fftfreq(length, step)
        match = (fft.fft(cross * np.abs(cross), length) * np.exp(-2j * np.pi * frequency[0] * delay)).real
        best = np.abs(match).argmax()
        total = total + np.sign(match[best]) * blow.spectra * np.exp(2j * np.pi * frequency * delay[best])
    return replace(blows[0], spectra=total.astype(np.complex64))
