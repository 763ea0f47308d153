"""Filtering by apparent velocity."""

import numpy as np
from scipy import fft

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.errors import UsageError
from nsproc.core.traces import Component, Gather
from nsproc.processing.mutes import ramp

_LEAST_TRACES = 8  # fewer cannot tell velocities apart
_EMPTIEST = 8  # grid places for each trace, beyond which the spread is too irregular


def fk_filter(
    gather: Gather, *, min_velocity: float | None = None, max_velocity: float | None = None, taper: float = 0.25
) -> Gather:
    """Keep the waves whose apparent velocity, in either direction, lies between the limits (m/s).

    The gain falls to zero over a `taper` share of the slowness beyond each limit. Each component and each side of
    the shot is filtered by itself, on a grid at its median spacing. Wavelengths shorter than two spacings are
    aliased and taken for faster waves; those longer than the spread cannot be told apart.
    """
    if (min_velocity is None and max_velocity is None) or (min_velocity or 0) >= (max_velocity or np.inf):
        raise UsageError("The f-k filter needs min_velocity, max_velocity or both, with the first below the second.")
    samples, offset, component = gather.samples.copy(), gather.headers.offset, gather.headers.component
    for code in np.setdiff1d(component, [Component.AUXILIARY]):
        for side in (offset < 0, offset >= 0):
            rows = np.flatnonzero(side & (component == code) & ~gather.headers.dead)
            if (grid := _grid(offset[rows])) is not None:
                samples[rows] = _filtered(samples[rows], gather.interval, *grid, min_velocity, max_velocity, taper)
            elif len(rows):
                notes.warn(
                    f"The f-k filter leaves alone the sides of shots that have fewer than {_LEAST_TRACES} traces, "
                    "or no regular spacing."
                )
    return gather.with_samples(samples)


def _grid(offset: Array) -> tuple[Array, float] | None:
    """Each trace's place, and the spacing."""
    if len(offset) < _LEAST_TRACES:
        return None
    order = np.argsort(offset)
    steps = np.diff(offset[order])
    if not (spacing := float(np.median(steps))) > 0 or steps.sum() > _EMPTIEST * len(offset) * spacing:
        return None
    place = np.empty(len(offset), int)
    place[order] = np.cumsum([0, *np.maximum(np.rint(steps / spacing), 1)])
    return place, steps.sum() / place.max()


def _filtered(
    samples: Array,
    interval: float,
    place: Array,
    spacing: float,
    slowest: float | None,
    fastest: float | None,
    taper: float,
) -> Array:
    count = samples.shape[1]
    width, length = fft.next_fast_len(2 * int(place.max()) + 2), fft.next_fast_len(2 * count, real=True)
    # Amplitudes fall steeply with offset, and the strong near traces would otherwise be smeared over the weak.
    level = np.sqrt(np.mean(np.square(samples), axis=1, keepdims=True))
    panel = np.zeros((width, count), samples.dtype)
    panel[place] = samples / np.where(level > 0, level, 1)
    slowness = np.abs(fft.fftfreq(width, spacing))[:, None] / np.maximum(fft.rfftfreq(length, interval), 1e-30)
    gain = np.ones(slowness.shape)
    if slowest is not None:
        gain *= 1 - ramp((slowness * slowest - 1) / taper)
    if fastest is not None:
        gain *= 1 - ramp((1 - slowness * fastest) / taper)
    spectrum = fft.rfft2(panel, (width, length)) * gain.astype(samples.dtype)
    return fft.irfft2(spectrum, (width, length))[place, :count] * level
