"""Moving a solution from one datum to another, through the replacement velocity."""

from dataclasses import replace
from typing import Literal

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import DataError
from nsproc.core.statics import Statics, StationStatics
from nsproc.statics.wavelengths import long_wavelengths, require_positions


def to_flat_datum(statics: Statics, datum: float | None = None) -> Statics:
    """The solution on a flat datum: by default its own, from a floating one."""
    _require_datum(statics)
    datum = statics.datum if datum is None else datum
    sources, receivers = (
        _moved(statics, stations, datum).replace(floating_datum=np.nan)
        for stations in (statics.sources, statics.receivers)
    )
    return replace(statics, sources=sources, receivers=receivers, datum=datum)


def to_floating_datum(statics: Statics, wavelength: float, follow: Literal["ground", "base"] = "ground") -> Statics:
    """The solution on the smoothed ground, or on the smoothed base of its model (an intermediate datum).

    The surface comes from the receivers, and sources share it. `datum` stays, as the flat datum for the final shift.
    """
    _require_datum(statics)
    require_positions(statics.sources, statics.receivers)
    guide = statics.receivers if len(statics.receivers) else statics.sources
    base = _level(statics, guide) - guide.elevation_static * statics.replacement_velocity
    surface = guide.elevation if follow == "ground" else base
    if np.isnan(surface).any():
        column = "elevation" if follow == "ground" else "elevation_ms"
        raise DataError(f"The statics do not say where the {follow} lies. Import them with an `{column}` column.")
    order = np.argsort(guide.position, kind="stable")
    smooth = long_wavelengths(guide.position, surface, wavelength)[order]

    def floated(stations: StationStatics) -> StationStatics:
        level = np.interp(stations.position, guide.position[order], smooth)
        return _moved(statics, stations, level).replace(floating_datum=level)

    return replace(statics, sources=floated(statics.sources), receivers=floated(statics.receivers))


def _require_datum(statics: Statics) -> None:
    if np.isnan(statics.datum + statics.replacement_velocity):
        raise DataError(
            "The statics have no datum or no replacement velocity, so they cannot be moved to another datum. "
            "Add a residual part to a full solution first; import a full one with both columns."
        )


def _level(statics: Statics, stations: StationStatics) -> Array:
    return np.where(np.isnan(stations.floating_datum), statics.datum, stations.floating_datum)


def _moved(statics: Statics, stations: StationStatics, level: Array | float) -> StationStatics:
    shift = (level - _level(statics, stations)) / statics.replacement_velocity
    return stations.replace(static=stations.static + shift, elevation_static=stations.elevation_static + shift)
