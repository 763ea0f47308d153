"""Stacking velocities that a user gives or corrects."""

from dataclasses import replace

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array, find_rows, values_at
from nsproc.core.errors import DataError
from nsproc.core.stacking_velocities import StackingVelocities, VelocityPicks
from nsproc.core.statics import SAME_DATUM, SAME_STATION
from nsproc.project.history import is_computed
from nsproc.project.imports.job import Import
from nsproc.project.recording import Input

_ROUNDING = 1e-5  # as a share of a velocity; more than a table's decimals lose


def paired_picks(old: VelocityPicks, new: VelocityPicks) -> Array:
    """For each of `new`, the row of `old` at its position and time, to the cm and 0.01 ms; or −1."""
    keys = ((np.rint(p.position * 1e2).astype(int) << 28) + np.rint(p.time * 1e5).astype(int) for p in (old, new))
    return find_rows(*keys)


def save_velocities(job: Import, velocities: StackingVelocities) -> None:
    """Under the name of picked velocities they are an edit, which flows use until their inputs change."""
    picks, archive = velocities.picks, job.run.archive
    if (
        not len(picks)
        or not np.isfinite([picks.position, picks.time, picks.velocity]).all()
        or min(picks.velocity) <= 0
    ):
        raise DataError("Stacking velocities need picks, each with a position, a time and a positive velocity.")
    head = archive.head(job.target.path)
    if head is None or not head.type.form:
        return job.save(velocities)
    edited = _following(archive.load(head), velocities)
    recipe = head.recipe_id if is_computed(archive, head) else None
    if recipe is not None:
        notes.inform(f"This edits {head.ref}. Flows use it until what it was picked from changes.")
    return job.save(edited, [Input("earlier", head)], recipe)


def with_functions(earlier: StackingVelocities, given: StackingVelocities) -> StackingVelocities:
    """`earlier`, with the functions of `given` added, or in place of its own at the same positions."""
    if abs(given.datum - earlier.datum) > SAME_DATUM or abs((given.vp_vs or np.nan) - (earlier.vp_vs or 0)) > 1e-3:
        raise DataError(
            "The table has another datum or Vp/Vs than the velocities that it is to correct. "
            "Leave those columns out, or replace all the velocities with `nsproc import model`."
        )
    places = np.unique(earlier.picks.position)
    nearest = places[np.abs(given.picks.position[:, None] - places).argmin(axis=1)]
    position = np.where(np.abs(nearest - given.picks.position) <= SAME_STATION, nearest, given.picks.position)
    kept = earlier.picks.take(~np.isin(earlier.picks.position, position))
    picks = VelocityPicks.concatenate([kept, given.picks.replace(position=position)])
    return _following(earlier, replace(earlier, picks=picks))


def _following(earlier: StackingVelocities, given: StackingVelocities) -> StackingVelocities:
    """Untouched picks keep every digit, others lose their semblance, and what is not given stays as it was."""
    rows = paired_picks(earlier.picks, given.picks)
    same = np.abs(given.picks.velocity / values_at(earlier.picks.velocity, rows) - 1) <= _ROUNDING
    picks = VelocityPicks.concatenate(
        [earlier.picks.take(rows[same]), given.picks.take(~same).replace(semblance=np.nan)]
    )
    datum = given.datum if abs(given.datum - earlier.datum) > SAME_DATUM or np.isnan(earlier.datum) else earlier.datum
    vp_vs = given.vp_vs if given.vp_vs and abs(given.vp_vs - (earlier.vp_vs or 0)) > _ROUNDING else earlier.vp_vs
    return StackingVelocities(picks.sorted(), datum, vp_vs)
