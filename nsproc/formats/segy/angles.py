"""Coordinates that are longitudes and latitudes, by the code in bytes 89–90."""

import numpy as np
from segyio import TraceField as Field

from nsproc.core.columns import Array
from nsproc.formats.segy.words import TraceWords, factor, length_unit, scaled

_ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 2, 3, 4
UNITS = {_ARC_SECONDS: "arc seconds", _DEGREES: "degrees", _SEXAGESIMAL: "degrees, minutes and seconds"}
_WORDS = (Field.SourceX, Field.SourceY, Field.GroupX, Field.GroupY)
_METRES_IN_DEGREE = 111_200.0
_OPEN_SEA = 3.0  # degrees around longitude and latitude zero in which there is no land
_LONGEST_OFFSET = 0.3  # degrees, some 30 km


def degrees(words: TraceWords) -> Array:
    """Longitude and latitude of the source and of the receiver, (4, trace); NaN unless they can be such."""
    units, values = words[Field.CoordinateUnits], _values(words)
    size = np.abs(values)
    sexagesimal = np.sign(values) * (size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600)  # ±DDDMMSS.ss
    angles = np.select([units == unit for unit in UNITS], [values / 3600, values, sexagesimal], np.nan)
    on_earth = (np.abs(angles[::2]) <= 360).all(axis=0) & (np.abs(angles[1::2]) <= 90).all(axis=0)
    return np.where(on_earth & values.any(axis=0), angles, np.nan)


def is_geographic(words: TraceWords) -> Array:
    """Traces whose coordinates are angles."""
    said = np.isin(words[Field.CoordinateUnits], list(UNITS))
    return np.isfinite(degrees(words)[0]) if said.any() else said


def why_lengths(words: TraceWords) -> str | None:
    """What shows that coordinates which are labelled as angles are lengths. Small local ones pass for either."""
    rows = is_geographic(words)
    angles, values = degrees(words)[:, rows], _values(words)[:, rows]
    if not angles[1::2].any() or (np.abs(angles) < _OPEN_SEA).all():
        return "they would lie on the equator or in the sea"
    placed = angles[:2].any(axis=0) & angles[2:].any(axis=0)
    if not placed.any():
        return None
    east, north = (angles[2:] - angles[:2])[:, placed]
    arc = np.hypot(((east + 180) % 360 - 180) * np.cos(np.radians(angles[1, placed])), north)
    if np.median(arc) > _LONGEST_OFFSET:
        return f"the offsets would be about {np.median(arc) * _METRES_IN_DEGREE / 1000:.0f} km"
    offset, plain = np.abs(words[Field.offset])[rows][placed], np.hypot(*(values[2:] - values[:2])[:, placed])
    as_angles = np.abs(arc * _METRES_IN_DEGREE / length_unit(words.layout) - offset)
    if offset.any() and np.median(np.abs(plain - offset)) <= min(1, np.median(as_angles) / 2):
        return "the offsets in bytes 37–40 agree with lengths"
    return None


def resolution(words: TraceWords) -> float:
    """The coarsest step of latitude that the words can hold, in metres."""
    if not words.word(Field.GroupY).is_whole:
        return 0.0
    step = factor(words[Field.SourceGroupScalar]) / np.where(words[Field.CoordinateUnits] == _DEGREES, 1, 3600)
    return float(step[is_geographic(words)].max(initial=0)) * _METRES_IN_DEGREE


def _values(words: TraceWords) -> Array:
    return np.array([scaled(words[position], words[Field.SourceGroupScalar]) for position in _WORDS])
