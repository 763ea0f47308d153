"""Pictures for designing filters: spectra, f-k spectra and hodograms."""

from typing import TYPE_CHECKING

import numpy as np

from nsproc import plots
from nsproc.core import notes
from nsproc.core.errors import DataError, UsageError
from nsproc.core.traces import Component, Gather
from nsproc.project.companions import find_on_line
from nsproc.project.results import Version
from nsproc.project.views.scene import Scene, title, view

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 6


@view("spectrum", "traces")
def spectrum(scene: Scene) -> "Figure":
    versions = _versions(scene)
    panels = {version.ref: _panels(scene, version) for version in versions}
    if len({len(gathers) for gathers in panels.values()}) > 1:
        raise UsageError("These traces have different components, so their spectra do not pair up. Draw each alone.")
    return plots.spectra(panels, title=title(*versions))


@view("fk", "traces")
def fk(scene: Scene) -> "Figure":
    versions = _versions(scene)
    room = max(1, _MOST_PANELS // len(versions))
    return plots.fk_spectra({each.ref: _panels(scene, each, room) for each in versions}, title=title(*versions))


@view("hodogram", "traces")
def hodogram(scene: Scene) -> "Figure":
    if len(scene.records) > 1 or len(scene.positions) > 1:
        raise UsageError("A hodogram shows one receiver of one record. Give one --record and one --position.")
    (gather,) = _records(scene, scene.version)
    headers = gather.headers
    gather = gather.take((headers.component != Component.UNKNOWN) & np.isfinite(headers.receiver_position))
    places, first, counts = np.unique(gather.headers.receiver_position, return_index=True, return_counts=True)
    if not (usable := (counts > 1) & (counts <= 3)).any():
        raise DataError(
            f"A hodogram needs two or three live components at a known receiver, which {scene.version.ref} lacks in "
            "this record. Name the components in the geometry's relations."
        )
    distance = np.abs(gather.headers.offset[first[usable]])
    away = places[usable] - scene.positions[0] if scene.positions else distance - np.median(distance)
    receiver = gather.take(gather.headers.receiver_position == places[usable][np.argmin(np.abs(away))])
    return plots.hodograms(receiver.take(np.argsort(receiver.headers.component)), title=scene.version.ref)


def _versions(scene: Scene) -> list[Version]:
    others = (find_on_line(scene.archive, name, "traces", scene.version) for name in scene.beside)
    return [scene.version, *(version for version in others if version)]


def _records(scene: Scene, version: Version) -> list[Gather]:
    """The live seismic traces, up to the latest time asked for, of the records named or else of the middle one."""
    own = scene.archive.located_stream(scene.version).records
    stream, records = scene.archive.located_stream(version), []
    for record in scene.records or [own[len(own) // 2]]:
        gather = stream.read(int(record))
        if scene.max_time is not None:
            gather = gather.with_samples(gather.samples[:, gather.times <= scene.max_time])
        live = gather.samples.any(axis=1) & (gather.headers.component != Component.AUXILIARY)
        if not live.any():
            raise DataError(f"Record {record} of {version.ref} has no live trace in the time shown. Choose another.")
        records.append(gather.take(live))
    return records


def _panels(scene: Scene, version: Version, room: int = _MOST_PANELS) -> list[Gather]:
    records = _records(scene, version)
    panels = [g.take(g.headers.component == code) for g in records for code in np.unique(g.headers.component)]
    if len(panels) > room:
        notes.warn(f"Only {room} of the {len(panels)} panels of {version.ref} fit. Draw the others in another figure.")
    return panels[:room]
