"""A spread over a layered model, shot by finite differences."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.errors import UsageError
from nsproc.core.geometry import Geometry
from nsproc.core.layered import LayeredModel
from nsproc.core.statics import Statics
from nsproc.core.traces import TraceStream
from nsproc.synthetic.elastic.shots import ElasticSettings, elastic_records
from nsproc.synthetic.layout import on_map, survey, trace_headers
from nsproc.synthetic.true_statics import model_statics


@dataclass(frozen=True, eq=False)
class ElasticLine:
    """The statics are exact, and reach down to the top of the model's half-space."""

    traces: TraceStream
    geometry: Geometry
    model: LayeredModel
    p_statics: Statics
    s_statics: Statics


def flat_layers(
    thickness: Sequence[float], vp: Sequence[float], vs: Sequence[float], density: Sequence[float]
) -> LayeredModel:
    """One profile for all the line. `thickness` has one entry fewer than `vp`; `density` may have one for all."""
    layers = len(thickness) + 1
    if not (len(vp) == len(vs) == layers and len(density) in (1, layers)):
        raise UsageError(
            f"With {len(thickness)} thickness{'' if layers == 2 else 'es'} there are {layers} layers, the half-space "
            f"included, but {len(vp)} values of vp, {len(vs)} of vs and {len(density)} of density. "
            "Give one for each layer, or one density for all."
        )
    position = np.zeros(1)
    x, y = on_map(position)
    return LayeredModel(
        position=position,
        x=x,
        y=y,
        elevation=np.zeros(1),
        thickness=np.array([thickness], float),
        vp=np.array([vp], float),
        vs=np.array([vs], float),
        density=np.array([density], float) * np.ones(layers),
    )


def elastic_line(
    model: LayeredModel,
    sources: Array,
    receivers: Array,
    settings: ElasticSettings,
    *,
    source_depth: float = 0.0,
    components: int = 2,
) -> ElasticLine:
    """Every shot into all the receivers, both given as positions. `components` counts vertical and in-line."""
    if components not in (1, 2):
        raise UsageError(f"Waves in a plane cannot have {components} components. Give 1 (vertical) or 2 (and in-line).")
    spreads = np.tile(np.arange(len(receivers)), (len(sources), 1))
    model = _reaching(model, min(sources.min(), receivers.min()), max(sources.max(), receivers.max()))
    geometry = survey(model, sources, np.full(len(sources), source_depth), receivers, spreads, components)
    traces = elastic_records(model, trace_headers(geometry, components), settings)
    return ElasticLine(traces, geometry, model, *(model_statics(model, geometry, wave) for wave in ("p", "s")))


def _reaching(model: LayeredModel, start: float, end: float) -> LayeredModel:
    """The model on a straight line, taken as exact, with its end profiles repeated out to `start` and `end`."""
    position = np.union1d(model.position, [min(start, model.position[0]), max(end, model.position[-1])])
    rows = np.searchsorted(model.position, position).clip(max=len(model.position) - 1)
    x, y = on_map(position)
    return LayeredModel(
        position=position,
        x=x,
        y=y,
        elevation=model.surface[rows],
        thickness=model.thickness[rows],
        vp=model.velocity("p")[rows],
        vs=model.velocity("s")[rows],
        density=None if model.density is None else model.density[rows],
    )
