"""Surveys, lines and flows."""

from dataclasses import asdict

from sqlalchemy import select
from sqlalchemy.dialects.sqlite import insert as upsert
from sqlalchemy.orm import Session

from nsproc.models import catalog
from nsproc.models import contents as tables
from nsproc.project.settings import FlowText, LineSettings, SurveySettings
from nsproc.project.storage.rows.columns import content_row, value_of


def save_survey(session: Session, version_id: int, value: SurveySettings) -> None:
    session.add(tables.SurveyVersion(version_id=version_id, **asdict(value)))


def load_survey(session: Session, version_id: int) -> SurveySettings:
    return value_of(SurveySettings, content_row(session, tables.SurveyVersion, version_id))


def save_line(session: Session, version_id: int, value: LineSettings) -> None:
    session.add(tables.LineVersion(version_id=version_id, **asdict(value)))


def load_line(session: Session, version_id: int) -> LineSettings:
    return value_of(LineSettings, content_row(session, tables.LineVersion, version_id))


def enrol(session: Session, name: str, value: SurveySettings | LineSettings) -> None:
    """Keep the tables of surveys and lines in step with their newest versions."""
    if isinstance(value, SurveySettings):
        session.execute(upsert(catalog.Survey).values(name=name).on_conflict_do_nothing())
        return
    survey = session.scalar(select(catalog.Survey.id).where(catalog.Survey.name == value.survey))
    new = upsert(catalog.Line).values(name=name, survey_id=survey)
    session.execute(new.on_conflict_do_update(index_elements=["name"], set_={"survey_id": survey}))


def save_flow(session: Session, version_id: int, value: FlowText) -> None:
    session.add(tables.FlowVersion(version_id=version_id, text=value.text))


def load_flow(session: Session, version_id: int) -> FlowText:
    return FlowText(content_row(session, tables.FlowVersion, version_id).text)
