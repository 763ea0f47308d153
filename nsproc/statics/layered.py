"""Datum statics from a model."""

from dataclasses import fields

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array, Wave
from nsproc.core.geometry import Geometry, Stations
from nsproc.core.gridded import GriddedModel
from nsproc.core.layered import LayeredModel
from nsproc.core.statics import Statics, StationStatics
from nsproc.statics.base import layers_above
from nsproc.statics.datum import datum_shifts, require_places, settle_datum, settle_replacement_velocity

_SAME_PLACE = 0.01  # m; positions and elevations in files are rounded to about this


def datum_statics(
    model: LayeredModel | GriddedModel,
    geometry: Geometry,
    wave: Wave,
    *,
    datum: float | None = None,
    replacement_velocity: float | None = None,
    base_depth: float | None = None,
    base_elevation: float | None = None,
    base_velocity: float | None = None,
    pseudo_datum: bool = False,
) -> Statics:
    """Statics that strip the layers above a base and refill to a flat datum.

    The base is as in `layers_above`. A `pseudo_datum` lowers all of it to its lowest point, so that its relief is
    crossed at the model's velocity and not at the replacement velocity (Dufour and Lawton).

    The interfaces keep their elevations, and the top layer reaches up to each station's own. Beyond the model's
    ends, its end profile is hung from the ground. `sigma` is the RMS departure over the model's `alternatives`.
    """
    whole, model = model, layers_above(model, wave, depth=base_depth, elevation=base_elevation, velocity=base_velocity)
    if pseudo_datum:
        lowest = float(np.floor((model.elevation - model.top_depth[:, -1]).min()))
        model = layers_above(whole, wave, elevation=lowest)
        notes.inform(f"The pseudo-datum is at {lowest:g} m, the lowest point of the base.")
    velocity = model.velocity(wave)
    for kind, stations in (("source", geometry.sources), ("receiver", geometry.receivers)):
        _check_stations(model, stations, kind)
    datum = settle_datum(datum, np.concatenate([geometry.sources.elevation, geometry.receivers.elevation]))
    replacement_velocity = settle_replacement_velocity(replacement_velocity, velocity[:, -1])
    if not model.alternatives:
        notes.inform("The model does not say how uncertain it is, so the statics have no sigma.")
    models: list[LayeredModel] = [model, *(model.alternatives or ())]

    def solve(stations: Stations) -> StationStatics:
        best, *others = (
            _station_statics(each, each.velocity(wave), stations, datum, replacement_velocity) for each in models
        )
        if not others:
            return best
        return best.replace(sigma=np.sqrt(np.mean([(other.static - best.static) ** 2 for other in others], axis=0)))

    sources, receivers = solve(geometry.sources), solve(geometry.receivers)
    return Statics(sources, receivers, wave, datum, replacement_velocity)


def _check_stations(model: LayeredModel, stations: Stations, kind: str) -> None:
    require_places(stations, kind)
    outside = _outside(model, stations)
    if outside.any() and len(model.position) > 1:
        notes.warn(
            f"The model runs from {model.position[0]:g} to {model.position[-1]:g} m and misses {kind} "
            f"{notes.listed(stations.station[outside].tolist())}. The statics there use the nearest profile; "
            "extend the model to improve them."
        )
    if model.layers > 1:
        step = np.abs(stations.elevation - np.interp(stations.position, model.position, model.elevation))
        astray = ~outside & (step > max(np.median(model.top_depth[:, -1]), _SAME_PLACE))
        if astray.any():
            notes.warn(
                f"The elevation of {kind} {notes.listed(stations.station[astray].tolist())} is up to "
                f"{step[astray].max():.1f} m from the model's surface. Check that the model was made for this geometry."
            )


def _outside(model: LayeredModel, stations: Stations) -> Array:
    return np.abs(stations.position - np.clip(stations.position, *model.position[[0, -1]])) > _SAME_PLACE


def _station_statics(
    model: LayeredModel, velocity: Array, stations: Stations, datum: float, replacement_velocity: float
) -> StationStatics:
    def under_stations(profiles: Array) -> Array:
        return np.column_stack([np.interp(stations.position, model.position, layer) for layer in profiles.T])

    raised = stations.elevation - np.interp(stations.position, model.position, model.elevation)
    top_depth = np.maximum(under_stations(model.top_depth) + np.where(_outside(model, stations), 0, raised)[:, None], 0)
    top_depth[:, 0] = 0
    velocity = under_stations(velocity)
    weathering, elevation = datum_shifts(
        stations.elevation, stations.depth, np.diff(top_depth), velocity[:, :-1], datum, replacement_velocity
    )
    return StationStatics(
        **{item.name: stations[item.name] for item in fields(Stations)},
        static=weathering + elevation,
        weathering_static=weathering,
        elevation_static=elevation,
        weathering_velocity=velocity[:, 0],
        subweathering_velocity=velocity[:, -1],
    )
