"""The datum formula, and sound values for its datum and replacement velocity."""

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.core.errors import DataError, UsageError
from nsproc.core.geometry import Stations

# A replacement velocity further than this factor from the velocity below the base is probably a slip.
_VELOCITY_FACTOR = 1.8
# A datum further from the ground than this many metres, and than the relief, probably belongs to another survey.
_FAR_DATUM = 200.0


def datum_shifts(
    elevation: Array,
    depth: Array,
    thickness: Array,
    velocity: Array,
    *,
    datum: Array | float,
    replacement_velocity: float,
) -> tuple[Array, Array]:
    """The weathering and the elevation static in seconds, whose sum is added to trace time.

        weathering = −Σ hᵢ / vᵢ        elevation = (datum − elevation of the base) / replacement velocity

    (Al Dulaijan, 2008, equations 6.1–6.4). `elevation`, of the surface, and `depth` are (station,). `thickness`
    and `velocity` are (station, layer), for the layers or grid cells from the surface down to the base. Only what
    lies below `depth` counts, and a station below the base goes to the datum from where it is.
    """
    bottom = np.cumsum(thickness, axis=1)
    crossed = np.clip(bottom - depth[:, None], 0, thickness)
    base = elevation - np.maximum(thickness.sum(axis=1), depth)
    return 0.0 - (crossed / velocity).sum(axis=1), (datum - base) / replacement_velocity


def require_places(stations: Stations, kind: str) -> None:
    unknown = stations.station[~np.isfinite(stations.position + stations.elevation + stations.depth)]
    if len(unknown):
        raise DataError(
            f"The position, elevation or depth of {kind} {notes.listed(unknown.tolist())} is unknown. "
            "Import the line's geometry or topography."
        )


def settle_datum(datum: float | None, elevation: Array) -> float:
    """The datum as given, or a round elevation at or just above the highest station."""
    low, high = float(elevation.min()), float(elevation.max())
    if datum is None:
        step = 10.0 if high - low > 20 else 5.0 if high - low > 5 else 1.0
        datum = step * float(np.ceil(high / step)) + 0.0
        notes.choose("datum", datum, "m", "the highest station, rounded up")
    elif not np.isfinite(datum):
        raise UsageError(f"The datum is {datum}. Give an elevation in metres.")
    elif max(low - datum, datum - high) > max(_FAR_DATUM, high - low):
        notes.warn(
            f"The datum, {datum:g} m, is far from the ground, which lies between {low:.0f} and {high:.0f} m. "
            "Check the datum, its unit, and that the stations have their elevations."
        )
    return float(datum)


def settle_replacement_velocity(velocity: float | None, subweathering_velocity: Array) -> float:
    """The replacement velocity as given, or the median velocity below the base, to two figures."""
    typical = float(np.median(subweathering_velocity))
    if velocity is None:
        velocity = float(f"{typical:.2g}")
        notes.choose("replacement_velocity", velocity, "m/s", "the median velocity below the base, rounded")
    elif not 0 < velocity < np.inf:
        raise UsageError(f"The replacement velocity is {velocity:g}. Give a positive velocity in m/s.")
    elif not 1 / _VELOCITY_FACTOR < velocity / typical < _VELOCITY_FACTOR:
        notes.warn(
            f"The replacement velocity, {velocity:g} m/s, is far from the {typical:.0f} m/s below the base of the "
            "model, so the base's relief will show in the statics. Check its unit, and that it is for this wave type."
        )
    return float(velocity)
