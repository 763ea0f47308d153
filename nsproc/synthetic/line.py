"""A refraction line over a known three-layer earth."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from nsproc.core.geometry import Geometry
from nsproc.core.layered import LayeredModel
from nsproc.core.picks import Picks, PickTimes
from nsproc.core.traces import Gather, TraceStream
from nsproc.synthetic.layout import check_counts, first_arrivals, on_map, rolling_spread, swell, trace_headers
from nsproc.synthetic.records import shot_samples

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
    check_counts(shots, receivers, channels, spacing)
    random = np.random.default_rng(seed)
    model = _earth(receivers, spacing, random)
    geometry = rolling_spread(model, shots, channels, spacing, random)
    relations = geometry.relations
    spreads = relations.receiver.reshape(shots, channels)
    arrivals = first_arrivals(model, geometry.sources, spreads, spacing / _POINTS_PER_STATION)
    headers = trace_headers(geometry)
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
    wave = partial(swell, receivers, random=random)
    relief = wave(1.0, 170) + wave(0.3, 53) + wave(0.05, 19)
    weathering = 1.2 + wave(0.25, 71) + wave(0.12, 23)
    bedrock_depth = 3.6 + 0.5 * relief + wave(0.3, 110)
    position = spacing * np.arange(receivers)
    x, y = on_map(position)
    return LayeredModel(
        position=position,
        x=x,
        y=y,
        elevation=np.round(420 + spacing * relief, 2),
        thickness=spacing * np.column_stack([weathering, bedrock_depth - weathering]),
        vp=np.column_stack([650 + wave(35, 140), 1600 + wave(70, 190), 2900 + wave(110, 230)]),
    )
