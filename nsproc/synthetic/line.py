"""A refraction line over a known three-layer earth."""

from dataclasses import dataclass

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import UsageError
from nsproc.core.geometry import Geometry, LineAxis, Relations, Stations
from nsproc.core.layered import LayeredModel
from nsproc.core.picks import Picks, PickTimes
from nsproc.core.traces import Component, Gather, TraceHeaders, TraceStream
from nsproc.synthetic.fermat import FermatPaths
from nsproc.synthetic.records import shot_samples

_ORIGIN = (500_000.0, 5_600_000.0)
_DIRECTION = (0.8, 0.6)  # east and north per metre: an azimuth of 53°, on which stations have round coordinates
_GROUND_ROLL_VELOCITY = 300.0
_POINTS_PER_STATION = 10  # on the interfaces; the times then err by about a fiftieth of a sample


@dataclass(frozen=True, eq=False)
class SyntheticLine:
    """`model` has a profile at each receiver, and `picks` the true time of every trace, dead or alive.

    Head waves follow the interfaces. A ray cutting under a crest would gain up to 0.2 ms per kilometre of offset.

    `dead_receiver` and `reversed_receiver` are rows of `geometry.receivers`. The headers do not flag them.
    """

    traces: TraceStream
    geometry: Geometry
    model: LayeredModel
    picks: Picks
    dead_receiver: int
    reversed_receiver: int


def refraction_line(
    *, seed: int = 0, shots: int = 41, receivers: int = 161, channels: int = 96, spacing: float = 10.0
) -> SyntheticLine:
    """Buried shots between the receivers, recorded by a rolling split spread. Records are made when read.

    The earth and the time axis scale with `spacing`, so that every layer gives first arrivals. At 10 m, about
    12 m at 650 m/s and 24 m at 1600 m/s lie over 2900 m/s, and the sample interval is 1 ms.
    """
    if not (1 <= shots < receivers and 4 <= channels <= receivers and spacing >= 0.1):
        raise UsageError(
            f"A line cannot have {shots} shots and {receivers} receivers at {spacing:g} m with {channels} channels. "
            "Give fewer shots than receivers, from 4 channels to one per receiver, and a spacing of 0.1 m or more."
        )
    random = np.random.default_rng(seed)
    model = _earth(receivers, spacing, random)
    geometry = _survey(model, shots, channels, spacing, random)
    sources, relations = geometry.sources, geometry.relations
    spreads = relations.receiver.reshape(shots, channels)
    paths = FermatPaths(model, spacing / _POINTS_PER_STATION)
    arrivals = np.array(
        [paths.times(sources.position[s], sources.depth[s], model.position[spreads[s]]) for s in range(shots)]
    )
    headers = geometry.fill(
        TraceHeaders(record=relations.record, channel=relations.channel, component=np.array(Component.VERTICAL))
    )
    interval = round(spacing * 100) / 1e6  # whole microseconds, as SEG-Y needs
    time = interval * np.arange(100 * int(arrivals.max() / interval / 100 + 3) + 1)
    dead, reversed_ = receivers // 3, 2 * receivers // 3
    polarity = np.ones(receivers, np.float32)
    polarity[[dead, reversed_]] = 0, -1

    def read(record: int) -> Gather:
        if not 1 <= record <= shots:
            raise KeyError(record)
        shot = record - 1
        own = headers.take(slice(shot * channels, record * channels))
        distance = np.hypot(own.offset, own.source_depth)
        noise = np.random.default_rng([seed, record])
        samples = shot_samples(time, arrivals[shot], distance, _GROUND_ROLL_VELOCITY, noise)
        return Gather(samples * polarity[spreads[shot], None], interval, 0.0, own)

    picks = Picks(PickTimes(record=relations.record, channel=relations.channel, time=arrivals.ravel()))
    return SyntheticLine(TraceStream(headers, read), geometry, model, picks, dead, reversed_)


def _earth(receivers: int, spacing: float, random: np.random.Generator) -> LayeredModel:
    station = np.arange(receivers)

    def swell(amplitude: float, wavelength: float) -> Array:
        """A sine of random phase, with its wavelength in stations."""
        return amplitude * np.sin(2 * np.pi * (station / wavelength + random.random()))

    relief = swell(1.0, 170) + swell(0.3, 53) + swell(0.05, 19)
    weathering = 1.2 + swell(0.25, 71) + swell(0.12, 23)
    bedrock_depth = 3.6 + 0.5 * relief + swell(0.3, 110)
    position = spacing * station
    x, y = _on_map(position)
    return LayeredModel(
        position=position,
        x=x,
        y=y,
        elevation=np.round(420 + spacing * relief, 2),
        thickness=spacing * np.column_stack([weathering, bedrock_depth - weathering]),
        vp=np.column_stack([650 + swell(35, 140), 1600 + swell(70, 190), 2900 + swell(110, 230)]),
    )


def _survey(model: LayeredModel, shots: int, channels: int, spacing: float, random: np.random.Generator) -> Geometry:
    receivers = len(model.position)
    gap = np.rint(np.linspace(0, receivers - 2, shots)).astype(int)  # a shot lies between receivers gap and gap + 1
    position = spacing * (gap + 0.5)
    x, y = _on_map(position)
    depth = np.round(spacing * random.uniform(0.2, 0.4, shots), 2)
    first_receiver = np.clip(gap + 1 - channels // 2, 0, receivers - channels)
    source, channel = np.divmod(np.arange(shots * channels), channels)
    ends = [0, -1]
    return Geometry(
        sources=Stations(
            station=1 + np.arange(shots),
            position=position,
            x=x,
            y=y,
            elevation=np.interp(position, model.position, model.elevation),
            depth=depth,
            uphole_time=depth / np.interp(position, model.position, model.velocity("p")[:, 0]),
        ),
        receivers=Stations(
            station=101 + np.arange(receivers), position=model.position, x=model.x, y=model.y, elevation=model.elevation
        ),
        relations=Relations(
            record=source + 1, channel=channel + 1, source=source, receiver=first_receiver[source] + channel
        ),
        axis=LineAxis(position=model.position[ends], x=model.x[ends], y=model.y[ends]),
    )


def _on_map(position: Array) -> tuple[Array, Array]:
    return _ORIGIN[0] + _DIRECTION[0] * position, _ORIGIN[1] + _DIRECTION[1] * position
