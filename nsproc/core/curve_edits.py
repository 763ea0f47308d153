"""Telling which points of two sets of curves are the same, though one set has been through a text file."""

import numpy as np

from nsproc.core.columns import Array, find_rows, occurrence, values_at
from nsproc.core.curves import CurvePoints, Curves

LABELS = ("mode", "love", "group")
_DECIMALS = 6  # of an export
_SAME_PLACE = 0.0051  # m: a position typed to the centimetre
# From the surest to the least sure: unchanged, relabelled, moved in velocity, moved in frequency.
_IDENTITIES = (
    ("frequency", "velocity", *LABELS),
    ("frequency", "velocity"),
    ("frequency", *LABELS),
    ("velocity", *LABELS),
)


def paired_points(old: CurvePoints, new: CurvePoints) -> Array:
    """For each new point the row of the old one that it was, or −1."""
    rows = np.full(len(new), -1)
    for names in _IDENTITIES:
        free, unpaired = np.setdiff1d(np.arange(len(old)), rows), np.flatnonzero(rows < 0)
        if len(free) and len(unpaired):
            both = CurvePoints.concatenate([old.take(free), new.take(unpaired)])
            values = np.column_stack([_rounded(both[name]) for name in ("position", *names)])
            keys = np.unique(values, axis=0, return_inverse=True)[1].ravel()
            found = find_rows(*(_told_apart(part) for part in np.split(keys, [len(free)])))
            rows[unpaired] = values_at(free, found, -1)
    return rows


def _rounded(values: Array) -> Array:
    return np.round(values.astype(np.float64), _DECIMALS) + 0.0


def _told_apart(keys: Array) -> Array:
    """Equal keys get a count, so that they pair off one to one."""
    return (keys.astype(np.int64) << 32) + occurrence(keys)


def as_edit_of(earlier: Curves, points: CurvePoints) -> Curves | None:
    """`points` with the earlier images, and with the digits that an export dropped; `earlier` itself if none differs.

    The result is None if the two share no position.
    """
    old = earlier.points
    places = np.union1d(earlier.positions, earlier.images.position if earlier.images else [])
    if len(places) == 0:
        return None
    nearest = places[np.searchsorted((places[1:] + places[:-1]) / 2, points.position)]
    if not (known := np.abs(nearest - points.position) < _SAME_PLACE).any():
        return None
    points = points.replace(position=np.where(known, nearest, points.position))
    rows, columns = paired_points(old, points), {}
    for name, values in points.columns().items():
        before = values_at(old[name], rows)
        columns[name] = np.where(_rounded(before) == _rounded(values), before, values)
    aperture = values_at(old.aperture, find_rows(old.position, points.position))
    columns["aperture"] = np.where((rows < 0) & np.isnan(points.aperture), aperture, columns["aperture"])
    points = CurvePoints(**columns)
    all_kept = len(points) == len(old) and (rows >= 0).all()
    if all_kept and all(np.array_equal(old[name][rows], points[name], equal_nan=True) for name in columns):
        return earlier
    return Curves(points.sorted(), earlier.images)
