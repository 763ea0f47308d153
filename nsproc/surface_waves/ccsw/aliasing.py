"""Where the receiver spacing is too coarse for the wave."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.traces import TraceStream
from nsproc.surface_waves.ccsw.gathers import CmpGather
from nsproc.surface_waves.ccsw.images import SHORTEST_WAVE
from nsproc.surface_waves.imaging.spectra import windowed_spectra
from nsproc.surface_waves.imaging.spreads import one_sided
from nsproc.surface_waves.rolling.motion import Motion

_COHERENT = 0.25  # the least size of a stacked cross-spectrum whose phase is trusted
_TRIAL_RECORDS = 5
_BAND_SHARE = 0.9  # of the energy lies below the top of the band


def alias_frequency(gather: CmpGather, frequency: Array, spacing: float) -> float:
    """Above this the strongest wave passes for a faster one; infinite if it never does.

    The phase of the closest pairs is followed up from the lowest coherent frequency. A gather holds waves of one
    direction only, so the limit is a wavelength of about one spacing rather than two.
    """
    close = np.flatnonzero(gather.separation > spacing / 2)[:1]
    cross = uniform_filter1d(gather.spectra[close], 3, axis=1).ravel()
    coherent = np.flatnonzero(np.abs(cross) > _COHERENT)
    if len(coherent) == 0:
        return np.inf
    cycles = np.unwrap(-np.angle(cross[coherent]) / (2 * np.pi), period=1)
    cycles += cycles[0] < -0.25
    beyond = coherent[cycles * SHORTEST_WAVE * spacing > gather.separation[close]]
    return float(frequency[beyond[0]]) if len(beyond) else np.inf


def warn_if_aliased(traces: TraceStream, motion: Motion, limit: float) -> None:
    """The band in use ends at `max_frequency`, or else where the records' energy does."""
    spacing, top = motion.layout.spacing, motion.layout.settings.max_frequency or _band_top(traces, motion)
    if limit < top:
        notes.warn(
            f"Receivers {spacing:.3g} m apart alias the ground roll above about {limit:.3g} Hz, and the band in use "
            f"reaches {top:.3g} Hz. Nothing is picked there, so the top {SHORTEST_WAVE * spacing / 2:.2g} m or more "
            f"is seen only as an average. That band needs a spacing of {spacing * limit / top:.2g} m at most; "
            f"set max_frequency={np.floor(limit):g} to accept the loss."
        )


def _band_top(traces: TraceStream, motion: Motion) -> float:
    records, settings = list(motion.layout.uses), motion.layout.settings
    energy = np.zeros(len(motion.frequency))
    for record in records[:: 1 + (len(records) - 1) // _TRIAL_RECORDS]:
        for side in one_sided(traces.read(record), settings.min_offset, motion.layout.max_offset):
            power = np.abs(windowed_spectra(side, motion.frequency, settings.end)).astype(float) ** 2
            power *= np.gradient(motion.frequency)
            energy += (power / (power.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0)
    return float(motion.frequency[np.searchsorted(np.cumsum(energy), _BAND_SHARE * energy.sum())])
