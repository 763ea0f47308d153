"""The statics of a known earth."""

from dataclasses import fields, replace

import numpy as np

from nsproc import statics
from nsproc.core import notes
from nsproc.core.columns import Array, Wave
from nsproc.core.geometry import Geometry, Stations
from nsproc.core.layered import LayeredModel
from nsproc.core.statics import Statics, StationStatics


def model_statics(model: LayeredModel, geometry: Geometry, wave: Wave) -> Statics:
    """The exact statics of a known model, with its half-space's velocity as the replacement velocity."""
    velocity = float(np.median(model.velocity(wave)[:, -1]))
    with notes.listening(notes.Listener()):  # remarks on support and uncertainty do not apply to the truth
        found = statics.datum_statics(model, geometry, wave, replacement_velocity=velocity)
    sources, receivers = (each.replace(sigma=np.zeros(len(each))) for each in (found.sources, found.receivers))
    return replace(found, sources=sources, receivers=receivers)


def random_residuals(geometry: Geometry, wave: Wave, deviation: float, random: np.random.Generator) -> Statics:
    """Independent shifts of the stations, with zero mean."""

    def shifts(stations: Stations) -> StationStatics:
        static: Array = deviation * random.standard_normal(len(stations))
        places = {item.name: stations[item.name] for item in fields(Stations)}
        return StationStatics(**places, static=static - static.mean())

    return Statics(shifts(geometry.sources), shifts(geometry.receivers), wave)


def with_residuals(solution: Statics, residuals: Statics) -> Statics:
    def summed(main: StationStatics, extra: StationStatics) -> StationStatics:
        return main.replace(
            static=main.static + extra.static,
            weathering_static=main.weathering_static + extra.static,
            residual_static=extra.static,
        )

    return replace(
        solution,
        sources=summed(solution.sources, residuals.sources),
        receivers=summed(solution.receivers, residuals.receivers),
    )
