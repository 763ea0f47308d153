"""What a positive DELAY means. By the standard, recording began that long after the shot; by some recorders, before."""

from enum import Enum

import numpy as np

from nsproc.core.columns import Array

_SLOWEST = 100.0  # m/s: no first arrival is slower, even in loose soil
_SLACK = 2.0  # m, for the depth of the source and its distance from the line
_WIDEST_SPACING = 10.0  # m, assumed where the headers give no distances
_WITNESSES = 3  # the traces nearest the source; one of them may be faulty
_QUIET_PART = 0.75  # of a pre-trigger; a late trigger brings arrivals into the rest


class Delay(Enum):
    PRE_TRIGGER = "pre-trigger"
    AFTER_SHOT = "after the shot"
    UNCLEAR = "unclear"


def meaning_of_delay(samples: Array, interval: float, delay: float, distance: Array, in_metres: bool) -> Delay:
    """Judge from one record, (trace, sample), and each trace's distance from the source, NaN if unknown.

    Arrivals within the first `delay` seconds would precede the shot of a pre-trigger, so the delay is true.
    Silence there proves nothing, for the source may be far away. It is a pre-trigger only if a true delay would also
    make the first arrivals on the nearest traces slower than any ground.
    """
    if delay >= samples.shape[1] * interval:
        return Delay.AFTER_SHOT
    quiet = int(_QUIET_PART * delay / interval)
    values = np.nan_to_num(samples.astype(float), posinf=0, neginf=0)
    size = np.abs(values - np.median(values, axis=1, keepdims=True))
    live = size.any(axis=1)
    if quiet < 4 or not live.any():
        return Delay.UNCLEAR
    size, distance = size[live] / size[live].max(axis=1, keepdims=True), distance[live]
    # Noise alone peaks at five or six times its median.
    early = size[:, :quiet].max(axis=1) > np.maximum(0.1, 12 * np.median(size, axis=1))
    noise = np.sqrt(np.mean(size[:, :quiet] ** 2, axis=1))
    threshold = np.maximum(0.02, 6 * noise)
    onset = np.where(threshold < 0.5, np.argmax(size > threshold[:, None], axis=1), -1)
    if np.isnan(distance).all():
        distance, in_metres = _channels_from_apex(onset, quiet), False
    nearest = np.argsort(distance, kind="stable")[:_WITNESSES]
    latest = (distance[nearest] * (1 if in_metres else _WIDEST_SPACING) + _SLACK) / _SLOWEST
    too_slow = (onset[nearest] >= quiet) & (onset[nearest] * interval + delay > latest)
    if too_slow.mean() > 0.5 and early.mean() < 0.1:
        return Delay.PRE_TRIGGER
    return Delay.AFTER_SHOT if early[nearest].mean() > 0.5 else Delay.UNCLEAR


def _channels_from_apex(onset: Array, quiet: int) -> Array:
    """Arrivals that get later towards both ends put the source within the spread; otherwise it may be anywhere."""
    unknown = np.full(len(onset), np.nan)
    heard = np.flatnonzero(onset >= quiet)
    if len(heard) < 3 * _WITNESSES:
        return unknown
    times = np.median(np.lib.stride_tricks.sliding_window_view(onset[heard], _WITNESSES), axis=1)
    rise = min(times[0], times[-1]) - times.min()
    if rise <= max(0.1 * np.ptp(times), 2):
        return unknown
    return np.abs(np.arange(len(onset)) - heard[1 + np.argmin(times)]) + 0.5
