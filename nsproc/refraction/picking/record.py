"""Picking one record, with the scales of its line."""

from dataclasses import dataclass, replace

import numpy as np

from nsproc.core.columns import Array, values_at
from nsproc.refraction.picking.continuity import reconcile
from nsproc.refraction.picking.path import bridge_gaps
from nsproc.refraction.picking.refinement import Onsets, refine
from nsproc.refraction.picking.spread import Spread
from nsproc.refraction.picking.zero_phase import main_lobes


@dataclass(frozen=True)
class RecordPicker:
    """`main_lobe` is the polarity of a zero-phase wavelet, or 0 for a causal one, which begins at `onset_level`."""

    period: float
    onset_level: float = 0.0
    main_lobe: int = 0

    def pick(self, spread: Spread, expected: Array | None = None) -> Onsets:
        """A row for each trace, in time after the shot. With `expected` times, the arrival nearest to them."""
        rough = None if expected is None else expected - spread.start_time
        if self.main_lobe:
            onsets = main_lobes(spread, self.period, self.main_lobe, rough)
        else:
            onsets = self._onsets(spread, rough)
        inside = (onsets.time >= spread.earliest) & (onsets.time <= spread.latest)
        return replace(onsets, time=np.where(inside, spread.start_time + onsets.time, np.nan))

    def _onsets(self, spread: Spread, rough: Array | None) -> Onsets:
        if rough is None:
            rough = bridge_gaps(spread.rough_times(self.period), spread.offset)
        known = np.isfinite(rough)
        if not known.any():
            return Onsets(time=rough)
        whole = known.all()
        samples = spread.samples if whole else spread.samples[known]
        onsets = refine(
            samples, spread.interval, self.period, rough[known], self.onset_level, expected=spread.in_corridor
        )
        onsets = reconcile(onsets, spread.offset[known], self.period)
        if whole:
            return onsets
        rows = np.where(known, np.cumsum(known) - 1, -1)
        return Onsets(**{name: values_at(values, rows) for name, values in onsets.columns().items()})
