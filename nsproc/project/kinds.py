"""The kinds of entity, and how each form of value is stored and summed up."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from nsproc.core.errors import NsprocError
from nsproc.core.geometry import Geometry
from nsproc.core.layered import LayeredModel
from nsproc.core.picks import Picks
from nsproc.core.statics import Statics
from nsproc.project import summaries
from nsproc.project.settings import FlowText, LineSettings, SurveySettings
from nsproc.project.storage import rows
from nsproc.project.storage.stored_traces import StoredTraces


@dataclass(frozen=True)
class Kind:
    name: str
    value: type
    save: Callable[[Session, int, Any], None]
    load: Callable[[Session, int], Any]
    summary: Callable[[Any], summaries.Summary]


KINDS = {
    kind.name: kind
    for kind in (
        Kind("survey", SurveySettings, rows.save_survey, rows.load_survey, summaries.of_survey),
        Kind("line", LineSettings, rows.save_line, rows.load_line, summaries.of_line),
        Kind("flow", FlowText, rows.save_flow, rows.load_flow, summaries.of_flow),
        Kind("geometry", Geometry, rows.save_geometry, rows.load_geometry, summaries.of_geometry),
        Kind("traces", StoredTraces, rows.save_traces, rows.load_traces, summaries.of_traces),
        Kind("picks", Picks, rows.save_picks, rows.load_picks, summaries.of_picks),
        Kind("model", LayeredModel, rows.save_layered_model, rows.load_layered_model, summaries.of_layered_model),
        Kind("statics", Statics, rows.save_statics, rows.load_statics, summaries.of_statics),
    )
}


def kind_of(value: object) -> Kind:
    for kind in KINDS.values():
        if isinstance(value, kind.value):
            return kind
    raise NsprocError(f"A {type(value).__name__} cannot be stored. Use one of the values of nsproc.core.")
