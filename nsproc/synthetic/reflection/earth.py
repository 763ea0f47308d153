"""The near surface under a reflection line, and its true statics."""

from dataclasses import fields, replace
from functools import partial

import numpy as np

from nsproc import statics
from nsproc.core import notes
from nsproc.core.columns import Array, Wave
from nsproc.core.geometry import Geometry, Stations
from nsproc.core.layered import LayeredModel
from nsproc.core.statics import Statics, StationStatics
from nsproc.synthetic.layout import on_map, swell

BEDROCK_VP, VP_VS = 2200.0, 2.2  # the ratio holds from the bedrock down
_ANOMALY_WIDTH = 0.7  # of the line's length


def near_surface(receivers: int, spacing: float, anomaly: float, random: np.random.Generator) -> LayeredModel:
    """Two layers over uniform bedrock. Vs varies on its own, and the top layer is `anomaly` m thicker at mid-line."""
    wave = partial(swell, receivers, random=random)
    relief = wave(0.9, 190) + wave(0.3, 67)
    along = np.linspace(-1, 1, receivers) / _ANOMALY_WIDTH
    trough = anomaly * np.cos(np.pi / 2 * np.clip(along, -1, 1)) ** 2
    weathering = 1.7 + wave(0.35, 83) + wave(0.12, 37)
    bedrock_depth = 4.6 + 0.4 * relief + wave(0.35, 130)
    position = spacing * np.arange(receivers)
    x, y = on_map(position)
    bedrock = np.full(receivers, BEDROCK_VP)
    return LayeredModel(
        position=position,
        x=x,
        y=y,
        elevation=np.round(420 + spacing * relief, 2),
        thickness=np.column_stack([spacing * weathering + trough, spacing * (bedrock_depth - weathering)]),
        vp=np.column_stack([620 + wave(30, 170), 1300 + wave(50, 210), bedrock]),
        vs=np.column_stack([240 + wave(50, 113), 450 + wave(80, 151), bedrock / VP_VS]),
        density=np.tile([1750.0, 1900.0, 2150.0], (receivers, 1)),
    )


def model_statics(model: LayeredModel, geometry: Geometry, wave: Wave, datum: float | None = None) -> Statics:
    """The exact statics of a known model, with its half-space's velocity as the replacement velocity."""
    velocity = float(np.median(model.velocity(wave)[:, -1]))
    with notes.listening(notes.Listener()):  # remarks on support and uncertainty do not apply to the truth
        found = statics.datum_statics(model, geometry, wave, datum=datum, replacement_velocity=velocity)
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
