"""Bringing the receivers of a PS line within a cycle, so that residual statics can take over."""

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.stacking_velocities import StackingVelocities
from nsproc.processing.converted.alignment import align_traces
from nsproc.processing.stacking.prestack import Prestack
from nsproc.processing.stacking.summing import stack
from nsproc.processing.stacking.velocities import pick_velocities
from nsproc.statics.wavelengths import long_wavelengths

_ROUNDS = 2  # the second has velocities that the statics no longer blur
_LONGEST = (1.0, 2.0, 4.0, np.inf)  # wavelengths to keep, in longest offsets
_WORTH = 1.02  # the gain in stack power for which a longer wavelength is taken as a static
_REACH_PERIODS = 4.0


def receiver_shifts(
    line: Prestack,
    velocities: StackingVelocities | None = None,
    max_shift: float | None = None,
    limits: tuple[float | None, float | None] = (None, None),
) -> Array:
    """A static for each row of the geometry's receivers, from aligning the common-receiver stack.

    Aligning flattens the geology too. A structure that is flattened at the receivers is smeared in the bins of
    conversion points, so long wavelengths are kept only as far as they raise the power of that stack.
    `limits` are those of the velocities, if they are to be picked.
    """
    if max_shift is None:
        max_shift = _REACH_PERIODS * line.period
        notes.choose("max_receiver_shift", max_shift, "s", f"{_REACH_PERIODS:g} periods")
    receivers = line.geometry.receivers
    best = np.zeros(len(receivers))
    for _ in range(_ROUNDS):
        with notes.quietly():
            trial = velocities or pick_velocities(line.shifted(0, best), None, *limits)
        section = stack(line, trial, "receiver")
        found = align_traces(section.gather.samples, line.interval, max_shift)
        position = receivers.position[section.rows]
        best, power = np.zeros(len(receivers)), stack(line, trial).power
        for longest in _LONGEST:
            trend = long_wavelengths(position, found.shift, longest * line.reach) if longest < np.inf else 0.0
            shift = np.zeros(len(receivers))
            shift[section.rows] = found.shift - trend - np.mean(found.shift - trend)
            if (reached := stack(line.shifted(0, shift), trial).power) > max(_WORTH * power, 0):
                best, power = shift, reached
    if best.any():
        notes.inform(
            f"Aligning the receiver stack moves the receivers by {best.min() * 1e3:.0f} to {best.max() * 1e3:.0f} ms; "
            f"{found.matched.sum()} of {len(found.matched)} match their neighbours."
        )
    else:
        notes.inform("Aligning the receiver stack does not improve the stack, so no large shifts are made.")
    return best
