"""What the words of SEG-Y and SU trace headers mean, in metres and seconds."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from segyio import TraceField as Field

from nsproc.core.columns import Array
from nsproc.core.traces import UNNUMBERED, Component, TraceHeaders
from nsproc.formats.segy.angles import is_geographic
from nsproc.formats.segy.header_map import RECEIVER_STATION
from nsproc.formats.segy.words import TraceWords, length_unit, scaled

COORDINATES = {
    "source_x": Field.SourceX,
    "source_y": Field.SourceY,
    "receiver_x": Field.GroupX,
    "receiver_y": Field.GroupY,
}
HEIGHTS = {
    "receiver_elevation": Field.ReceiverGroupElevation,
    "source_elevation": Field.SourceSurfaceElevation,
    "source_depth": Field.SourceDepth,
}
TRACE_IDS = {
    Component.UNKNOWN: 1,
    Component.VERTICAL: 12,
    Component.CROSSLINE: 13,
    Component.INLINE: 14,
    Component.TRANSVERSE: 16,
    Component.RADIAL: 17,
    Component.AUXILIARY: -1,
}
DEAD, DUMMY = 2, 3
_ROTATED_VERTICAL = 15
_AUXILIARY_IDS = (-1, *range(4, 11), *range(18, 22))  # time break, uphole, sweep, gun and vibrator signals

# A zero is a real value, and not a blank, in a file whose other values come this close to it (m).
_NEAR_ORIGIN, _NEAR_SEA_LEVEL = 10_000.0, 10.0


@dataclass(frozen=True)
class Zeros:
    """Which zeros of a file are real values. The others stand for unknown ones."""

    source: bool = True
    receiver: bool = True
    elevation: bool = True

    @classmethod
    def of(cls, words: TraceWords) -> Self:
        said = read_headers(words, cls())
        source, receiver = np.hypot(said.source_x, said.source_y), np.hypot(said.receiver_x, said.receiver_y)
        origin = _reaches_zero(np.append(source, receiver), _NEAR_ORIGIN)
        elevation = _reaches_zero(np.append(said.source_elevation, said.receiver_elevation), _NEAR_SEA_LEVEL)
        # One shot may stand at the origin, but a whole spread cannot, nor can the shots of several records.
        one_place = (source > 0).any() or len(np.unique(said.record)) == 1 or _offsets_agree(words, said)
        return cls(origin and bool(one_place), origin and bool((receiver > 0).any()), elevation)


def _offsets_agree(words: TraceWords, said: TraceHeaders) -> bool:
    """Whether the offset words, where there are any, bear the coordinates out."""
    offset = np.abs(words[Field.offset]) * length_unit(words.layout)
    return bool(((offset == 0) | (np.abs(offset - np.abs(said.offset)) <= 1)).all())


def _reaches_zero(values: Array, near: float) -> bool:
    given = values[np.isfinite(values) & (values != 0)]
    return bool(given.size and np.abs(given).min() <= max(near, np.ptp(given)))


def read_components(words: TraceWords) -> Array:
    kind = words[Field.TraceIdentificationCode]
    component = np.where(kind == _ROTATED_VERTICAL, Component.VERTICAL, Component.UNKNOWN)
    for value, code in TRACE_IDS.items():
        component[kind == code] = value
    # Some recorders mark their auxiliary channels only by a negative number.
    component[np.isin(kind, _AUXILIARY_IDS) | ((kind == 0) & (words[Field.TraceNumber] < 0))] = Component.AUXILIARY
    return component


def read_headers(words: TraceWords, zeros: Zeros) -> TraceHeaders:
    unit = length_unit(words.layout)
    component = read_components(words)
    map_scalar, height_scalar = words[Field.SourceGroupScalar], words[Field.ElevationScalar]
    places = {name: scaled(words[at], map_scalar) * unit for name, at in COORDINATES.items()}
    places |= {name: scaled(words[at], height_scalar) * unit for name, at in HEIGHTS.items()}
    auxiliary, geographic = component == Component.AUXILIARY, is_geographic(words)
    for end, real in (("source", zeros.source), ("receiver", zeros.receiver)):
        x, y, elevation = (places[f"{end}_{name}"] for name in ("x", "y", "elevation"))
        unknown = geographic | ((x == 0) & (y == 0) & (auxiliary | (not real)))
        x[unknown] = y[unknown] = np.nan
        elevation[(elevation == 0) & (auxiliary | (not zeros.elevation))] = np.nan
    record, channel, station = words[Field.FieldRecord], words[Field.TraceNumber], words[Field.EnergySourcePoint]
    uphole = words.seconds(Field.SourceUpholeTime)
    return TraceHeaders(
        record=np.where(record > 0, record, UNNUMBERED),
        channel=np.where(channel > 0, channel, UNNUMBERED),
        component=component,
        dead=np.isin(words[Field.TraceIdentificationCode], (DEAD, DUMMY)),
        start_time=words.seconds(Field.DelayRecordingTime),
        source_station=np.where(station != 0, station, np.nan),
        receiver_station=np.where(words[RECEIVER_STATION] != 0, words[RECEIVER_STATION], np.nan),
        uphole_time=np.where(uphole > 0, uphole, np.nan),
        file_static=words.seconds(Field.TotalStaticApplied),
        **places,
    )
