"""The kinds of entity, and how each is stored and summed up."""

from collections.abc import Callable
from dataclasses import dataclass
from types import UnionType
from typing import Any

from sqlalchemy.orm import Session

from nsproc.core.curves import Curves
from nsproc.core.errors import NsprocError
from nsproc.core.geometry import Geometry
from nsproc.core.names import STACKING, EntityType
from nsproc.core.picks import Picks
from nsproc.core.profiles import Profiles
from nsproc.core.stacking_velocities import StackingVelocities
from nsproc.core.statics import Statics
from nsproc.core.wells import Well
from nsproc.project import summaries
from nsproc.project.settings import FlowText, LineSettings, SurveySettings
from nsproc.project.storage.rows import curves, models, picks, settings, stations, traces, wells
from nsproc.project.storage.stored_traces import StoredTraces

_MODELS = Profiles | StackingVelocities


@dataclass(frozen=True)
class Kind:
    name: str
    value: type | UnionType
    save: Callable[[Session, int, Any], None]
    load: Callable[[Session, int], Any]
    summary: Callable[[Any], summaries.Summary]


KINDS = {
    kind.name: kind
    for kind in (
        Kind("survey", SurveySettings, settings.save_survey, settings.load_survey, summaries.of_survey),
        Kind("line", LineSettings, settings.save_line, settings.load_line, summaries.of_line),
        Kind("flow", FlowText, settings.save_flow, settings.load_flow, summaries.of_flow),
        Kind("geometry", Geometry, stations.save_geometry, stations.load_geometry, summaries.of_geometry),
        Kind("traces", StoredTraces, traces.save_traces, traces.load_traces, summaries.of_traces),
        Kind("picks", Picks, picks.save_picks, picks.load_picks, summaries.of_picks),
        Kind("curves", Curves, curves.save_curves, curves.load_curves, summaries.of_curves),
        Kind("model", _MODELS, models.save_model, models.load_model, summaries.of_model),
        Kind("statics", Statics, stations.save_statics, stations.load_statics, summaries.of_statics),
        Kind("well", Well, wells.save_well, wells.load_well, summaries.of_well),
    )
}


def as_stored(value: Any) -> Any:
    """The value as it will be read back, which is what its hash must stand for."""
    return models.as_stored(value) if isinstance(value, _MODELS) else value


def type_of(value: object) -> EntityType:
    form = STACKING if isinstance(value, StackingVelocities) else None
    return EntityType(kind_of(value).name, getattr(value, "wave", None), form)


def kind_of(value: object) -> Kind:
    for kind in KINDS.values():
        if isinstance(value, kind.value):
            return kind
    raise NsprocError(f"A {type(value).__name__} cannot be stored. Use one of the values of nsproc.core.")
