"""The records of one source point on one side of it, and the frequencies at which they are measured."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.curves import CurvePoints
from nsproc.core.errors import DataError, UsageError

PER_OCTAVE = 24  # all curves are measured at 2^(n/24) Hz, so that those of different shots can be combined
FEWEST_POINTS = PER_OCTAVE // 2  # noise alone can look like a wave over a narrower band
_SOUND = (318.0, 358.0)  # m/s, in air from −20 to 45 °C
_DYNAMIC_RANGE = 3e-3  # of amplitude; below it the spectrum is mostly leakage from the record's ends


class NoWaveError(DataError):
    """The traces hold no surface wave that a method can measure."""

    def __init__(self, reason: str) -> None:
        super().__init__(
            f"No usable surface wave: {reason}. Check the geometry, the component and the band, "
            "and that the records are long enough to hold the ground roll."
        )
        self.reason = reason


@dataclass(frozen=True, eq=False)
class Blows:
    """`samples` is (blow, trace, sample), with the live traces in order of `distance` from the source."""

    samples: Array
    interval: float
    start_time: float
    distance: Array

    @classmethod
    def of(cls, samples: ArrayLike, interval: float, offsets: ArrayLike, start_time: float, fewest: int) -> "Blows":
        traces, offsets = np.array(samples, float, ndmin=3), np.array(offsets, float, ndmin=1)
        if traces.ndim != 3 or offsets.shape != traces.shape[1:2] or not np.isfinite(offsets).all():
            raise UsageError(
                "samples is (trace, sample) or (blow, trace, sample), with a finite offset for each trace, "
                f"not {np.shape(samples)} with {offsets.size}."
            )
        if not 0 < interval < np.inf or not np.isfinite(traces).all() or not np.isfinite(start_time):
            raise UsageError("The sample interval must be a positive number of seconds, and all samples finite.")
        if (offsets > 0).any() and (offsets < 0).any():
            raise UsageError("The offsets lie on both sides of the source. Give one side at a time.")
        if start_time + interval * (traces.shape[2] - 16) <= 0 or traces.shape[2] < 16:
            raise NoWaveError("the records end too soon after the shot")
        live = np.flatnonzero(np.ptp(traces, axis=2).any(axis=0) & (offsets != 0))
        distance, first = np.unique(np.abs(offsets[live]), return_index=True)
        if len(distance) < fewest:
            raise NoWaveError(f"the method needs {fewest} live traces at different distances and has {len(distance)}")
        traces = traces[:, live[first]]
        return cls(traces - traces.mean(axis=2, keepdims=True), interval, start_time, distance)

    @property
    def times(self) -> Array:
        return self.start_time + self.interval * np.arange(self.samples.shape[2])

    def stacked(self) -> Array:
        """The mean of the blows, (trace, sample), with their trigger errors removed by correlation."""
        if len(self.samples) == 1:
            return self.samples[0]
        count = self.samples.shape[2]
        spectra = fft.rfft(self.samples, 2 * count)
        cross = (unit_energy(spectra) * unit_energy(spectra[0]).conj()).sum(axis=1)
        lag = (fft.irfft(cross).argmax(axis=1) + count) % (2 * count) - count
        turn = np.exp(2j * np.pi * fft.rfftfreq(2 * count) * (lag - np.median(lag))[:, None])
        return np.asarray(fft.irfft((spectra * turn[:, None]).mean(axis=0))[:, :count])

    def frequencies(self, fmin: float | None, fmax: float | None) -> Array:
        """The band to search: from three cycles in the record to where its spectrum has died away."""
        if any(limit is not None and not limit > 0 for limit in (fmin, fmax)) or (fmin or 0) >= (fmax or np.inf):
            raise UsageError(f"fmin and fmax must be positive and in that order, not {fmin} and {fmax}.")
        power = (np.abs(unit_energy(fft.rfft(self.samples))) ** 2).mean(axis=(0, 1))
        axis = fft.rfftfreq(self.samples.shape[2], self.interval)
        strong = power[(power * axis**2).argmax()]  # not simply the greatest, which may be that of a rumble
        present = axis[power >= _DYNAMIC_RANGE**2 * strong]
        low = max(fmin or present[0], 3 / (self.times[-1] - max(self.start_time, 0)))
        high = max(min(fmax or present[-1], 0.3 / self.interval), low)
        steps = np.arange(np.ceil(PER_OCTAVE * np.log2(low)), np.floor(PER_OCTAVE * np.log2(high)) + 1)
        if len(steps) < FEWEST_POINTS:
            raise NoWaveError(f"the band from {low:.3g} to {high:.3g} Hz is narrower than half an octave")
        return 2 ** (steps / PER_OCTAVE)

    def spectra(self, frequency: Array, end: Array) -> Array:
        """(blow, trace, frequency), from the shot to each frequency's `end` time, tapered over the last fifth.

        They are of the traces' time derivative: that turns all phases alike, and keeps a rumble from leaking upward.
        """
        rate = np.gradient(self.samples, axis=2)
        after = (self.times >= 0) & (self.times <= end.max())
        samples, times, end = rate[..., after], self.times[after, None], np.minimum(end, self.times[-1])
        taper = np.sin(np.pi / 2 * np.clip((end - times) / (0.2 * end), 0, 1)) ** 2
        angle = 2 * np.pi * times * frequency
        return np.asarray(samples @ (taper * np.cos(angle)) - 1j * (samples @ (taper * np.sin(angle))))

    def curve(self, good: Array, reason: str, *, group: bool = False, **columns: Array) -> CurvePoints:
        """The `good` ones of the measured points; if they are too few, an error that gives the `reason`."""
        if good.sum() < FEWEST_POINTS:
            raise NoWaveError(reason)
        slow, fast = np.percentile(columns["velocity"][good], [20, 80])
        if _SOUND[0] < slow and fast < min(_SOUND[1], 1.04 * slow):
            notes.warn(
                f"The velocity stays near {slow:.0f} m/s, as that of sound in air does. If this is the air wave, "
                "mute it or lower max_frequency."
            )
        near, far = self.distance[0] * (len(self.distance) > 1), self.distance[-1]
        return CurvePoints(
            frequency=columns["frequency"],
            velocity=columns["velocity"],
            sigma=columns["sigma"],
            attenuation=columns.get("attenuation", np.array(np.nan)),
            mode=columns.get("mode", np.array(0)),
            position=np.array((near + far) / 2),
            aperture=np.array(far - near),
            group=np.array(group),
        ).take(good)


def unit_energy(values: Array) -> Array:
    """Scaled to a sum of squares of one along the last axis; zeros stay."""
    return np.asarray(values / np.maximum(np.linalg.norm(values, axis=-1, keepdims=True), 1e-300))
