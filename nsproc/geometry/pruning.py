"""Taking traces and stations out of a geometry."""

from dataclasses import replace

import numpy as np

from nsproc.core.columns import Array, TraceColumns
from nsproc.core.geometry import Geometry, Relations, Stations

NO_GEOMETRY = Geometry(Stations.empty(), Stations.empty(), Relations.empty())


def without_traces(geometry: Geometry, traces: TraceColumns) -> Geometry:
    """`geometry` without the relations of `traces`, and without the stations that only they used."""
    dropped = traces.find(geometry.relations) >= 0
    if not dropped.any():
        return geometry
    gone, rest = geometry.relations.take(dropped), geometry.relations.take(~dropped)
    return without_unused(replace(geometry, relations=rest), gone.source, gone.receiver)


def without_unused(geometry: Geometry, sources: Array, receivers: Array) -> Geometry:
    """Drop those of the given rows of the station tables that no trace uses."""
    relations = geometry.relations
    keep_source, keep_receiver = np.ones(len(geometry.sources), bool), np.ones(len(geometry.receivers), bool)
    keep_source[sources] = keep_receiver[receivers] = False
    keep_source[relations.source] = keep_receiver[relations.receiver] = True
    return Geometry(
        geometry.sources.take(keep_source),
        geometry.receivers.take(keep_receiver),
        relations.replace(
            source=(np.cumsum(keep_source) - 1)[relations.source],
            receiver=(np.cumsum(keep_receiver) - 1)[relations.receiver],
        ),
        geometry.axis,
        geometry.crs,
    )
